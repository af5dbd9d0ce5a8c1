use sgp::matrix::least_eigenvalue;
use sgp::prelude::*;

/// Rounding, or a stress test, leaves a diagonal nearer to 1 than this.
const FAR_FROM_ONE: f64 = 0.1;

problem! {
    /// The valid correlation matrix that is nearest to a broken one.
    ///
    /// It minimises ½‖H ∘ (X − A)‖². To hold entries fixed, give them equal bounds:
    /// `--set 'correlation & box(lower=@lower.csv, upper=@upper.csv)'`.
    nearest_correlation<
        /// The number of assets.
        n: usize = 20,
        /// The least eigenvalue that the result may have. Above 0, it is positive definite.
        #[range(..=1.0)]
        min_eigenvalue: f64 = 0,
    > {
        let guesses: Symmetric[n] = uniform(-0.1, 0.7);
        /// A: the matrix to repair. One triangle may be left empty, and so may an entry of weight 0.
        #[gaps(weights)]
        data matrix: Symmetric[n] = guesses - diag(diag(guesses) - 1);
        /// H: the trust in each entry. One of weight 0 is free.
        #[range(0.0..)]
        data weights: Symmetric[n] = 1;
        warn { odd_diagonal(matrix) };
        /// The repaired matrix.
        var x: Symmetric[n] = matrix;
        minimize sum_squares(hadamard(weights, x - matrix)) / 2;
        subject to x in correlation(min_eigenvalue = min_eigenvalue);
        report {
            let change = x - matrix;
            /// That of the given matrix. Below 0, it is invalid.
            figure smallest_eigenvalue_before = { least_eigenvalue(matrix) };
            /// That of the repaired matrix, to rounding.
            figure smallest_eigenvalue_after = { least_eigenvalue(x) };
            /// The largest change in any entry.
            figure largest_change = norm_inf(change);
            /// ‖X − A‖, without the weights.
            figure distance = norm2(change);
            /// X − A.
            output changes = change;
        }
    }
}

/// A covariance matrix, or correlations in percent, would be repaired into something unrelated.
fn odd_diagonal(matrix: &DMatrix<f64>) -> Option<String> {
    let (k, distance) = matrix.diagonal().add_scalar(-1.0).abs().argmax();
    (distance > FAR_FROM_ONE).then(|| {
        format!(
            "`matrix` has {} on its diagonal at row {}, where a correlation matrix has 1; \
            scale covariances or percentages to correlations first",
            matrix[(k, k)],
            k + 1
        )
    })
}
