//! A symmetric matrix times one vector, or a few. That is bound by memory, so it matters how the matrix is read.

use faer::{Accum, MatMut, MatRef};
use pulp::Simd;
use rayon::prelude::*;

use super::bundle;
use super::general::gemm;
use crate::linalg::storage::columns::column;
use crate::linalg::threads;
use crate::linalg::vector::sweep;

/// The columns that are read together, to spare loads and stores of the vectors.
const GROUP: usize = 4;
/// Below this order, or for a block wider than this, the general product is faster.
const LARGE: usize = 400;
const WIDE: usize = 48;

/// Adds `weight * matrix * vector` to `out`, from one triangle.
///
/// Each thread sums its columns in its own part of `scratch`.
pub(crate) fn add(out: &mut [f64], weight: f64, matrix: MatRef<f64>, vector: &[f64], scratch: &mut Vec<f64>) {
    let n = vector.len();
    let shares = threads::shares(n * n / (4 * threads::SHARED_PASS));
    // The columns from this one on hold the remaining shares of the lower triangle.
    let edge = |share: usize| n - (n as f64 * (1.0 - share as f64 / shares as f64).sqrt()) as usize;
    let sum = |(share, sums): (usize, &mut [f64])| {
        pulp::Arch::new().dispatch(Columns { matrix, vector, sums, range: edge(share)..edge(share + 1) });
    };
    scratch.clear();
    scratch.resize(shares * n, 0.0);
    match shares {
        1 => sum((0, scratch)),
        _ => scratch.par_chunks_exact_mut(n).enumerate().for_each(sum),
    }
    scratch.chunks_exact(n).for_each(|sums| sweep::add_scaled(out, weight, sums));
}

/// Some columns of the lower triangle, each of which also stands for a row of the upper one.
struct Columns<'a> {
    matrix: MatRef<'a, f64>,
    vector: &'a [f64],
    sums: &'a mut [f64],
    range: std::ops::Range<usize>,
}

impl Columns<'_> {
    /// Adds column j from its diagonal down, but for the rows that the vector loop takes.
    #[inline(always)]
    fn add_rest(&mut self, j: usize, taken: std::ops::Range<usize>) {
        let entries = column(self.matrix, j);
        self.sums[j] += entries[j] * self.vector[j];
        for i in (j + 1..taken.start).chain(taken.end..entries.len()) {
            self.sums[i] += entries[i] * self.vector[j];
            self.sums[j] += entries[i] * self.vector[i];
        }
    }
}

impl pulp::WithSimd for Columns<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (n, mut first) = (self.vector.len(), self.range.start);
        while first + GROUP <= self.range.end {
            let below = first + GROUP;
            let (vector, tail) = S::as_simd_f64s(&self.vector[below..]);
            let sums = &mut S::as_mut_simd_f64s(&mut self.sums[below..]).0[..vector.len()];
            let columns: [&[S::f64s]; GROUP] = std::array::from_fn(|k| {
                &S::as_simd_f64s(&column(self.matrix, first + k)[below..]).0[..vector.len()]
            });
            let (mut shares, mut dots) = ([simd.splat_f64s(0.0); GROUP], [simd.splat_f64s(0.0); GROUP]);
            for (k, share) in shares.iter_mut().enumerate() {
                *share = simd.splat_f64s(self.vector[first + k]);
            }
            for i in 0..vector.len() {
                let mut sum = sums[i];
                for k in 0..GROUP {
                    sum = simd.mul_add_e_f64s(columns[k][i], shares[k], sum);
                    dots[k] = simd.mul_add_e_f64s(columns[k][i], vector[i], dots[k]);
                }
                sums[i] = sum;
            }
            for (j, dot) in (first..).zip(dots) {
                self.sums[j] += simd.reduce_sum_f64s(dot);
                self.add_rest(j, below..n - tail.len());
            }
            first = below;
        }
        (first..self.range.end).for_each(|j| self.add_rest(j, n..n));
    }
}

/// Writes `matrix * block`. A large matrix is read once, down its columns.
pub(crate) fn write_block(mut out: MatMut<f64>, matrix: MatRef<f64>, block: MatRef<f64>) {
    if matrix.nrows() < LARGE || block.ncols() > WIDE || matrix.row_stride() != 1 || block.row_stride() != 1 {
        return gemm(out, Accum::Replace, 1.0, matrix, block);
    }
    out.fill(0.0);
    bundle::add(out, 1.0, matrix, block);
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::storage::columns::view;

    #[test]
    fn agrees_with_nalgebra_at_every_kind_of_order() {
        for n in [1, 3, 4, 9, 130, 771] {
            let matrix = DMatrix::from_fn(n, n, |i, j| ((i * j + i + j) % 17) as f64);
            let (vector, mut out) = (DVector::from_fn(n, |i, _| (i % 5) as f64 - 2.0), vec![1.0; n]);
            add(&mut out, 2.0, view(matrix.as_slice(), n), vector.as_slice(), &mut Vec::new());
            assert_eq!(DVector::from(out), (2.0 * matrix * vector).add_scalar(1.0));
        }
    }
}
