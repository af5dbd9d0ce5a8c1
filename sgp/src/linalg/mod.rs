//! The heavy kernels. Matrices are slices in column-major order.

mod array;
pub(crate) mod bfgs;
mod bundle;
pub(crate) mod ceiling;
mod chebyshev;
mod coarse;
pub(crate) mod conjugate;
pub(crate) mod convolution;
pub(crate) mod coupling;
pub(crate) mod dense;
mod dots;
pub(crate) mod elementary;
mod krylov;
pub(crate) mod lanczos;
mod layout;
pub(crate) mod ledger;
pub(crate) mod log_det;
pub(crate) mod low_rank;
mod memory;
pub(crate) mod pairwise;
mod panels;
pub(crate) mod product;
pub(crate) mod random;
pub(crate) mod rest;
mod ritz;
pub(crate) mod root;
mod skip_zeros;
mod strips;
pub(crate) mod sweep;
pub(crate) mod symmetric;
pub(crate) mod symmetric_product;
mod thin;
pub(crate) mod threads;
pub(crate) mod top_eigen;
pub(crate) mod updated_qr;

pub use array::Array;
pub(crate) use array::Labels;
pub(crate) use layout::Layout;
pub use memory::zeros;
pub(crate) use memory::{can_allocate, fit, retain_temporaries, touched_zeros};

/// The spacing of floating-point numbers at 1.
pub(crate) const EPSILON: f64 = f64::EPSILON;
