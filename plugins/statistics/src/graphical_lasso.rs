use sgp::Error;
use sgp::prelude::*;

problem! {
    /// A sparse inverse of a covariance matrix. A zero says that two variables are independent, given the others.
    ///
    /// It minimises ⟨S, X⟩ − ln det X + penalty · Σ |Xᵢⱼ|, where the sum leaves out the diagonal.
    graphical_lasso<
        /// The number of variables.
        n: usize = 15,
        /// The strength of the penalty, in the units of S. A larger one keeps fewer links.
        #[range(0.0..)]
        #[example(0.15)]
        penalty: f64,
    > {
        let samples: Matrix[60, n] = normal(0, 1);
        /// S: a covariance or a correlation matrix. One triangle may be left empty.
        data covariance: Symmetric[n] = samples.t() * samples / 60;
        let variances = diag(covariance);
        let checked = {
            if let (k, variance @ ..=0.0) = variances.argmin() {
                return Err(Error::data("covariance", format!("has the variance {variance} at row {}; leave that variable out", k + 1)));
            }
        };
        /// X: the precision matrix.
        var x: Symmetric[n] = diag(1 / variances);
        minimize dot(covariance, x) - logdet(x) + penalty * dot(1 - identity(n), abs(x));
        report {
            let scales = 1 / sqrt(diag(x));
            /// The number of pairs of variables that are linked.
            figure links = { (x.iter().filter(|entry| **entry != 0.0).count().saturating_sub(n)) / 2 };
            /// The correlation of each pair, given all other variables.
            output partial_correlations = 2 * identity(n) - hadamard(x, scales * scales.t());
            /// The inverse of X.
            output fitted = inv(x);
        }
    }
}
