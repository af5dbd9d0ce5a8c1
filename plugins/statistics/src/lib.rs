//! Constrained model fitting.

mod centring;
mod distances;
mod graphical_lasso;
mod kernel;
mod lasso;
mod least_squares;
mod logistic;
mod matrix_completion;
mod samples;
mod svm_dual;

pub use graphical_lasso::*;
pub use lasso::*;
pub use least_squares::*;
pub use logistic::*;
pub use matrix_completion::*;
pub use svm_dual::*;

/// The number of entries that are not negligible beside the largest.
fn count_non_zero(entries: &[f64], share: f64) -> usize {
    let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    entries.iter().filter(|entry| entry.abs() > share * largest).count()
}
