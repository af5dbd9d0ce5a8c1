//! Linear constraints, in the one form that every linear set is lowered to.

use nalgebra_sparse::{CooMatrix, CscMatrix};

use crate::interior::Program;
use crate::linalg::sparse::Sparse;
use crate::parts::Shape;
use crate::sets::support::{Spread, check_finite};
use crate::{Array, Error, Projector};

/// Rows get a sparse factor if there are more than this many, and at most this share of their entries is not zero.
const SPARSE: (usize, f64) = (32, 0.1);

/// Points with lower ≤ ⟨normal, x⟩ ≤ upper, for several normals.
#[derive(Debug, Clone, Projector)]
#[projector(manual, unlisted, name = "linear")]
pub(crate) struct Rows {
    /// One column a constraint. A column of one entry stands for a constant normal.
    normals: Array,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Rows {
    /// The constraints lower ≤ Ax ≤ upper. A side may be one number for all rows.
    pub fn from_system(a: &Array, lower: &[f64], upper: &[f64]) -> Self {
        let normals = a.sparse().map_or_else(|| a.dense().transpose().into(), |a| Array::from(a.transpose()));
        Self::new(normals, lower.to_vec(), upper.to_vec())
    }

    /// For points of this size.
    pub fn from_sparse(rows: &Sparse, size: usize, sides: Vec<(f64, f64)>) -> Self {
        let (lower, upper): (Vec<f64>, Vec<f64>) = sides.into_iter().unzip();
        if rows.values().len() as f64 > SPARSE.1 * (size as f64 * lower.len() as f64) {
            let mut normals = vec![0.0; size * lower.len()];
            rows.entries().for_each(|(i, k, slope)| normals[k + size * i] = slope);
            return Self::new(Array::from_entries(size, lower.len(), normals), lower, upper);
        }
        let mut normals = CooMatrix::new(size, lower.len());
        rows.entries().for_each(|(i, k, slope)| normals.push(k, i, slope));
        Self::new(CscMatrix::from(&normals), lower, upper)
    }

    /// Whether these together need a sparse factor, on points of this size.
    pub fn are_sparse(all: &[Self], size: usize) -> bool {
        let stored = |rows: &Self| match rows.normals.sparse() {
            Some(normals) => normals.nnz(),
            None if rows.normals.shape().0 < size => size * rows.count(),
            None => rows.normals.entries().iter().filter(|entry| **entry != 0.0).count(),
        };
        let count: usize = all.iter().map(Self::count).sum();
        count > SPARSE.0
            && all.iter().map(stored).sum::<usize>() as f64 <= SPARSE.1 * count as f64 * size as f64
    }

    /// Imposes them on these variables of a program.
    pub fn add_to(&self, program: &mut Program, entries: &[usize]) {
        let Some(normals) = self.normals.sparse() else {
            return self.each().for_each(|(normal, lower, upper)| {
                program.row(entries.iter().enumerate().map(|(k, &j)| (j, normal.at(k))), [lower, upper]);
            });
        };
        let sides = [&self.lower, &self.upper].map(|side| Spread::new(side));
        for (i, normal) in normals.col_iter().enumerate() {
            let row =
                normal.row_indices().iter().zip(normal.values()).map(|(&k, &slope)| (entries[k], slope));
            program.row(row, sides.map(|side| side.at(i)));
        }
    }

    pub fn check_system(a: &Array, b: &Array, shape: Shape) -> Result<(), Error> {
        let ((rows, columns), size) = (a.shape(), shape.size());
        if columns != size {
            return Err(Error::Shape(format!(
                "`a` has {columns} columns, but the points have {size} entries"
            )));
        }
        if b.shape() != (1, 1) && !Shape::vector(rows).admits(b.shape()) {
            let (b_rows, b_columns) = b.shape();
            return Err(Error::Shape(format!("`a` has {rows} rows, but `b` is {b_rows}×{b_columns}")));
        }
        check_finite("a", a)
    }

    pub fn count(&self) -> usize {
        self.normals.shape().1
    }

    /// The limits on the trace of an n×n matrix, if the constraints say nothing else.
    pub fn as_trace(&self, n: usize) -> Option<(f64, f64)> {
        (!Self::are_sparse(std::slice::from_ref(self), n * n)).then_some(())?;
        self.each().try_fold((f64::NEG_INFINITY, f64::INFINITY), |(low, high), (normal, lower, upper)| {
            let scale = normal.at(0);
            let is_trace = scale != 0.0
                && (0..n * n).all(|k| normal.at(k) == if k % (n + 1) == 0 { scale } else { 0.0 });
            let (lower, upper) = if scale > 0.0 { (lower, upper) } else { (upper, lower) };
            is_trace.then(|| (low.max(lower / scale), high.min(upper / scale)))
        })
    }

    /// Each constraint's normal and its two sides.
    pub fn each(&self) -> impl Iterator<Item = (Spread<'_>, f64, f64)> {
        let (lower, upper) = (Spread::new(&self.lower), Spread::new(&self.upper));
        let normals = self.normals.entries().chunks_exact(self.normals.shape().0).enumerate();
        normals.map(move |(k, normal)| (Spread::new(normal), lower.at(k), upper.at(k)))
    }
}
