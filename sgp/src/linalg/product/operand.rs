//! The inputs of a product.

use faer::MatRef;
use nalgebra_sparse::CscMatrix;

use crate::linalg::storage::columns::view;
use crate::linalg::vector::sweep;

/// A matrix that is known by its products alone.
pub trait LinearMap: Send + Sync {
    /// Writes its product with `v`, or its transpose's.
    fn apply(&self, v: &[f64], is_transposed: bool, out: &mut [f64]);
}

impl std::fmt::Debug for dyn LinearMap + '_ {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("LinearMap")
    }
}

/// One side of a product.
#[derive(Debug, Clone, Copy)]
pub enum Operand<'a> {
    /// A dense matrix, in any layout.
    Dense(MatRef<'a, f64>),
    /// A sparse matrix, or its transpose.
    Sparse {
        /// The matrix as stored.
        matrix: &'a CscMatrix<f64>,
        /// Whether the operand is its transpose.
        transposed: bool,
    },
    /// A linear map, or its transpose.
    Map {
        /// The map.
        map: &'a dyn LinearMap,
        /// The operand's shape.
        shape: (usize, usize),
        /// Whether the operand is its transpose.
        transposed: bool,
    },
    /// The product of a tall matrix and a wide one.
    LowRank(MatRef<'a, f64>, MatRef<'a, f64>),
}

impl<'a> Operand<'a> {
    /// Views column-major entries as a matrix with this many rows.
    pub fn dense(entries: &'a [f64], rows: usize) -> Self {
        Self::Dense(view(entries, rows))
    }

    /// The transpose, at no cost.
    pub fn t(self) -> Self {
        match self {
            Self::Dense(matrix) => Self::Dense(matrix.transpose()),
            Self::Sparse { matrix, transposed } => Self::Sparse { matrix, transposed: !transposed },
            Self::Map { map, shape, transposed } => {
                Self::Map { map, shape: (shape.1, shape.0), transposed: !transposed }
            }
            Self::LowRank(tall, wide) => Self::LowRank(wide.transpose(), tall.transpose()),
        }
    }

    pub(crate) fn shape(self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::Sparse { matrix, transposed: false } => (matrix.nrows(), matrix.ncols()),
            Self::Sparse { matrix, transposed: true } => (matrix.ncols(), matrix.nrows()),
            Self::Map { shape, .. } => shape,
            Self::LowRank(tall, wide) => (tall.nrows(), wide.ncols()),
        }
    }
}

/// What a product is added to.
#[derive(Debug, Clone, Copy)]
pub enum Onto<'a> {
    /// Nothing: the output is overwritten.
    Zero,
    /// What the output already holds.
    Output,
    /// These entries.
    Entries(&'a [f64]),
}

impl Onto<'_> {
    /// Writes what the output is to start from.
    pub(super) fn prepare(self, out: &mut [f64]) {
        match self {
            Self::Zero => sweep::fill(out, 0.0),
            Self::Output => {}
            Self::Entries(entries) => sweep::copy(out, entries),
        }
    }
}
