//! The shapes of points, and views of them.

use std::fmt;

use nalgebra::{DMatrixView, DMatrixViewMut};

/// A point, as an nalgebra view in the shape of its variable. A vector is one column.
pub type Point<'a> = DMatrixView<'a, f64>;

/// A [`Point`] to write to.
pub type PointMut<'a> = DMatrixViewMut<'a, f64>;

/// The shape of a variable. Its entries are stored column by column, both triangles of a symmetric one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether every point is a symmetric matrix.
    pub symmetric: bool,
}

impl Shape {
    /// A column of `n` entries.
    pub fn vector(n: usize) -> Self {
        Self::matrix(n, 1)
    }

    /// A general matrix.
    pub fn matrix(rows: usize, columns: usize) -> Self {
        Self { rows, columns, symmetric: false }
    }

    /// A symmetric n×n matrix.
    pub fn symmetric(n: usize) -> Self {
        Self { rows: n, columns: n, symmetric: true }
    }

    /// The number of entries.
    pub fn size(self) -> usize {
        self.rows * self.columns
    }

    /// Views `size()` entries in this shape.
    pub fn view(self, entries: &[f64]) -> Point<'_> {
        Point::from_slice(entries, self.rows, self.columns)
    }

    /// Views `size()` entries in this shape, for writing.
    pub fn view_mut(self, entries: &mut [f64]) -> PointMut<'_> {
        PointMut::from_slice(entries, self.rows, self.columns)
    }

    /// Whether an array of these dimensions holds a point. A vector may be a row or a column.
    pub(crate) fn admits(self, (rows, columns): (usize, usize)) -> bool {
        (rows, columns) == (self.rows, self.columns)
            || (rows.min(columns) == 1 && (columns, rows) == (self.rows, self.columns))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}×{}", self.rows, self.columns)
    }
}
