//! Sparse matrices: their rows, their recovery from products, and the factors of symmetric ones.

pub(crate) mod ldl;
mod matrix;
pub(crate) mod recover;

pub(crate) use self::matrix::Sparse;
