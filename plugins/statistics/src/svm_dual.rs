use sgp::prelude::*;

use crate::count_non_zero;
use crate::kernel::Kernel;
use crate::samples::{Split, example};

/// A multiplier within this share of the largest from one of its bounds counts as on it.
const NEGLIGIBLE: f64 = 1e-6;

problem! {
    /// A support vector machine, through its dual.
    ///
    /// It minimises ½αᵀQα − Σα, with 0 ≤ α ≤ c and ⟨y, α⟩ = 0, where Qᵢⱼ = yᵢyⱼK(xᵢ, xⱼ). A sample's score is
    /// Σ αᵢyᵢK(xᵢ, x) + offset.
    svm_dual<
        /// The price of a sample inside the margin.
        #[range(f64::MIN_POSITIVE..)]
        c: f64 = 1,
        /// K: exp(−γ‖u − v‖²), or ⟨u, v⟩.
        #[one_of("rbf", "linear")]
        kernel: &str = "rbf",
        /// γ. As in LIBSVM, 0 stands for 1 / features.
        #[range(0.0..)]
        gamma: f64 = 0,
    > {
        let cloud: Matrix[200, 6] = normal(0, 1);
        let fresh_cloud: Matrix[100, 6] = normal(0, 1);
        /// A LIBSVM file, or a table with the class first. Of the two classes, the larger is +1.
        data samples: Table = { example(cloud) };
        /// Samples to predict, in the same form. Their classes may be left out.
        data test: Option<Table> = { example(fresh_cloud) };
        let split = { Split::new(&samples, test.as_ref())? };
        let m: Size = { split.train.signs.len() };
        let t: Size = { split.queries().signs.len() };
        let y: Vector[m] = { split.train.labelled(split.train.signs.clone())? };
        let similarity = { Kernel::new(kernel, gamma, &split.train.features)? };
        let q: Symmetric[m] = { similarity.signed(&split.train)? };
        let wide = { similarity.factor(&split.train)? };
        let k: Size = { wide.shape().0 };
        let factor: Matrix[k, m] = { &wide };
        /// The multiplier of each sample.
        var alpha: Vector[m];
        minimize quad_form(alpha, q) / 2 + sum_squares(factor * alpha) / 2 - sum(alpha);
        subject to 0 <= alpha <= c, dot(y, alpha) == 0;
        report {
            let shares = hadamard(y, alpha);
            let bare_scores = hadamard(y, q * alpha + factor.t() * (factor * alpha));
            let shift: Scalar = { offset(alpha, y, bare_scores) };
            let train_scores = bare_scores + shift;
            let bare_queries: Vector[t] = {
                match &split.test {
                    Some(test) => similarity.scores(test, &split.train, shares)?,
                    None => bare_scores.clone(),
                }
            };
            let query_scores = bare_queries + shift;
            /// The number of samples with α > 0.
            figure support_vectors = { count_non_zero(alpha.as_slice(), NEGLIGIBLE) };
            /// The constant in every score. It is LIBSVM's −rho.
            figure offset = { shift - similarity.score_of_centre(&split.train, shares)? };
            /// The share of `samples` that it gets right.
            figure training_accuracy = { split.train.accuracy(train_scores) };
            /// The share of `test` that it gets right.
            figure test_accuracy = { split.test.as_ref().and_then(|test| test.accuracy(query_scores)) };
            /// The class of each test sample, or without those of each training sample.
            output predictions = { split.predictions(query_scores)? };
            /// The score of each. A positive one means the larger class.
            output scores = { split.queries().labelled(query_scores)? };
        }
    }
}

/// The offset that puts the free support vectors on the margin, or else the middle of those that are optimal.
fn offset(alpha: &DVector<f64>, y: &DVector<f64>, bare_scores: &DVector<f64>) -> f64 {
    let (top, mut free, mut low, mut high) = (alpha.max(), Vec::new(), f64::NEG_INFINITY, f64::INFINITY);
    for ((alpha, y), score) in alpha.iter().zip(y).zip(bare_scores) {
        let (is_zero, is_top) = (*alpha <= NEGLIGIBLE * top, *alpha >= (1.0 - NEGLIGIBLE) * top);
        match (is_zero || is_top, is_zero == (*y > 0.0)) {
            (false, _) => free.push(y - score),
            (true, true) => low = low.max(y - score),
            (true, false) => high = high.min(y - score),
        }
    }
    if free.is_empty() { 0.5 * (low + high) } else { free.iter().sum::<f64>() / free.len() as f64 }
}
