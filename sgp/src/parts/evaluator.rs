//! The objective as the engine sees it: its values along a segment, its curvature at a point, and some facts.

use std::ops::Range;

use faer::Mat;

use super::hessian::Hessian;
use super::{Factors, Shape};
use crate::Array;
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

/// What is known of an objective before it is evaluated.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Facts {
    /// Whether the Hessian is constant.
    pub is_quadratic: bool,
    /// Whether it is a sum of squares of residuals that are not linear, beside terms that are at most quadratic.
    pub is_fit: bool,
    /// Whether some second derivative comes from differences.
    pub is_differenced: bool,
    /// The cost of a gradient or a Hessian product, in numbers read from memory.
    pub product_cost: f64,
}

/// Multiplications and additions in a dense product or factorisation that take as long as reading one number.
pub(crate) const PRODUCTS_PER_READ: f64 = 5.0;

/// An objective along the segment from its base point x to some w.
///
/// `reset` sets the base point. Each step then calls `set_segment`, `change` at will, and `advance`. Any other
/// method that takes `&mut self`, here or in [`Curvature`], keeps the base point and may forget the segment.
pub(crate) trait Segment {
    /// Does ahead of time what the first evaluation would need at any point.
    fn prepare(&mut self) {}

    /// Makes `x` the base point, writes the gradient and returns f(x).
    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// Prepares the segment from the base point `x` to `w`, and returns the size of the values that `change` will
    /// subtract. Every linear image of w is formed here.
    fn set_segment(&mut self, x: &[f64], w: At) -> f64;

    /// f(x + τ(w − x)) − f(x).
    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64;

    /// Moves the base point to `new` = x + τ(w − x), writes the gradient and returns f there.
    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64;

    /// f at the base point `x`, as accurately as possible.
    fn base_value(&mut self, x: &[f64]) -> f64;

    /// f at any point, as accurately as possible.
    fn value_at(&mut self, point: &[f64]) -> f64;

    /// Writes the gradient at any point.
    fn gradient_at(&mut self, point: &[f64], gradient: &mut [f64]);
}

/// The second derivatives at the base point `x`. Directions are symmetric in every symmetric variable.
pub(crate) trait Curvature {
    /// Writes the product of the Hessian with `v`.
    fn hessian_product(&mut self, x: &[f64], v: &[f64], kind: Hessian, out: &mut [f64]);

    /// The same, where `v` is 0 but in these `rows`, and only they will be read. They are in increasing order.
    fn hessian_rows(&mut self, x: &[f64], v: &[f64], kind: Hessian, _rows: &[usize], out: &mut [f64]) {
        self.hessian_product(x, v, kind, out);
    }

    /// Writes the Hessian's diagonal, if every term offers it.
    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    /// The Hessian's rows and columns for some entries, which are in increasing order.
    fn hessian_block(&mut self, x: &[f64], entries: &[usize], kind: Hessian) -> Mat<f64>;

    /// The cost of such a block of this order, in numbers read from memory.
    fn block_cost(&self, order: usize) -> f64;

    /// Writes a diagonal matrix that the Hessian is at least, if the quadratic terms give one cheaply.
    fn hessian_minorant(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    /// Writes ∇f(x + step) − ∇f(x) − H step, the error of the quadratic model's gradient.
    fn model_error(&mut self, x: &[f64], step: &[f64], out: &mut [f64]);

    /// The length of the least-squares terms' constant parts, in the units of √f. Their slopes carry its rounding.
    fn target_length(&self) -> f64;

    /// The mean curvature of the quadratic terms, if they have any.
    fn typical_curvature(&mut self) -> Option<f64>;

    /// Writes the positive part of a split of the gradient, if the objective offers one.
    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool;
}

/// An objective with its buffers.
pub(crate) trait Evaluator: Segment + Curvature + Send {
    fn facts(&self) -> Facts;

    /// Whether it is provably convex, by checks that cost at most `budget` numbers read.
    fn is_convex(&mut self, budget: f64) -> bool;

    /// Gives up what it has computed from the matrices of its least-squares terms.
    fn into_products(self: Box<Self>) -> Vec<Products> {
        Vec::new()
    }
}

/// What the term weight · ‖AX ± B‖² has computed from A alone.
pub(crate) struct Products {
    pub a: Array,
    pub weight: f64,
    /// 2 · weight · AᵀA, if it is in use.
    pub gram: Option<Vec<f64>>,
    /// Evaluations to go before that is formed.
    pub countdown: usize,
    pub flatness: Option<f64>,
    pub diagonal: Option<Vec<f64>>,
}

/// Adds an operator's rows and columns for some entries to a block, with one `product` for each.
pub(crate) fn add_block_by_products(
    block: &mut Mat<f64>,
    entries: &[usize],
    variables: &[Block],
    mut product: impl FnMut(&[f64], &mut [f64]),
) {
    let size = variables.last().map_or(0, |last| last.range().end);
    let (mut unit, mut image) = (vec![0.0; size], vec![0.0; size]);
    for (j, &entry) in entries.iter().enumerate() {
        unit.fill(0.0);
        unit[entry] = 1.0;
        variables.iter().for_each(|variable| variable.symmetrise(&mut unit));
        product(&unit, &mut image);
        block.col_as_slice_mut(j).iter_mut().zip(entries).for_each(|(sum, &i)| *sum += image[i]);
    }
}
