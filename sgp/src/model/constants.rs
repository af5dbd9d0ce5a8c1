//! Conversions between the values of generated code and those of the Rust around it.

use nalgebra::{DMatrix, DVector};

use crate::Array;
use crate::linalg::product::Operand;
use crate::linalg::zeros;

/// A Rust value that can stand in a formula.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand in a formula",
    label = "this is not a number",
    note = "an array from Rust states its shape: `let q: Matrix[m, n] = {{ .. }};`"
)]
pub trait Real {
    /// The value as a real number.
    fn real(&self) -> f64;
}

macro_rules! reals {
    ($($type:ty),*) => {$(
        impl Real for $type {
            fn real(&self) -> f64 {
                *self as f64
            }
        }
    )*};
}

reals!(f64, f32, usize, u32, u64, isize, i32, i64);

impl Real for bool {
    fn real(&self) -> f64 {
        f64::from(u8::from(*self))
    }
}

/// An array whose entries are written by `fill`, over zeros.
pub fn computed(rows: usize, columns: usize, fill: impl FnOnce(&mut [f64])) -> Array {
    let mut entries = zeros(rows * columns);
    fill(&mut entries);
    Array::from_entries(rows, columns, entries)
}

/// A block's value as a number.
pub fn real(value: impl Real) -> f64 {
    value.real()
}

/// A block's value as a size.
pub fn size(value: usize) -> usize {
    value
}

/// A Rust value that can stand for an array.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand for a vector or a matrix",
    label = "this is not an array",
    note = "return a `DMatrix<f64>`, a `DVector<f64>`, a `Vec<f64>` or a sparse matrix"
)]
pub trait IntoArray {
    /// The array.
    fn into_array(self) -> Array;
}

#[diagnostic::do_not_recommend]
impl<T: Into<Array>> IntoArray for T {
    fn into_array(self) -> Array {
        self.into()
    }
}

/// A block's value as an array.
pub fn array(value: impl IntoArray) -> Array {
    value.into_array()
}

/// A constant as a side of a product.
pub fn operand(array: &Array) -> Operand<'_> {
    array.operand()
}

/// The value of a `Scalar` variable.
pub fn into_scalar(value: Option<DMatrix<f64>>) -> f64 {
    into_matrix(value).get(0).copied().unwrap_or(f64::NAN)
}

/// The value of a `Vector` variable.
pub fn into_vector(value: Option<DMatrix<f64>>) -> DVector<f64> {
    DVector::from_vec(into_matrix(value).data.into())
}

/// The value of any variable.
pub fn into_matrix(value: Option<DMatrix<f64>>) -> DMatrix<f64> {
    value.unwrap_or_else(|| DMatrix::zeros(0, 0))
}
