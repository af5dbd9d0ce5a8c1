//! Products of middling size, which threads take up one strip of rows at a time.
//!
//! Left to itself, faer copies the whole left side into fresh memory, and its threads wait for each other. A strip's
//! copy stays in the second-level cache.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

const HEIGHT: usize = 48;
/// Every strip reads the whole right side, so that must stay in the last-level cache.
const MOST_ENTRIES: usize = 1 << 21;

/// Whether a product with this many rows has a shape for this module.
pub(super) fn suit(rows: usize, right: MatRef<f64>) -> bool {
    let (depth, columns) = right.shape();
    right.row_stride() == 1
        && depth.min(columns) >= 4 * HEIGHT
        && depth * columns <= MOST_ENTRIES
        && rows >= 4 * HEIGHT * rayon::current_num_threads()
}

/// Writes `weight * left * right`, or adds it.
pub(super) fn multiply(
    out: MatMut<f64>,
    accumulate: Accum,
    weight: f64,
    left: MatRef<f64>,
    right: MatRef<f64>,
) {
    for_each(out, |first, strip| {
        let left = left.subrows(first, strip.nrows());
        matmul(strip, accumulate, left, right, weight, Par::Seq);
    });
}

/// Writes the lower triangle of `weight * wideᵀ * wide`, and a little more.
pub(super) fn write_square(out: MatMut<f64>, weight: f64, wide: MatRef<f64>) {
    for_each(out, |first, strip| {
        let end = first + strip.nrows();
        let (left, right) = (wide.get(.., first..end).transpose(), wide.get(.., ..end));
        matmul(strip.get_mut(.., ..end), Accum::Replace, left, right, weight, Par::Seq);
    });
}

/// Visits each strip with its first row, from the bottom up, since a triangle's longest should not come last.
fn for_each(out: MatMut<f64>, visit: impl Fn(usize, MatMut<f64>) + Sync) {
    let strips: Vec<_> = out.par_row_chunks_mut(HEIGHT).enumerate().collect();
    strips.into_iter().rev().par_bridge().for_each(|(k, strip)| visit(k * HEIGHT, strip));
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn whole_numbers_are_multiplied_exactly_over_every_edge() {
        for n in [1, HEIGHT, 2 * HEIGHT + 5] {
            let (wide, mut out) =
                (Mat::from_fn(7, n, |i, j| ((i * j + i) % 17) as f64), Mat::full(n, n, 1.0));
            let expected = 2.0 * (wide.transpose() * &wide);
            multiply(out.as_mut(), Accum::Add, 2.0, wide.transpose(), wide.as_ref());
            assert!(out == &expected + Mat::full(n, n, 1.0));
            write_square(out.as_mut(), 2.0, wide.as_ref());
            assert!((0..n).all(|j| (j..n).all(|i| out[(i, j)] == expected[(i, j)])));
        }
    }
}
