//! The term weight · ‖AX ± B‖², through residuals or through the Gram matrix, whichever is cheaper.

use std::cell::OnceCell;

use faer::Mat;
use rayon::prelude::*;

use super::quadratic::{Quadratic, add_submatrix, add_to_columns, own_part, rows_by_column};
use crate::Array;
use crate::array::add_squared_adjoint;
use crate::linalg::product::{
    Onto, Operand, Scratch, dots, multiply, multiply_symmetric, multiply_to_symmetric, outer_square, view,
    view_mut,
};
use crate::linalg::threads::SHARED_PASS;
use crate::linalg::{Layout, dense, sweep, zeros};
use crate::memory::touched_zeros;
use crate::parts::evaluator::{At, Block, PRODUCTS_PER_READ, Products};

/// A block of AᵀA is formed from bands of about this many entries of A, so that large data is never copied whole.
const GATHERED: usize = 1 << 19;

/// A product with many columns at once takes this many times less for each multiplication than with one.
const FASTER_AS_BLOCK: usize = 4;

/// Below this flatness, the Gram matrix has lost too many digits of the flat directions.
const LEAST_FLATNESS: f64 = 1e-7;
/// Up to this order, the flatness costs next to nothing.
const SMALL: usize = 256;

/// The term is weight · ‖B + sign · AX‖².
#[derive(Clone)]
pub(super) struct LeastSquaresTerm {
    pub a: Array,
    pub b: Array,
    pub sign: f64,
    pub weight: f64,
    pub block: Block,
}

/// The term as ½⟨X, GX⟩ + ⟨L, X⟩ + constant.
struct Gram {
    matrix: Vec<f64>,
    linear: Vec<f64>,
    constant: f64,
}

pub(super) struct LeastSquares {
    term: LeastSquaresTerm,
    /// How its gradient is read.
    layout: Layout,
    gram: Option<Gram>,
    /// Evaluations to go before the Gram matrix is formed.
    countdown: usize,
    /// Whether the Gram matrix must show its flatness before it is used.
    is_surveyed: bool,
    /// The least eigenvalue of the Gram matrix scaled to a unit diagonal, once it is known.
    flatness: Option<f64>,
    diagonal: OnceCell<Vec<f64>>,
    residual: Vec<f64>,
    scratch: Scratch,
}

impl LeastSquares {
    /// Among terms that are not all quadratic, its flatness says little.
    pub fn new(term: LeastSquaresTerm, layout: Layout, is_all_quadratic: bool) -> Self {
        let ((m, n), columns) = (term.a.shape(), term.block.shape.columns);
        // Forming AᵀA costs as much as this many evaluations, counting a thin product as bound by memory.
        // Waiting that long costs at most twice the better choice; few runs end within eight.
        let price = n / (4 * columns.max(8));
        let countdown = match price {
            _ if term.a.view().is_none() || n > m + m / 2 => usize::MAX,
            0..8 => 0,
            _ => price,
        };
        let (is_surveyed, residual) = (is_all_quadratic || n <= SMALL, zeros(m * columns));
        Self {
            term,
            layout,
            gram: None,
            countdown,
            is_surveyed,
            flatness: None,
            diagonal: OnceCell::new(),
            residual,
            scratch: Scratch::default(),
        }
    }

    /// Goes on from where an earlier term with the same A has come.
    pub fn take_over(&mut self, Products { weight, gram, countdown, flatness, diagonal, .. }: Products) {
        let ratio = self.term.weight / weight;
        // A triangular factor held the old B, and must be formed anew.
        if !(ratio.is_normal() && ratio > 0.0) || (gram.is_none() && flatness.is_some()) {
            return;
        }
        let scaled = |mut entries: Vec<f64>| {
            if ratio != 1.0 {
                sweep::update(&mut entries, [], move |entry, []| ratio * entry);
            }
            entries
        };
        (self.countdown, self.flatness) = (countdown, flatness);
        self.diagonal = diagonal.map(scaled).map_or_else(OnceCell::new, OnceCell::from);
        self.gram = gram.map(|matrix| self.completed(scaled(matrix)));
    }

    /// Changes over to the Gram matrix, unless the columns are nearly dependent.
    fn condense(&mut self) {
        let (gram, (m, n)) = (self.form_gram(), self.term.a.shape());
        self.flatness = self.is_surveyed.then(|| dense::flatness(view(&gram.matrix, n)));
        self.countdown = usize::MAX;
        if self.flatness.is_none_or(|flatness| flatness >= LEAST_FLATNESS) {
            self.gram = Some(gram);
        } else if m > 2 * (n + self.term.block.shape.columns) {
            self.triangulate();
        }
    }

    /// Replaces [A B] by the R of its QR factorisation, which has the same residual norms in fewer rows.
    fn triangulate(&mut self) {
        let LeastSquaresTerm { a, b, block, .. } = &mut self.term;
        let (m, n) = a.shape();
        let factor = dense::triangular_factor(view_mut(&mut [a.entries(), b.entries()].concat(), m));
        let order = n + block.shape.columns;
        let (left, right) = factor.split_at(order * n);
        (*a, *b) = (
            Array::from_entries(order, n, left.to_vec()),
            Array::from_entries(order, order - n, right.to_vec()),
        );
        self.residual = zeros(right.len());
    }

    fn form_gram(&mut self) -> Gram {
        let (LeastSquaresTerm { a, weight, .. }, (m, n)) = (&self.term, self.term.a.shape());
        let mut matrix = touched_zeros(n * n);
        outer_square(&mut matrix, 2.0 * weight, a.view().unwrap_or_else(|| view(a.entries(), m)).transpose());
        self.completed(matrix)
    }

    /// Adds the parts that depend on B.
    fn completed(&mut self, matrix: Vec<f64>) -> Gram {
        let LeastSquaresTerm { a, b, sign, weight, block } = &self.term;
        let mut linear = touched_zeros(block.shape.size());
        multiply(
            &mut linear,
            Onto::Zero,
            2.0 * weight * sign,
            a.operand().t(),
            b.operand(),
            &mut self.scratch,
        );
        Block::only(block.shape).symmetrise(&mut linear);
        Gram { matrix, linear, constant: weight * sweep::dot(b.entries(), b.entries()) }
    }

    /// Leaves B + sign · AX in `residual`.
    fn form_residual(&mut self, at: At) {
        let LeastSquaresTerm { a, b, sign, block, .. } = &self.term;
        let onto = Onto::Entries(b.entries());
        multiply(&mut self.residual, onto, *sign, a.operand(), at.operand(*block), &mut self.scratch);
    }

    fn residual_value(&self) -> f64 {
        self.term.weight * sweep::dot(&self.residual, &self.residual)
    }

    /// The Hessian's diagonal for one column of X.
    fn diagonal(&self) -> &[f64] {
        self.diagonal.get_or_init(|| self.column_squares())
    }

    fn column_squares(&self) -> Vec<f64> {
        let (a, scale) = (&self.term.a, 2.0 * self.term.weight);
        let square = |column: &[f64]| scale * sweep::dot(column, column);
        match (&self.gram, a.sparse()) {
            (Some(gram), _) => gram.matrix.iter().step_by(a.shape().1 + 1).copied().collect(),
            (_, Some(sparse)) => sparse.col_iter().map(|column| square(column.values())).collect(),
            _ if a.lacks_entries() => {
                let mut squares = zeros(a.shape().1);
                add_squared_adjoint(&mut squares, a, &vec![scale; a.shape().0]);
                squares
            }
            _ if a.stored() < SHARED_PASS => a.entries().chunks_exact(a.shape().0).map(square).collect(),
            _ => a.entries().par_chunks_exact(a.shape().0).map(square).collect(),
        }
    }
}

impl Quadratic for LeastSquares {
    fn prepare(&mut self) {
        if self.gram.is_none() && self.countdown == 0 {
            self.condense();
        }
    }

    fn evaluate(&mut self, at: At, gradient: &mut [f64], add: bool) -> f64 {
        let block = self.term.block;
        let x = &at.entries[block.range()];
        let others = if add { sweep::dot(x, &gradient[block.range()]) } else { 0.0 };
        self.differentiate(at, gradient, add);
        let Some(Gram { linear, constant, .. }) = &self.gram else { return self.residual_value() };
        let [twice] = Block::layout(&[block])
            .sums([x, &gradient[block.range()], linear], |[x, gradient, linear]| [x * (gradient + linear)]);
        constant + 0.5 * (twice - others)
    }

    fn differentiate(&mut self, at: At, gradient: &mut [f64], add: bool) {
        self.prepare();
        self.countdown = self.countdown.saturating_sub(1);
        let block = self.term.block;
        let own = own_part(gradient, block, add);
        let Some(Gram { matrix, linear, .. }) = &self.gram else {
            self.form_residual(at);
            let LeastSquaresTerm { a, sign, weight, .. } = &self.term;
            let (onto, residual) =
                (if add { Onto::Output } else { Onto::Zero }, Operand::dense(&self.residual, a.shape().0));
            multiply(own, onto, 2.0 * weight * sign, a.operand().t(), residual, &mut self.scratch);
            return block.symmetrise(gradient);
        };
        if add {
            sweep::add_scaled(own, 1.0, linear);
        }
        let (gram, onto) = (
            Operand::dense(matrix, block.shape.rows),
            if add { Onto::Output } else { Onto::Entries(linear) },
        );
        if block.shape.symmetric {
            multiply_to_symmetric((own, self.layout), onto, 1.0, gram, at.operand(block), &mut self.scratch);
        } else {
            multiply_symmetric(own, onto, 1.0, gram, at.operand(block), &mut self.scratch);
        }
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.form_residual(At::plain(x));
        self.residual_value()
    }

    fn cancellation(&self) -> f64 {
        self.gram.as_ref().map_or(0.0, |gram| gram.constant.abs())
    }

    fn target_length(&self) -> f64 {
        (2.0 * self.term.weight.abs()).sqrt() * sweep::norm(self.term.b.entries())
    }

    fn trace(&self) -> Option<f64> {
        Some(self.term.block.shape.columns as f64 * self.diagonal().iter().sum::<f64>())
    }

    fn add_diagonal(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        add_to_columns(out, self.term.block, self.diagonal());
        true
    }

    fn add_product(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) {
        let Self { term: LeastSquaresTerm { a, weight, block, .. }, residual, scratch, .. } = self;
        let (own, v) = (&mut out[block.range()], At::plain(v).operand(*block));
        if let Some(Gram { matrix, .. }) = &self.gram {
            return multiply_symmetric(
                own,
                Onto::Output,
                1.0,
                Operand::dense(matrix, block.shape.rows),
                v,
                scratch,
            );
        }
        multiply(residual, Onto::Zero, 1.0, a.operand(), v, scratch);
        multiply(
            own,
            Onto::Output,
            2.0 * *weight,
            a.operand().t(),
            Operand::dense(residual, a.shape().0),
            scratch,
        );
    }

    fn add_rows(&mut self, x: &[f64], v: &[f64], rows: &[usize], out: &mut [f64]) {
        let Self { term: LeastSquaresTerm { a, weight, block, .. }, residual, scratch, .. } = self;
        let (columns, is_few) = (block.shape.columns, FASTER_AS_BLOCK * rows.len() <= block.shape.size());
        if self.gram.is_some() || a.lacks_entries() || (columns > 1 && !is_few) {
            return self.add_product(x, v, out);
        }
        let (residual, matrix) = (&mut residual[..a.shape().0], view(a.entries(), a.shape().0));
        for (start, own) in rows_by_column(rows, *block) {
            let column = rows[start] - own[0]..rows[start] - own[0] + block.shape.rows;
            multiply(
                residual,
                Onto::Zero,
                1.0,
                a.operand(),
                Operand::dense(&v[column.clone()], column.len()),
                scratch,
            );
            dots::add_some(&mut out[column], 2.0 * *weight, matrix, &own, residual);
        }
    }

    fn product_cost(&self) -> f64 {
        let stored = self.gram.as_ref().map_or(2 * self.term.a.stored(), |gram| gram.matrix.len());
        stored as f64 * (self.term.block.shape.columns as f64 / PRODUCTS_PER_READ).max(1.0)
    }

    fn block_cost(&self, order: usize) -> Option<f64> {
        let (entries, (m, n)) = ((order as f64).powi(2), self.term.a.shape());
        let product = m as f64 * (order * order.min(n)) as f64 / (2.0 * PRODUCTS_PER_READ);
        self.term.a.view().is_some().then_some(entries + if self.gram.is_some() { 0.0 } else { product })
    }

    fn add_block(&mut self, _: &[f64], entries: &[usize], block: &mut Mat<f64>) {
        let LeastSquaresTerm { a, weight, .. } = &self.term;
        for (start, rows) in rows_by_column(entries, self.term.block) {
            if let Some(Gram { matrix, .. }) = &self.gram {
                add_submatrix(block, start, 1.0, matrix, &rows);
                continue;
            }
            let (m, mut gram) = (a.shape().0, zeros(rows.len().pow(2)));
            let whole = a.view().unwrap_or_else(|| view(a.entries(), m));
            let (height, all) = ((GATHERED / rows.len()).max(rows.len()), Vec::from_iter(0..rows.len()));
            for first in (0..m).step_by(height) {
                let band = whole.subrows(first, height.min(m - first));
                let columns = Mat::from_fn(band.nrows(), rows.len(), |i, k| band[(i, rows[k])]);
                outer_square(&mut gram, 2.0 * weight, columns.transpose());
                add_submatrix(block, start, 1.0, &gram, &all);
            }
        }
    }

    fn add_minorant(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        if let Some(Gram { matrix, .. }) = &self.gram {
            let order = self.term.block.shape.rows;
            let flatness = *self.flatness.get_or_insert_with(|| dense::flatness(view(matrix, order)));
            let minorant: Vec<f64> = self.diagonal().iter().map(|entry| flatness * entry).collect();
            add_to_columns(out, self.term.block, &minorant);
        }
        self.term.weight >= 0.0
    }

    fn is_convex(&mut self, _: f64) -> bool {
        self.term.weight >= 0.0
    }

    fn into_products(self: Box<Self>) -> Option<Products> {
        let Self { term: LeastSquaresTerm { a, weight, .. }, gram, countdown, flatness, diagonal, .. } =
            *self;
        Some(Products {
            a,
            weight,
            gram: gram.map(|gram| gram.matrix),
            countdown,
            flatness,
            diagonal: diagonal.into_inner(),
        })
    }
}
