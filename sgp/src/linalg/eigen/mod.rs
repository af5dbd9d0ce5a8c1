//! The leading eigenpairs of a large symmetric matrix, and proofs that none was missed.

pub(crate) mod ceiling;
mod chebyshev;
mod krylov;
pub(crate) mod lanczos;
pub(crate) mod least;
pub(crate) mod rest;
mod ritz;
pub(crate) mod top_eigen;
