//! Dense factorisations, and what is computed from them.

mod cholesky;
pub(crate) mod dense;
pub(crate) mod log_det;
mod spectrum;
pub(crate) mod updated_qr;
