//! Linear constraints, in the one form that every linear set is lowered to.

use crate::parts::Shape;
use crate::sets::support::{Spread, check_finite};
use crate::{Array, Error, Projector};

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
        Self::new(a.dense().transpose(), lower.to_vec(), upper.to_vec())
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
