//! A symmetric function of the products of rows, tile by tile, so that each entry goes to memory only once.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::triangular::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::linalg::storage::columns::{column_mut, view, view_mut};
use crate::linalg::storage::symmetric::{merge_blocks, merge_halves, mirror};
use crate::linalg::threads;
use crate::memory::zeros;

/// A tile of this side, and the rows behind it, fit in the second-level cache.
const TILE: usize = 192;

/// Turns the products of row j with the rows from some `first` on into their function: `(products, first, j)`.
pub(crate) type Finish<'a> = &'a (dyn Fn(&mut [f64], usize, usize) + Sync);

pub(crate) fn fill(out: MatMut<f64>, rows: MatRef<f64>, finish: Finish) {
    // Products are fastest if each row is stored in one piece.
    let mut turned = zeros(rows.nrows() * rows.ncols());
    let tiles = view_mut(&mut turned, rows.ncols()).par_col_chunks_mut(TILE).zip(rows.par_row_chunks(TILE));
    tiles.for_each(|(mut turned, rows)| turned.copy_from(rows.transpose()));
    Job { turned: view(&turned, rows.ncols()), finish }.diagonal(out, 0);
}

#[derive(Clone, Copy)]
struct Job<'a> {
    /// The rows, as columns.
    turned: MatRef<'a, f64>,
    finish: Finish<'a>,
}

/// About half of a length, in whole tiles.
fn half(length: usize) -> usize {
    length.div_ceil(TILE) / 2 * TILE
}

impl Job<'_> {
    /// Writes the tile that starts at a row and a column, as far up as the diagonal.
    fn write(self, mut tile: MatMut<f64>, (row, column): (usize, usize)) {
        let (left, right) =
            (self.turned.subcols(row, tile.nrows()), self.turned.subcols(column, tile.ncols()));
        let part = if row == column { TriangularLower } else { Rectangular };
        matmul(
            &mut tile,
            part,
            Accum::Replace,
            left.transpose(),
            Rectangular,
            right,
            Rectangular,
            1.0,
            Par::Seq,
        );
        for j in 0..tile.ncols() {
            let first = row.max(column + j);
            (self.finish)(&mut column_mut(tile.rb_mut(), j)[first - row..], first, column + j);
        }
    }

    fn diagonal(self, mut out: MatMut<f64>, first: usize) {
        let split = half(out.nrows());
        if split == 0 {
            self.write(out.rb_mut(), (first, first));
            return merge_halves(out, mirror);
        }
        let (top, upper, lower, bottom) = out.split_at_mut(split, split);
        threads::both(
            || self.beside(lower, upper, (first + split, first)),
            || threads::both(|| self.diagonal(bottom, first + split), || self.diagonal(top, first)),
        );
    }

    /// Fills a block below the diagonal, which starts at a row and a column, and its mirror image.
    fn beside(self, mut lower: MatMut<f64>, upper: MatMut<f64>, (row, column): (usize, usize)) {
        let (rows, columns) = lower.shape();
        let (split, is_tall) = (half(rows.max(columns)), rows > columns);
        if split == 0 {
            self.write(lower.rb_mut(), (row, column));
            return merge_blocks(lower, upper, mirror);
        }
        let (lowers, uppers, second) = match is_tall {
            true => (lower.split_at_row_mut(split), upper.split_at_col_mut(split), (row + split, column)),
            false => (lower.split_at_col_mut(split), upper.split_at_row_mut(split), (row, column + split)),
        };
        threads::both(
            || self.beside(lowers.0, uppers.0, (row, column)),
            || self.beside(lowers.1, uppers.1, second),
        );
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn every_entry_gets_its_own_product_and_place() {
        for n in [1, TILE, TILE + 1, 3 * TILE + 5] {
            let (rows, mut out) = (Mat::from_fn(n, 2, |i, j| ((i + 3 * j) % 7) as f64), Mat::zeros(n, n));
            fill(out.as_mut(), rows.as_ref(), &|products, first, j| {
                (first..).zip(products).for_each(|(i, p)| *p += (i * j) as f64)
            });
            assert!(out == &rows * rows.transpose() + Mat::from_fn(n, n, |i, j| (i * j) as f64));
        }
    }
}
