use sgp::Error;
use sgp::prelude::*;

use crate::centring::{centred, weighted_centre_of};

problem! {
    /// Linear regression that sets the weights of weak features to zero: the lasso, or the elastic net.
    ///
    /// It minimises ½ mean((Aw + intercept − b)²) + penalty · (l1_ratio · ‖w‖₁ + ½ (1 − l1_ratio) · ‖w‖²), as
    /// scikit-learn's `ElasticNet` does.
    lasso<
        /// The number of observations.
        m: usize = 100,
        /// The number of features.
        n: usize = 20,
        /// The strength of the penalty. A larger one keeps fewer features.
        #[range(0.0..)]
        #[example(0.1)]
        penalty: f64,
        /// The share of the 1-norm in the penalty. The rest is a ridge.
        #[range(0.0..=1.0)]
        l1_ratio: f64 = 1,
        /// Whether to fit an intercept.
        intercept: bool = true,
    > {
        /// One row for each observation, dense or sparse. The features are not rescaled.
        #[sparse]
        data a: Matrix[m, n] = normal(0, 1);
        let truth: Vector[n] = uniform(-1, 1);
        let noise: Vector[m] = normal(0, 0.1);
        /// The responses.
        data b: Vector[m] = a * truth^7 + noise;
        warn { holds_response(a, b).then_some("the first column of `a` is `b` itself, as in a LIBSVM file; remove it") };
        /// The weight of each observation in the mean.
        #[range(0.0..)]
        data weights: Vector[m] = 1;
        let total = sum(weights);
        let checked = { if total == 0.0 { return Err(Error::data("weights", "is zero everywhere")); } };
        let shares = weights / total;
        let roots = sqrt(shares);
        // About their means, the features hardly interact with the intercept.
        let centre: Vector[n] = { weighted_centre_of(a, shares) * f64::from(intercept) };
        let features: Matrix[m, n] = { with_rows_scaled(&centred(a, centre)?, roots)? };
        let typical = intercept * dot(shares, b);
        /// The weight of each feature.
        var w: Vector[n];
        /// How far the prediction for the mean sample, or for the origin if `a` is sparse, is above the mean of `b`.
        var level: Scalar;
        let residuals = features * w + level * (intercept * roots) - hadamard(roots, b - typical);
        minimize (sum_squares(residuals) + (1 - intercept) * level^2) / 2
            + penalty * (l1_ratio * norm1(w) + (1 - l1_ratio) / 2 * sum_squares(w));
        report {
            let shift = typical + intercept * level - dot(centre, w);
            /// The constant in every prediction.
            figure intercept = shift;
            /// The number of features that it uses.
            figure non_zeros = { w.iter().filter(|weight| **weight != 0.0).count() };
            /// The root of the weighted mean of the squared errors.
            figure rms_error = norm2(residuals);
            /// The prediction for each observation.
            output fitted = a * w + shift;
        }
    }
}

fn holds_response(features: &Array, responses: &DVector<f64>) -> bool {
    let rows: Vec<usize> = (0..responses.len()).collect();
    features.select(&rows, &[0]).entries() == responses.as_slice()
}

fn with_rows_scaled(features: &Array, factors: &DVector<f64>) -> Result<Array, Error> {
    let scaled = match features.sparse() {
        Some(sparse) => {
            let mut scaled = sparse.clone();
            scaled.triplet_iter_mut().for_each(|(i, _, entry)| *entry *= factors[i]);
            Array::from(scaled)
        }
        None => features.dense().map_with_location(|i, _, entry| entry * factors[i]).into(),
    };
    scaled.labelled(features.row_labels(), features.column_labels())
}
