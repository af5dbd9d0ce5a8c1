//! Numerical linear algebra. Matrices are slices in column-major order.
//!
//! The folders import one way: `vector`, `storage`, `product`, `factor`, then `eigen`, `metric` and `sparse`.

pub(crate) mod eigen;
pub(crate) mod factor;
pub(crate) mod metric;
pub(crate) mod product;
pub(crate) mod random;
pub(crate) mod sparse;
mod storage;
pub(crate) mod threads;
pub(crate) mod vector;

pub(crate) use self::factor::dense;
pub(crate) use self::storage::layout::Layout;
pub(crate) use self::storage::symmetric;
pub(crate) use self::vector::{conjugate, root, summation, sweep};
pub use crate::memory::zeros;

/// The spacing of floating-point numbers at 1.
pub(crate) const EPSILON: f64 = f64::EPSILON;
