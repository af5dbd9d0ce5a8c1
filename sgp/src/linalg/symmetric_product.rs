//! A symmetric matrix times one vector, or a few. That is bound by memory, so it matters how the matrix is read.

use faer::{Accum, MatMut, MatRef};
use pulp::Simd;
use rayon::prelude::*;

use super::product::{column, gemm};
use super::{sweep, threads};

/// The columns that are read together, to spare loads and stores of the vectors.
const GROUP: usize = 4;
/// The order from which a matrix no longer stays in the caches between products.
const BEYOND_CACHES: usize = 1000;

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

/// Writes `matrix * block`. A matrix too large for the caches is read once, down its columns.
pub(crate) fn write_block(out: MatMut<f64>, matrix: MatRef<f64>, block: MatRef<f64>) {
    if matrix.nrows() < BEYOND_CACHES || block.ncols() > 48 {
        return gemm(out, Accum::Replace, 1.0, matrix, block);
    }
    let strips = out.par_row_chunks_mut(STRIP).zip(matrix.par_col_chunks(STRIP));
    strips.for_each(|(out, strip)| pulp::Arch::new().dispatch(Strip { out, strip, block }));
}

/// The columns of the matrix, and the rows of them, that stay in the caches while a block passes.
const STRIP: usize = 12;
const DEPTH: usize = 2048;

/// The products of some columns of the matrix with those of a block, in tiles of 3×4 that stay in registers.
struct Strip<'a> {
    out: MatMut<'a, f64>,
    strip: MatRef<'a, f64>,
    block: MatRef<'a, f64>,
}

impl pulp::WithSimd for Strip<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (n, (rows, columns)) = (self.strip.nrows(), self.out.shape());
        self.out.fill(0.0);
        for range in (0..n).step_by(DEPTH).map(|first| first..n.min(first + DEPTH)) {
            for (i, j) in (0..rows).step_by(3).flat_map(|i| (0..columns).step_by(4).map(move |j| (i, j))) {
                // A tile over the edge repeats the last column.
                let part = |matrix, k: usize, count: usize| {
                    S::as_simd_f64s(&column(matrix, k.min(count - 1))[range.clone()])
                };
                let (left, right) = (
                    [0, 1, 2].map(|k| part(self.strip, i + k, rows)),
                    [0, 1, 2, 3].map(|k| part(self.block, j + k, columns)),
                );
                let (len, mut sums) = (left[0].0.len(), [[simd.splat_f64s(0.0); 4]; 3]);
                let (a, b) = (left.map(|part| &part.0[..len]), right.map(|part| &part.0[..len]));
                for k in 0..len {
                    for q in 0..4 {
                        for p in 0..3 {
                            sums[p][q] = simd.mul_add_e_f64s(a[p][k], b[q][k], sums[p][q]);
                        }
                    }
                }
                for (p, sums) in sums.into_iter().enumerate().take(rows - i) {
                    for (q, sum) in sums.into_iter().enumerate().take(columns - j) {
                        let tail: f64 = left[p].1.iter().zip(right[q].1).map(|(a, b)| a * b).sum();
                        self.out[(i + p, j + q)] += simd.reduce_sum_f64s(sum) + tail;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::product::view;

    #[test]
    fn strips_agree_with_the_general_product_over_every_edge() {
        let strip = faer::Mat::from_fn(DEPTH + 7, 11, |i, j| ((i * j + i) % 17) as f64);
        let (block, mut out) = (
            faer::Mat::from_fn(DEPTH + 7, 6, |i, j| ((i + 5 * j) % 13) as f64),
            faer::Mat::full(11, 6, f64::NAN),
        );
        pulp::Arch::new().dispatch(Strip { out: out.as_mut(), strip: strip.as_ref(), block: block.as_ref() });
        assert!(out == strip.transpose() * block);
    }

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
