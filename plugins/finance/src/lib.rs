//! Correlation matrices and portfolios.

mod nearest_correlation;
mod portfolio;

pub use nearest_correlation::*;
pub use portfolio::*;
