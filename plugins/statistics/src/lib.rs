//! Constrained model fitting.

mod least_squares;

pub use least_squares::*;
