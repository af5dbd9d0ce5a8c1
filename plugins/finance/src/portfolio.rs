use sgp::Error;
use sgp::matrix::{eigenvalues_exceed, least_eigenvalue};
use sgp::prelude::*;

problem! {
    /// The long-only portfolio of least variance, with a cap on each asset and a least expected return.
    ///
    /// It minimises xᵀΣx, with shares that sum to 1, 0 ≤ x ≤ cap and ⟨mean, x⟩ ≥ min_return.
    portfolio<
        /// The number of assets.
        n: usize = 30,
        /// The least expected return, in the units of `mean`.
        #[range(-inf..inf)]
        min_return: f64 = -inf,
        /// The largest share of any asset.
        #[range(0.0..=inf)]
        cap: f64 = 1,
    > {
        let loadings: Matrix[n, 3] = normal(0.05, 0.08);
        let own_risks: Vector[n] = uniform(0.01, 0.06);
        /// Σ: the covariance of the returns. One triangle may be left empty.
        data covariance: Symmetric[n] = loadings * loadings.t() + diag(own_risks);
        /// The expected return of each asset.
        data mean: Option<Vector[n]> = normal(0.06, 0.03);
        let checked = { check_covariance(covariance)? };
        let returns: Vector[n] = { mean.clone().unwrap_or_else(|| Array::filled(n, 1, 0.0)) };
        let goal: Scalar = {
            if mean.is_none() && min_return.is_finite() {
                return Err(Error::parameter("min_return", "needs the data `mean`"));
            }
            min_return
        };
        /// The share of each asset.
        var weights: Vector[n] = 1 / n;
        minimize quad_form(weights, covariance);
        subject to 0 <= weights <= cap, sum(weights) == 1, dot(returns, weights) >= goal;
        report {
            /// ⟨mean, x⟩, if `mean` is given.
            figure expected_return = { mean.is_some().then(|| returns.dot(weights)) };
            /// The standard deviation of the return.
            figure risk = sqrt(abs(quad_form(weights, covariance)));
            /// The number of assets with a share above 1e-6.
            figure holdings = { weights.iter().filter(|share| share.abs() > 1e-6).count() };
        }
    }
}

/// Refuses a matrix under which some portfolio has a negative variance, beyond what rounding to four digits explains.
fn check_covariance(covariance: &DMatrix<f64>) -> Result<(), Error> {
    let variances = covariance.diagonal();
    if let (k, variance @ ..0.0) = variances.argmin() {
        return Err(Error::data(
            "covariance",
            format!("has the negative variance {variance} at row {0}, column {0}", k + 1),
        ));
    }
    let allowance = (1e-4 * variances.max() * (variances.len() as f64).sqrt()).max(1e-300);
    // By Gershgorin's theorem, a dominant diagonal settles it with no factorisation.
    let is_dominant = |k: usize| covariance.column(k).lp_norm(1) <= 2.0 * variances[k] + allowance;
    if (0..variances.len()).all(is_dominant) {
        return Ok(());
    }
    check_room(covariance, 1)?;
    if eigenvalues_exceed(covariance, -allowance) {
        return Ok(());
    }
    let cause = match check_room(covariance, 3) {
        Ok(()) => format!(": it has the eigenvalue {:.3e}", least_eigenvalue(covariance)),
        Err(_) => String::new(),
    };
    Err(Error::data(
        "covariance",
        format!("is not positive semidefinite{cause}; repair its correlations with `nearest-correlation`"),
    ))
}

/// Refuses to factor a matrix unless the memory holds this many more copies, and one in single precision.
fn check_room(covariance: &DMatrix<f64>, copies: usize) -> Result<(), Error> {
    let (bytes, mut probe) = ((8 * copies + 4) * covariance.len(), Vec::<u8>::new());
    let granted = probe.try_reserve_exact(bytes);
    // The optimiser may otherwise drop the allocation and assume that it succeeds.
    std::hint::black_box(&mut probe);
    granted.map_err(|_| {
        let gigabytes = bytes as f64 / 1e9;
        Error::data(
            "covariance",
            format!("is too large: checking it needs {gigabytes:.1} GB more memory than is free"),
        )
    })
}
