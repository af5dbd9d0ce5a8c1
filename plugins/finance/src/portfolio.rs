use sgp::Error;
use sgp::matrix::{eigenvalues_exceed, least_eigenvalue};
use sgp::prelude::*;

problem! {
    /// The long-only portfolio of least risk, with limits on assets, groups and trades, and a least expected return.
    ///
    /// It minimises (x − benchmark)ᵀΣ(x − benchmark) − risk_tolerance · ⟨mean, x⟩ + cost · ‖x − held‖₁, with shares
    /// that sum to 1.
    portfolio<
        /// The number of assets.
        n: usize = 30,
        /// The least expected return, in the units of `mean`.
        #[range(-inf..inf)]
        min_return: f64 = -inf,
        /// The largest share of any asset.
        #[range(0.0..=inf)]
        cap: f64 = 1,
        /// The variance that a unit of expected return is worth.
        #[range(0.0..)]
        #[omit_default]
        risk_tolerance: f64 = 0,
        /// The price of each unit that is bought or sold, in units of variance.
        #[range(0.0..)]
        #[omit_default]
        cost: f64 = 0,
        /// The most that may be bought and sold together: ‖x − held‖₁.
        #[range(0.0..=inf)]
        #[omit_default]
        turnover: f64 = inf,
        /// The number of groups.
        #[omit_default]
        k: usize = 1,
    > {
        let loadings: Matrix[n, 3] = normal(0.05, 0.08);
        let own_risks: Vector[n] = uniform(0.01, 0.06);
        /// Σ: the covariance of the returns. One triangle may be left empty.
        data covariance: Symmetric[n] = loadings * loadings.t() + diag(own_risks);
        /// The expected return of each asset.
        data mean: Option<Vector[n]> = normal(0.06, 0.03);
        /// The shares of a portfolio to track. The risk is then that of the difference.
        data benchmark: Option<Vector[n]>;
        /// The shares before trading.
        data held: Option<Vector[n]>;
        /// A row for each group, such as a sector, with 1 for its assets and 0 for the others.
        data groups: Option<Matrix[k, n]>;
        /// The least share of each group.
        #[omit_default]
        data group_lower: Vector[k] = -inf;
        /// The largest share of each group.
        #[omit_default]
        data group_upper: Vector[k] = inf;
        let checked = {
            check_covariance(covariance)?;
            require("risk_tolerance", risk_tolerance > 0.0, "mean", &mean)?;
            require("cost", cost > 0.0, "held", &held)?;
        };
        let returns: Vector[n] = { or_zeros(&mean, n, 1) };
        let target: Vector[n] = { or_zeros(&benchmark, n, 1) };
        let before: Vector[n] = { or_zeros(&held, n, 1) };
        let members: Matrix[k, n] = {
            for (name, limits) in [("group_lower", group_lower), ("group_upper", group_upper)] {
                if groups.is_none() && limits.iter().any(|limit| limit.is_finite()) {
                    return Err(Error::data(name, "needs the data `groups`"));
                }
            }
            or_zeros(&groups, k, n)
        };
        warn {
            let has_limit = group_lower.iter().chain(group_upper.iter()).any(|limit| limit.is_finite());
            (groups.is_some() && !has_limit).then_some("`groups` has no effect without `group_lower` or `group_upper`")
        };
        let goal: Scalar = { require("min_return", min_return.is_finite(), "mean", &mean).map(|()| min_return)? };
        let allowance: Scalar = { require("turnover", turnover.is_finite(), "held", &held).map(|()| turnover)? };
        let pull = covariance * target;
        /// The share of each asset.
        var weights: Vector[n] = 1 / n;
        let traded = norm1(weights - before);
        minimize quad_form(weights, covariance) - dot(2 * pull + risk_tolerance * returns, weights) + dot(pull, target)
            + cost * traded;
        subject to cap: 0 <= weights <= cap, budget: sum(weights) == 1, min_return: dot(returns, weights) >= goal;
        #[when(groups.is_some())]
        subject to groups: group_lower <= members * weights <= group_upper;
        #[when(allowance.is_finite())]
        subject to turnover: traded <= allowance;
        report {
            /// ⟨mean, x⟩, if `mean` is given.
            figure expected_return = { mean.is_some().then(|| returns.dot(weights)) };
            /// The standard deviation of the return.
            figure risk = sqrt(abs(quad_form(weights, covariance)));
            let apart = sqrt(abs(quad_form(weights - target, covariance)));
            /// That of the return less the benchmark's, if there is one.
            figure tracking_error = { benchmark.is_some().then_some(apart) };
            /// ‖x − held‖₁, if `held` is given.
            figure traded = { held.is_some().then_some(traded) };
            /// The number of assets with a share above 1e-6.
            figure holdings = { weights.iter().filter(|share| share.abs() > 1e-6).count() };
        }
    }
}

fn or_zeros(data: &Option<Array>, rows: usize, columns: usize) -> Array {
    data.clone().unwrap_or_else(|| Array::filled(rows, columns, 0.0))
}

/// Refuses a parameter that is in use without the data that it needs.
fn require(parameter: &str, is_used: bool, name: &str, data: &Option<Array>) -> Result<(), Error> {
    if is_used && data.is_none() {
        Err(Error::parameter(parameter, format!("needs the data `{name}`")))
    } else {
        Ok(())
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
