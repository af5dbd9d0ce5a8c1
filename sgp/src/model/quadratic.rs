//! Quadratic terms along a segment.
//!
//! Their gradient is affine, so its values at the two ends give the gradient and the exact change of f at
//! every point between. A backtrack costs nothing, and no two values of f are subtracted.

use std::mem::swap;

use faer::Mat;

use super::program::{Form, Pass, Program, Rest};
use crate::linalg::product::for_columns;
use crate::linalg::{Layout, sweep, zeros};
use crate::parts::evaluator::{At, Block, Products};
use crate::parts::hessian::Hessian;

/// After this many changes a value is computed afresh, so that their rounding does not add up.
const MOST_ADDED: usize = 16;

/// A term of degree two at most.
pub(super) trait Quadratic: Send {
    /// Does ahead of time what the next evaluation would need at any point.
    fn prepare(&mut self) {}

    /// Returns the value, and writes the gradient over `gradient` or, with `add`, onto it.
    ///
    /// The part of a symmetric variable is left symmetric. A lone term need write only what its layout reads.
    fn evaluate(&mut self, at: At, gradient: &mut [f64], add: bool) -> f64;

    /// [`evaluate`](Self::evaluate), if the value is not wanted.
    fn differentiate(&mut self, at: At, gradient: &mut [f64], add: bool) {
        self.evaluate(at, gradient, add);
    }

    /// The value, without the cancellation that `evaluate` may suffer.
    fn value(&mut self, x: &[f64]) -> f64;

    /// The size of the numbers that cancel in `evaluate`.
    fn cancellation(&self) -> f64 {
        0.0
    }

    /// √(2 · weight) ‖B‖, for the term weight · ‖AX ± B‖².
    fn target_length(&self) -> f64 {
        0.0
    }

    /// The Hessian's trace, if it is known.
    fn trace(&self) -> Option<f64> {
        None
    }

    /// Adds the Hessian's diagonal, if it is known.
    fn add_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    /// Adds the Hessian's product with `v`. The part of a symmetric variable may be left lopsided.
    fn add_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]);

    /// The same, where `v` is 0 but in these `rows`, and only they will be read. They are in increasing order.
    fn add_rows(&mut self, x: &[f64], v: &[f64], _rows: &[usize], out: &mut [f64]) {
        self.add_product(x, v, out);
    }

    /// The cost of a product, in numbers read from memory.
    fn product_cost(&self) -> f64;

    /// The cost of `add_block` for this many entries, if the term has a better way than products.
    fn block_cost(&self, order: usize) -> Option<f64>;

    /// Adds the Hessian's rows and columns for some entries. It is called only if that has a cost.
    fn add_block(&mut self, x: &[f64], entries: &[usize], block: &mut Mat<f64>);

    /// Adds a diagonal matrix that the Hessian is at least, if one is cheap to find.
    fn add_minorant(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    /// Whether the term is convex, by a check that costs at most `budget` numbers read.
    fn is_convex(&mut self, budget: f64) -> bool;

    /// Gives up what it has computed from its matrix.
    fn into_products(self: Box<Self>) -> Option<Products> {
        None
    }
}

/// Generated code that the macro found to be quadratic.
pub(super) struct QuadraticProgram {
    program: Box<dyn Program>,
    images: Vec<Vec<f64>>,
    /// The variables whose part of the gradient it may leave lopsided.
    lopsided: Vec<Block>,
    form: Form,
    cost: f64,
}

impl QuadraticProgram {
    pub fn new(rest: &Rest, lopsided: Vec<Block>, cost: f64) -> Self {
        let images = rest.images.iter().map(|&len| zeros(len)).collect();
        Self { program: (rest.make)(), images, lopsided, form: rest.form, cost }
    }
}

impl Quadratic for QuadraticProgram {
    fn evaluate(&mut self, at: At, gradient: &mut [f64], add: bool) -> f64 {
        if !add {
            sweep::fill(gradient, 0.0);
        }
        self.program.run(Pass::Lift(at, &mut self.images));
        let value = self.program.run(Pass::Gradient(at.entries, &self.images, gradient, None));
        self.lopsided.iter().for_each(|block| block.symmetrise(gradient));
        value
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.program.run(Pass::Lift(At::plain(x), &mut self.images));
        self.program.run(Pass::Value(x, &self.images))
    }

    fn add_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.program.add_diagonal(x, &self.images, out)
    }

    fn add_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) {
        self.program.add_hessian_product(x, &self.images, v, Hessian::Exact, out);
    }

    fn product_cost(&self) -> f64 {
        self.cost
    }

    fn block_cost(&self, _: usize) -> Option<f64> {
        self.form.is_separable.then_some(self.cost)
    }

    /// A diagonal Hessian is its own product with ones.
    fn add_block(&mut self, x: &[f64], entries: &[usize], block: &mut Mat<f64>) {
        let mut diagonal = zeros(x.len());
        self.add_product(x, &vec![1.0; x.len()], &mut diagonal);
        entries.iter().enumerate().for_each(|(j, &entry)| block[(j, j)] += diagonal[entry]);
    }

    fn add_minorant(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        if self.form.is_separable { self.add_diagonal(x, out) } else { self.form.is_convex }
    }

    fn is_convex(&mut self, _: f64) -> bool {
        self.form.is_convex
    }
}

/// The value and the gradient of all quadratic terms at one point. The gradient holds only what its layout reads.
struct End {
    value: f64,
    gradient: Vec<f64>,
}

/// The sum of some quadratic terms, at the base point and at the end of the segment.
pub(super) struct QuadraticLine {
    pub terms: Vec<Box<dyn Quadratic>>,
    layout: Layout,
    base: End,
    end: End,
    slope: f64,
    curvature: f64,
    /// How many segments there have been.
    segments: usize,
}

impl QuadraticLine {
    pub fn new(terms: Vec<Box<dyn Quadratic>>, size: usize, layout: Layout) -> Self {
        let [base, end] = [(); 2].map(|()| End { value: 0.0, gradient: zeros(size) });
        Self { terms, layout, base, end, slope: 0.0, curvature: 0.0, segments: 0 }
    }

    pub fn value_at(&mut self, x: &[f64]) -> f64 {
        self.terms.iter_mut().map(|term| term.value(x)).sum()
    }

    /// The value at the base point `x`, afresh if most of its digits have cancelled.
    pub fn accurate_value(&mut self, x: &[f64]) -> f64 {
        let cancelled: f64 = self.terms.iter().map(|term| term.cancellation()).sum();
        if self.base.value.abs() < 1e-2 * cancelled { self.value_at(x) } else { self.base.value }
    }

    pub fn evaluate_end(&mut self, w: At) {
        let gradient = &mut self.end.gradient;
        self.end.value =
            self.terms.iter_mut().enumerate().map(|(k, term)| term.evaluate(w, gradient, k > 0)).sum();
    }

    pub fn set_segment(&mut self, x: &[f64], w: At) {
        // Once the value hardly changes, the two gradients give it, which spares the terms a pass.
        let is_added = !self.segments.is_multiple_of(MOST_ADDED) && self.is_gentle();
        self.segments += 1;
        if is_added {
            let gradient = &mut self.end.gradient;
            self.terms.iter_mut().enumerate().for_each(|(k, term)| term.differentiate(w, gradient, k > 0));
        } else {
            self.evaluate_end(w);
        }
        let inputs = [x, w.entries, &self.base.gradient, &self.end.gradient];
        [self.slope, self.curvature] =
            self.layout.sums(inputs, |[x, w, here, there]| [(w - x) * here, (w - x) * (there - here)]);
        if is_added {
            self.end.value = self.base.value + self.change(1.0);
            if self.end.value.abs() < 0.5 * self.base.value.abs() {
                self.evaluate_end(w);
            }
        }
    }

    /// Whether the value changes little along the last segment.
    fn is_gentle(&self) -> bool {
        self.change(1.0).abs() < 1e-2 * self.base.value.abs()
    }

    /// Writes the gradient at any point. It spends the end.
    pub fn gradient_at(&mut self, point: &[f64], gradient: &mut [f64]) {
        self.evaluate_end(At::plain(point));
        self.layout.unfold(gradient, &self.end.gradient);
    }

    pub fn change(&self, tau: f64) -> f64 {
        tau * (self.slope + 0.5 * tau * self.curvature)
    }

    /// Moves the base along the segment, writes the gradient there and returns the value.
    pub fn advance(&mut self, tau: f64, gradient: &mut [f64]) -> f64 {
        if tau != 1.0 {
            let from_end = (tau - 1.0) * (self.slope + 0.5 * (1.0 + tau) * self.curvature);
            self.end.value =
                if tau <= 0.5 { self.base.value + self.change(tau) } else { self.end.value + from_end };
            sweep::shorten(&mut self.end.gradient, &self.base.gradient, tau);
        }
        swap(&mut self.base, &mut self.end);
        self.layout.unfold(gradient, &self.base.gradient);
        self.base.value
    }
}

/// One variable's part of the gradient. Unless the term is to `add`, the other parts are cleared.
pub(super) fn own_part(gradient: &mut [f64], block: Block, add: bool) -> &mut [f64] {
    if !add {
        gradient[..block.offset].fill(0.0);
        gradient[block.range().end..].fill(0.0);
    }
    &mut gradient[block.range()]
}

/// Adds a vector to every column of one variable.
pub(super) fn add_to_columns(all: &mut [f64], block: Block, vector: &[f64]) {
    for_columns(&mut all[block.range()], vector.len(), |_, column| sweep::add_scaled(column, 1.0, vector));
}

/// For each column of a variable that holds some of these entries: where they start in the list, and their rows.
pub(super) fn rows_by_column(entries: &[usize], block: Block) -> Vec<(usize, Vec<usize>)> {
    let (range, height) = (block.range(), block.shape.rows);
    let [mut start, end] =
        [range.start, range.end].map(|edge| entries.partition_point(|&entry| entry < edge));
    let columns =
        entries[start..end].chunk_by(|a, b| (a - range.start) / height == (b - range.start) / height);
    let rows = |column: &[usize]| {
        start += column.len();
        (start - column.len(), column.iter().map(|entry| (entry - range.start) % height).collect())
    };
    columns.map(rows).collect()
}

/// Adds `weight` times some rows and columns of a square matrix to a block, from the position `start` on.
pub(super) fn add_submatrix(block: &mut Mat<f64>, start: usize, weight: f64, matrix: &[f64], rows: &[usize]) {
    let order = matrix.len().isqrt();
    for (j, &column) in rows.iter().enumerate() {
        let (source, sums) =
            (&matrix[column * order..][..order], &mut block.col_as_slice_mut(start + j)[start..]);
        sums.iter_mut().zip(rows).for_each(|(sum, &row)| *sum += weight * source[row]);
    }
}
