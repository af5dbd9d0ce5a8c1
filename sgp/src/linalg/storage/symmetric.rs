//! Passes that pair each entry of a square matrix with its mirror image.

use std::array::from_fn;

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use rayon::prelude::*;

use super::columns::{column_mut, view_mut};
use crate::linalg::threads::{SHARED_PASS, join};
use crate::linalg::vector::sweep::vectorised;

/// Two tiles of this side fit in the first-level cache.
const TILE: usize = 32;
/// The side of a square that fits in registers, and of a block of them whose cache lines last until they are used up.
const SQUARE: usize = 4;
const BLOCK: usize = 256;

/// Replaces a matrix by its symmetric part.
pub(crate) fn symmetrise(matrix: &mut [f64], n: usize) {
    merge(matrix, n, |lower, upper| 0.5 * lower + 0.5 * upper);
}

/// The symmetric part of each matrix in a sequence, without a copy if they are known to be symmetric.
pub(crate) struct SymmetricPart {
    n: usize,
    copy: Option<Vec<f64>>,
}

impl SymmetricPart {
    pub fn new(n: usize, are_symmetric: bool) -> Self {
        Self { n, copy: (!are_symmetric).then(Vec::new) }
    }

    /// The largest difference between an entry and its mirror image.
    pub fn asymmetry(&self, matrix: &[f64]) -> f64 {
        if self.copy.is_some() { asymmetry(matrix, self.n) } else { 0.0 }
    }

    pub fn of<'a>(&'a mut self, matrix: &'a [f64]) -> &'a [f64] {
        let Some(copy) = &mut self.copy else { return matrix };
        matrix.clone_into(copy);
        symmetrise(copy, self.n);
        copy
    }
}

/// Copies the lower triangle over the upper one.
pub(crate) fn mirror_lower(matrix: &mut [f64], n: usize) {
    merge_halves(MatMut::from_column_major_slice_mut(matrix, n, n), mirror);
}

/// What [`mirror_lower`] makes of an entry and its mirror image.
pub(crate) fn mirror(lower: f64, _upper: f64) -> [f64; 2] {
    [lower; 2]
}

/// Sets each entry below the diagonal, and its mirror image, to a function of the two.
pub(crate) fn merge(matrix: &mut [f64], n: usize, pair: impl Fn(f64, f64) -> f64 + Copy + Send) {
    merge_halves(MatMut::from_column_major_slice_mut(matrix, n, n), move |lower, upper| {
        [pair(lower, upper); 2]
    });
}

pub(crate) fn transpose_in_place(matrix: &mut [f64], n: usize) {
    merge_halves(view_mut(matrix, n), |lower, upper| [upper, lower]);
}

pub(crate) fn merge_halves(mut matrix: MatMut<f64>, pair: impl Fn(f64, f64) -> [f64; 2] + Copy + Send) {
    let n = matrix.nrows();
    if n <= TILE / 2 {
        for (i, j) in (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j))) {
            [matrix[(i, j)], matrix[(j, i)]] = pair(matrix[(i, j)], matrix[(j, i)]);
        }
    } else {
        let (top, upper, lower, bottom) = matrix.split_at_mut(n / 2, n / 2);
        join(
            n * n,
            move || [top, bottom].map(|corner| merge_halves(corner, pair)),
            move || merge_blocks(lower, upper, pair),
        );
    }
}

/// `upper` is the mirror image of `lower`, so its shape is the transpose's.
pub(crate) fn merge_blocks(
    lower: MatMut<f64>,
    upper: MatMut<f64>,
    pair: impl Fn(f64, f64) -> [f64; 2] + Copy + Send,
) {
    let (rows, columns) = lower.shape();
    if rows.max(columns) <= BLOCK {
        return vectorised(
            #[inline(always)]
            || merge_squares(lower, upper, pair),
        );
    }
    let half = (rows.max(columns) / 2).next_multiple_of(SQUARE);
    let (lower, upper) = if rows > columns {
        (lower.split_at_row_mut(half), upper.split_at_col_mut(half))
    } else {
        (lower.split_at_col_mut(half), upper.split_at_row_mut(half))
    };
    join(
        2 * rows * columns,
        move || merge_blocks(lower.0, upper.0, pair),
        move || merge_blocks(lower.1, upper.1, pair),
    );
}

/// Turns small squares in registers, so that both sides are read and written in whole vectors.
#[inline(always)]
fn merge_squares(mut lower: MatMut<f64>, mut upper: MatMut<f64>, pair: impl Fn(f64, f64) -> [f64; 2]) {
    let (rows, columns) = lower.shape();
    let whole = [rows, columns].map(|count| count / SQUARE * SQUARE);
    for j in (0..whole[1]).step_by(SQUARE) {
        for i in (0..whole[0]).step_by(SQUARE) {
            let (mut below, mut above) = (
                lower.rb_mut().submatrix_mut(i, j, SQUARE, SQUARE),
                upper.rb_mut().submatrix_mut(j, i, SQUARE, SQUARE),
            );
            let (mut own, mut other) = ([[0.0; SQUARE]; SQUARE], [[0.0; SQUARE]; SQUARE]);
            for k in 0..SQUARE {
                (own[k], other[k]) = (*side(below.rb_mut(), k), *side(above.rb_mut(), k));
            }
            for k in 0..SQUARE {
                *side(below.rb_mut(), k) = from_fn(|l| pair(own[k][l], other[l][k])[0]);
                *side(above.rb_mut(), k) = from_fn(|l| pair(own[l][k], other[k][l])[1]);
            }
        }
    }
    for j in 0..columns {
        for i in if j < whole[1] { whole[0] } else { 0 }..rows {
            [lower[(i, j)], upper[(j, i)]] = pair(lower[(i, j)], upper[(j, i)]);
        }
    }
}

/// A column of such a square. As an array it moves in a register, where a slice would go through `memcpy`.
#[inline(always)]
fn side(square: MatMut<'_, f64>, k: usize) -> &mut [f64; SQUARE] {
    &mut column_mut(square, k).as_chunks_mut().0[0]
}

/// The largest difference between an entry and its mirror image.
pub(crate) fn asymmetry(matrix: &[f64], n: usize) -> f64 {
    largest_gap(matrix, n, |lower, upper| (lower - upper).abs())
}

/// Whether every entry has the very bits of its mirror image.
pub(crate) fn is_own_transpose(matrix: &[f64], n: usize) -> bool {
    let gap = |lower: f64, upper: f64| if lower.to_bits() == upper.to_bits() { 0.0 } else { 1.0 };
    // Most matrices that fail do so in the first column already.
    (0..n).all(|i| gap(matrix[i], matrix[i * n]) == 0.0) && largest_gap(matrix, n, gap) == 0.0
}

/// The most that a gap between an entry and its mirror image comes to, or 0. NaN does not count.
fn largest_gap(matrix: &[f64], n: usize, gap: impl Fn(f64, f64) -> f64 + Copy + Send + Sync) -> f64 {
    if n < SQUARE {
        return (0..n * n).map(|k| gap(matrix[k], matrix[k / n + k % n * n])).fold(0.0, f64::max);
    }
    // The last square overlaps the one before, so that it stays inside.
    let squares =
        |first: usize| (first..n.min(first + BLOCK)).step_by(SQUARE).map(move |i| i.min(n - SQUARE));
    let block = |(row, column): (usize, usize)| {
        vectorised(
            #[inline(always)]
            || {
                let mut worst = [0.0; SQUARE];
                for j in squares(column) {
                    for i in squares(row) {
                        let (own, other) = (square(matrix, n, (i, j)), square(matrix, n, (j, i)));
                        for (k, own) in own.iter().enumerate() {
                            let gaps: [f64; SQUARE] = from_fn(|l| gap(own[l], other[l][k]));
                            worst = from_fn(|l| if gaps[l] > worst[l] { gaps[l] } else { worst[l] });
                        }
                    }
                }
                worst.into_iter().fold(0.0, f64::max)
            },
        )
    };
    if n <= BLOCK {
        return block((0, 0));
    }
    let corners: Vec<_> =
        (0..n).step_by(BLOCK).flat_map(|j| (j..n).step_by(BLOCK).map(move |i| (i, j))).collect();
    corners.into_par_iter().map(block).reduce(|| 0.0, f64::max)
}

/// The columns of the square that starts at a row and a column.
#[inline(always)]
fn square(matrix: &[f64], n: usize, (i, j): (usize, usize)) -> [[f64; SQUARE]; SQUARE] {
    let mut sides = [[0.0; SQUARE]; SQUARE];
    for (k, side) in sides.iter_mut().enumerate() {
        *side = matrix[(j + k) * n + i..][..SQUARE].as_chunks().0[0];
    }
    sides
}

/// Writes, or adds to `out`, the transpose of a matrix with this many rows.
pub fn transpose(out: &mut [f64], matrix: &[f64], rows: usize, add: bool) {
    for (k, band) in matrix.chunks(TILE * rows).enumerate() {
        write_rows(out, matrix.len() / rows, k * TILE, band, add);
    }
}

/// Writes, or adds, some consecutive rows to a matrix with this many `rows`, from the row `first` on.
pub(crate) fn write_rows(out: &mut [f64], rows: usize, first: usize, band: &[f64], add: bool) {
    let columns = out.len() / rows;
    let write = |(j, column): (usize, &mut [f64])| {
        for (out, row) in column[first..].iter_mut().zip(band.chunks_exact(columns)) {
            *out = if add { *out + row[j] } else { row[j] };
        }
    };
    if band.len() < SHARED_PASS {
        out.chunks_exact_mut(rows).enumerate().for_each(write);
    } else {
        out.par_chunks_exact_mut(rows).enumerate().with_min_len(64).for_each(write);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn agrees_with_nalgebra_across_tiles() {
        for n in [1, 2, 3, 33, 301] {
            let matrix = DMatrix::from_fn(n, n, |i, j| (3 * i + j * j) as f64);
            let mut ours = matrix.clone();
            symmetrise(ours.as_mut_slice(), n);
            assert_eq!(ours, (&matrix + matrix.transpose()) / 2.0);
            assert_eq!([&ours, &matrix].map(|own| is_own_transpose(own.as_slice(), n)), [true, n == 1]);
            ours[(n - 1, n / 2)] += 0.5;
            assert_eq!(asymmetry(ours.as_slice(), n), if n > 2 { 0.5 } else { 0.0 });
            assert_eq!(is_own_transpose(ours.as_slice(), n), n <= 2);
            ours.copy_from(&matrix);
            transpose_in_place(ours.as_mut_slice(), n);
            assert_eq!(ours, matrix.transpose());
            assert_eq!(asymmetry(matrix.as_slice(), n), (&matrix - matrix.transpose()).amax());
        }
        let (wide, mut tall) = (DMatrix::from_fn(5, 70, |i, j| (i + 9 * j) as f64), DMatrix::zeros(70, 5));
        transpose(tall.as_mut_slice(), wide.as_slice(), 5, false);
        assert_eq!(tall, wide.transpose());
    }
}
