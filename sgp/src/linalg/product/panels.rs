//! Work on the lower triangle of a large matrix, which threads take up one panel of columns at a time.
//!
//! faer shares out each product by itself, and its threads wait for each other between the products.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::RealField;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::linalg::threads;

pub(crate) const WIDTH: usize = 96;
/// A smaller matrix has too few panels to share.
pub(crate) const LEAST_ORDER: usize = 4 * WIDTH;

/// Adds `weight * tall * tallᵀ` to the lower triangle, or writes it there.
pub(crate) fn square<T: RealField>(out: MatMut<T>, accumulate: Accum, weight: T, tall: MatRef<T>) {
    let n = out.nrows();
    if n < LEAST_ORDER {
        return square_panel(out, accumulate, weight, tall, threads::for_products(n * n * tall.ncols() / 2));
    }
    all_panels(out, |first, panel| {
        square_panel(panel, accumulate, weight.clone(), tall.get(first.., ..), Par::Seq);
        true
    });
}

/// Whether some work succeeds on each panel, given its first column and its rows from there down. The tallest go first.
pub(crate) fn all_panels<T: RealField>(
    matrix: MatMut<T>,
    work: impl Fn(usize, MatMut<T>) -> bool + Sync,
) -> bool {
    let panels: Vec<_> = matrix.par_col_chunks_mut(WIDTH).collect();
    (0..)
        .step_by(WIDTH)
        .zip(panels)
        .par_bridge()
        .all(|(first, panel)| work(first, panel.get_mut(first.., ..)))
}

/// [`square`] for the first columns alone.
pub(crate) fn square_panel<T: RealField>(
    panel: MatMut<T>,
    accumulate: Accum,
    weight: T,
    tall: MatRef<T>,
    par: Par,
) {
    let (width, full, lower) = (panel.ncols(), BlockStructure::Rectangular, BlockStructure::TriangularLower);
    let ((corner, below), (top, bottom)) = (panel.split_at_row_mut(width), tall.split_at_row(width));
    triangular::matmul(corner, lower, accumulate, top, full, top.transpose(), full, weight.clone(), par);
    matmul(below, accumulate, bottom, top.transpose(), weight, par);
}
