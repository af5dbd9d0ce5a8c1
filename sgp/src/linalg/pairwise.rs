//! A symmetric function of the products of rows, tile by tile, so that each entry goes to memory only once.

use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// A tile of this side, and the rows behind it, fit in the second-level cache.
const TILE: usize = 192;

/// Turns the products of row j with the rows from some `first` on into their function: `(products, first, j)`.
pub(crate) type Finish<'a> = &'a (dyn Fn(&mut [f64], usize, usize) + Sync);

pub(crate) fn fill(out: MatMut<f64>, rows: MatRef<f64>, finish: Finish) {
    // Stored in order, the rows of a tile are read without a miss in the table of pages.
    let panels: Vec<Mat<f64>> = (0..rows.nrows())
        .into_par_iter()
        .step_by(TILE)
        .map(|first| rows.subrows(first, TILE.min(rows.nrows() - first)).to_owned())
        .collect();
    Job { panels: &panels, finish }.diagonal(out, 0);
}

#[derive(Clone, Copy)]
struct Job<'a> {
    panels: &'a [Mat<f64>],
    finish: Finish<'a>,
}

/// About half of a length, in whole tiles.
fn half(length: usize) -> usize {
    length.div_ceil(TILE) / 2 * TILE
}

impl Job<'_> {
    fn tile(self, (row, column): (usize, usize)) -> Mat<f64> {
        let (left, right) = (&self.panels[row / TILE], &self.panels[column / TILE]);
        let mut tile = Mat::zeros(left.nrows(), right.nrows());
        matmul(&mut tile, Accum::Replace, left, right.transpose(), 1.0, Par::Seq);
        (0..tile.ncols()).for_each(|j| (self.finish)(tile.col_as_slice_mut(j), row, column + j));
        tile
    }

    fn diagonal(self, mut out: MatMut<f64>, first: usize) {
        let split = half(out.nrows());
        if split == 0 {
            let tile = self.tile((first, first));
            return out
                .copy_from(Mat::from_fn(tile.nrows(), tile.ncols(), |i, j| tile[(i.max(j), i.min(j))]));
        }
        let (top, upper, lower, bottom) = out.split_at_mut(split, split);
        rayon::join(
            || self.beside(lower, upper, (first + split, first)),
            || rayon::join(|| self.diagonal(bottom, first + split), || self.diagonal(top, first)),
        );
    }

    /// Fills a block below the diagonal, which starts at a row and a column, and its mirror image.
    fn beside(self, mut lower: MatMut<f64>, mut upper: MatMut<f64>, (row, column): (usize, usize)) {
        let (rows, columns) = lower.shape();
        let (split, is_tall) = (half(rows.max(columns)), rows > columns);
        if split == 0 {
            let tile = self.tile((row, column));
            lower.copy_from(&tile);
            return faer::zip!(upper.rb_mut(), tile.transpose())
                .for_each(|faer::unzip!(out, entry)| *out = *entry);
        }
        let (lowers, uppers, second) = match is_tall {
            true => (lower.split_at_row_mut(split), upper.split_at_col_mut(split), (row + split, column)),
            false => (lower.split_at_col_mut(split), upper.split_at_row_mut(split), (row, column + split)),
        };
        rayon::join(
            || self.beside(lowers.0, uppers.0, (row, column)),
            || self.beside(lowers.1, uppers.1, second),
        );
    }
}

#[cfg(test)]
mod tests {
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
