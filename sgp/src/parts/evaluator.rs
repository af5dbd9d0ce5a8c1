//! The objective as the engine sees it: a function that is followed along segments.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::{Factors, Shape};
use crate::linalg::product::{Operand, view};
use crate::linalg::{Layout, symmetric};

/// Where one variable lies in the vector of all variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    /// Its position among the variables.
    pub index: usize,
    /// Its first entry.
    pub offset: usize,
    /// Its shape.
    pub shape: Shape,
}

impl Block {
    /// The only variable.
    pub(crate) fn only(shape: Shape) -> Self {
        Self { index: 0, offset: 0, shape }
    }

    /// The layout of the vector that holds these variables.
    pub(crate) fn layout(blocks: &[Self]) -> Layout {
        match blocks {
            [Self { shape, .. }] if shape.symmetric => Layout::symmetric(shape.rows),
            _ => Layout::default(),
        }
    }

    /// Its entries.
    pub fn range(self) -> Range<usize> {
        self.offset..self.offset + self.shape.size()
    }

    /// Replaces its part of `all` by the symmetric part, if it is a symmetric variable.
    pub(crate) fn symmetrise(self, all: &mut [f64]) {
        if self.shape.symmetric {
            symmetric::symmetrise(&mut all[self.range()], self.shape.rows);
        }
    }
}

/// What the projections know of their last answer.
pub(crate) trait Structure {
    /// The variable of this number as a product of thin matrices.
    fn factors(&self, variable: usize) -> Option<Factors<'_>>;
}

/// A point, with what is known of its structure.
#[derive(Clone, Copy)]
pub struct At<'a> {
    /// All variables.
    pub entries: &'a [f64],
    pub(crate) structure: Option<&'a dyn Structure>,
}

impl<'a> At<'a> {
    pub(crate) fn plain(entries: &'a [f64]) -> Self {
        Self { entries, structure: None }
    }

    /// One variable as a side of a product, in factors where they are thin enough to be cheaper.
    pub fn operand(self, block: Block) -> Operand<'a> {
        let Shape { rows, columns, .. } = block.shape;
        let is_thin = |factors: &Factors| (1..rows.min(columns) / 3).contains(&factors.left.ncols());
        match self.structure.and_then(|structure| structure.factors(block.index)).filter(is_thin) {
            Some(Factors { left, right }) => {
                Operand::LowRank(view(left.as_slice(), rows), view(right.as_slice(), columns).transpose())
            }
            None => Operand::dense(&self.entries[block.range()], rows),
        }
    }
}

/// An objective with its buffers. It has a base point x, and looks along the segment from x to some w.
pub(crate) trait Evaluator: Send {
    /// Does ahead of time what the first evaluation would need at any point.
    fn prepare(&mut self) {}

    /// f at any point, as accurately as possible. The base point stays, and the segment is forgotten.
    fn value(&mut self, x: &[f64]) -> f64;

    /// f at the base point `x`, as accurately as possible.
    fn base_value(&mut self, x: &[f64]) -> f64;

    /// Makes `x` the base point, writes the gradient and returns f(x).
    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// Prepares the segment from the base point `x` to `w`. Every linear image of w is formed here.
    fn aim(&mut self, x: &[f64], w: At);

    /// f(x + τ(w − x)) − f(x).
    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64;

    /// The size of the values that `change` subtracts, unless it computes the difference itself.
    fn subtracted(&self) -> Option<f64>;

    /// Whether the Hessian is constant. Only then is a change computed without subtracting.
    fn is_quadratic(&self) -> bool {
        self.subtracted().is_none()
    }

    /// Whether the Hessian is known to be diagonal.
    fn is_separable(&self) -> bool {
        false
    }

    /// Moves the base point to `new` = x + τ(w − x), writes the gradient and returns f there.
    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64;

    /// The mean curvature of the quadratic terms, if they have any.
    fn typical_curvature(&self) -> Option<f64>;

    /// The least eigenvalue of any term's Hessian, scaled to a unit diagonal, if one is known.
    fn flatness(&self) -> Option<f64>;

    /// Writes the Hessian's diagonal at the base point `x`, if every term offers it.
    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    /// Writes the product of a constant Hessian with `v`. The base point `x` stays, and the segment is forgotten.
    fn hessian_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]);

    /// G times a thin matrix, if the quadratic terms' Hessian takes the only variable X to GX, and G has that width.
    fn left_hessian(&mut self, _tall: MatRef<f64>) -> Option<Mat<f64>> {
        None
    }

    /// Writes the positive part of a split of the gradient at `x`, if the objective offers one.
    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool;
}
