//! Products of dense matrices with no structure to use.

use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::operand::Onto;
use super::strips;
use crate::linalg::storage::columns::view_mut;
use crate::linalg::threads;

/// `out = weight * left * right`, or `out +=` that.
pub(crate) fn gemm(out: MatMut<f64>, accumulate: Accum, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    if strips::suit(left.nrows(), right) {
        return strips::multiply(out, accumulate, weight, left, right);
    }
    // A product with few columns is bound by reading `left`, which costs as much as about eight.
    let par = threads::for_products(left.nrows() * left.ncols() * right.ncols().max(8));
    faer::linalg::matmul::matmul(out, accumulate, left, right, weight, par);
}

/// Sets `out` to `onto + weight * left * right`.
pub(super) fn multiply_dense(
    out: &mut [f64],
    onto: Onto,
    weight: f64,
    left: MatRef<f64>,
    right: MatRef<f64>,
) {
    // A shallow product is bound by memory, so each panel is added to its base while that is in the cache.
    const PANEL: usize = 32;
    if let Onto::Entries(base) = onto
        && left.ncols() <= 64
        && right.ncols() >= 4 * PANEL
        && out.len() >= threads::SHARED_PASS
    {
        let (rows, len) = (left.nrows(), PANEL * left.nrows());
        let panels = out.par_chunks_mut(len).zip(base.par_chunks(len)).zip(right.par_col_chunks(PANEL));
        return panels.for_each(|((out, base), right)| {
            out.copy_from_slice(base);
            faer::linalg::matmul::matmul(view_mut(out, rows), Accum::Add, left, right, weight, Par::Seq);
        });
    }
    let accumulate = if let Onto::Zero = onto {
        Accum::Replace
    } else {
        onto.prepare(out);
        Accum::Add
    };
    gemm(view_mut(out, left.nrows()), accumulate, weight, left, right);
}
