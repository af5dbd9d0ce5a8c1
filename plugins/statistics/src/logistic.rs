use sgp::prelude::*;

use crate::centring::{centre_of, centred};
use crate::samples::{Split, example};

problem! {
    /// Logistic regression in a 1-norm ball, which sets the weights of weak features to zero.
    ///
    /// It minimises the mean of log(1 + exp(−y(⟨w, x⟩ + intercept))), with ‖w‖₁ ≤ radius.
    logistic<
        /// The greatest 1-norm of the weights.
        #[range(0.0..)]
        radius: f64 = 1,
        /// Whether to fit an intercept.
        intercept: bool = true,
    > {
        let cloud: Matrix[200, 6] = normal(0, 1);
        let fresh_cloud: Matrix[100, 6] = normal(0, 1);
        /// A LIBSVM file, or a table with the class first. Of the two classes, the larger is +1.
        data samples: Table = { example(cloud) };
        /// Samples to predict, in the same form. Their classes may be left out.
        data test: Option<Table> = { example(fresh_cloud) };
        let split = { Split::new(&samples, test.as_ref())? };
        let m: Size = { split.train.signs.len() };
        let n: Size = { split.train.features.shape().1 };
        let t: Size = { split.queries().signs.len() };
        let y: Vector[m] = { split.train.signs.clone() };
        // About their means, the features hardly interact with the intercept.
        let centre: Vector[n] = { centre_of(&split.train.features) * f64::from(intercept) };
        let features: Matrix[m, n] = { centred(&split.train.features, centre)? };
        let room: Scalar = { if intercept { f64::INFINITY } else { 0.0 } };
        /// The weight of each feature.
        var w: Vector[n];
        /// The score of the mean sample, or of the origin if the samples are sparse.
        var level: Scalar;
        let train_scores = features * w + level;
        minimize mean(softplus(-hadamard(y, train_scores)));
        subject to norm1(w) <= radius, -room <= level <= room;
        report {
            let queries: Matrix[t, n] = { &split.queries().features };
            let shift = level - dot(centre, w);
            let query_scores = queries * w + shift;
            /// The constant in every score.
            figure intercept = shift;
            /// The number of features that it uses.
            figure non_zeros = { w.iter().filter(|weight| **weight != 0.0).count() };
            /// The share of `samples` that it gets right.
            figure training_accuracy = { split.train.accuracy(train_scores) };
            /// The share of `test` that it gets right.
            figure test_accuracy = { split.test.as_ref().and_then(|test| test.accuracy(query_scores)) };
            /// The constant in every score.
            output intercept = shift;
            /// The class of each test sample, or without those of each training sample.
            output predictions = { split.predictions(query_scores)? };
            /// The probability that each is of the larger class.
            output probabilities = sigmoid(query_scores);
        }
    }
}
