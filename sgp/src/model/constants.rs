//! What generated code needs while a problem is built: conversions of Rust values, and indices.

use crate::Error;
use crate::linalg::product::Operand;
use crate::linalg::{Array, zeros};
use crate::parts::Set;
use nalgebra::{DMatrix, DVector};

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

/// A Rust value that can stand for a set.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a set",
    label = "this is not a set",
    note = "use a built-in set such as `Simplex::new()`, a type with `#[derive(Projector)]`, or a tuple of them"
)]
pub trait IntoSet {
    /// The set.
    fn into_set(self) -> Set;
}

#[diagnostic::do_not_recommend]
impl<T: Into<Set>> IntoSet for T {
    fn into_set(self) -> Set {
        self.into()
    }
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

/// Stands for the result of a division by zero. No array is that long, so the check of indices reports it.
const UNDEFINED: isize = isize::MIN / 2;

/// Whole division, rounded down for a positive divisor.
#[inline(always)]
pub fn quotient(a: isize, b: isize) -> isize {
    a.checked_div_euclid(b).unwrap_or(UNDEFINED)
}

/// The remainder that is never negative, so that `(i - 1) % n` wraps around.
#[inline(always)]
pub fn remainder(a: isize, b: isize) -> isize {
    a.checked_rem_euclid(b).unwrap_or(UNDEFINED)
}

/// Checks one index of the expression with this source, so that the solver's loops need not.
#[inline]
pub fn check_index(source: &str, index: isize, len: usize) -> Result<(), Error> {
    match index {
        _ if (0..len as isize).contains(&index) => Ok(()),
        _ if index.abs_diff(UNDEFINED) < 1 << 20 => Err(Error::Shape(format!("`{source}` divides by zero"))),
        _ => Err(Error::Shape(format!(
            "`{source}` reaches index {index}, but indices run from 0 to {}",
            len - 1
        ))),
    }
}
