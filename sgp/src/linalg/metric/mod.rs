//! Positive definite matrices that are stored as a diagonal and a part of low rank.

pub(crate) mod bfgs;
pub(crate) mod coupling;
pub(crate) mod low_rank;
