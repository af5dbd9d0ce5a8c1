//! The inner products of a large matrix's columns with a few vectors.
//!
//! A general product first copies the matrix into panels, which here would cost as much as the arithmetic.

use std::iter::Sum;
use std::ops::{Add, Mul};

use faer::{MatMut, MatRef};
use pulp::Simd;
use rayon::prelude::*;

use super::product::column;
use super::threads::SHARED_PASS;

/// The columns of the matrix, and the rows of them, that stay in the caches while the vectors pass.
const STRIP: usize = 12;
const DEPTH: usize = 2048;
/// Up to this many vectors cost no more than two.
pub(super) const GROUP: usize = 4;

/// A precision, with its vector instructions.
pub(crate) trait Real:
    Copy + Send + Sync + Default + Add<Output = Self> + Mul<Output = Self> + Sum
{
    type Lanes<S: Simd>: Copy;

    fn zero<S: Simd>(simd: S) -> Self::Lanes<S>;
    fn split<S: Simd>(entries: &[Self]) -> (&[Self::Lanes<S>], &[Self]);
    fn add_product<S: Simd>(simd: S, sum: Self::Lanes<S>, factors: [Self::Lanes<S>; 2]) -> Self::Lanes<S>;
    fn total<S: Simd>(simd: S, lanes: Self::Lanes<S>) -> Self;
}

macro_rules! real {
    ($real:ty, $lanes:ident, $splat:ident, $split:ident, $mul_add:ident, $sum:ident) => {
        impl Real for $real {
            type Lanes<S: Simd> = S::$lanes;

            #[inline(always)]
            fn zero<S: Simd>(simd: S) -> S::$lanes {
                simd.$splat(0.0)
            }

            #[inline(always)]
            fn split<S: Simd>(entries: &[Self]) -> (&[S::$lanes], &[Self]) {
                S::$split(entries)
            }

            #[inline(always)]
            fn add_product<S: Simd>(simd: S, sum: S::$lanes, [a, b]: [S::$lanes; 2]) -> S::$lanes {
                simd.$mul_add(a, b, sum)
            }

            #[inline(always)]
            fn total<S: Simd>(simd: S, lanes: S::$lanes) -> Self {
                simd.$sum(lanes)
            }
        }
    };
}

real!(f32, f32s, splat_f32s, as_simd_f32s, mul_add_e_f32s, reduce_sum_f32s);
real!(f64, f64s, splat_f64s, as_simd_f64s, mul_add_e_f64s, reduce_sum_f64s);

/// Adds `weight * matrixᵀ * vectors` to `out`. The columns of both must be contiguous.
pub(crate) fn add<T: Real>(out: MatMut<T>, weight: T, matrix: MatRef<T>, vectors: MatRef<T>) {
    let add_strip = |(out, strip)| match vectors.ncols() {
        // Memory delivers most when four streams are read at once.
        1 => pulp::Arch::new().dispatch(Strip::<T, 4, 1> { out, weight, strip, vectors, depth: usize::MAX }),
        _ => pulp::Arch::new().dispatch(Strip::<T, 3, GROUP> { out, weight, strip, vectors, depth: DEPTH }),
    };
    if matrix.nrows() * matrix.ncols() * vectors.ncols() < 4 * SHARED_PASS {
        add_strip((out, matrix));
    } else {
        out.par_row_chunks_mut(STRIP).zip(matrix.par_col_chunks(STRIP)).for_each(add_strip);
    }
}

/// The products of some columns of the matrix with the vectors, in tiles of P×Q that stay in registers.
struct Strip<'a, T, const P: usize, const Q: usize> {
    out: MatMut<'a, T>,
    weight: T,
    strip: MatRef<'a, T>,
    vectors: MatRef<'a, T>,
    depth: usize,
}

impl<T: Real, const P: usize, const Q: usize> pulp::WithSimd for Strip<'_, T, P, Q> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (n, (rows, columns)) = (self.strip.nrows(), self.out.shape());
        for first in (0..n).step_by(self.depth) {
            let range = first..n.min(first.saturating_add(self.depth));
            // A tile over the edge repeats the last column.
            let part = |matrix, k: usize, count: usize| {
                T::split::<S>(&column(matrix, k.min(count - 1))[range.clone()])
            };
            for i in (0..rows).step_by(P) {
                let left: [_; P] = std::array::from_fn(|p| part(self.strip, i + p, rows));
                for j in (0..columns).step_by(Q) {
                    let right: [_; Q] = std::array::from_fn(|q| part(self.vectors, j + q, columns));
                    let sums = tile::<T, S, P, Q>(simd, left.map(|part| part.0), right.map(|part| part.0));
                    for (p, sums) in sums.into_iter().enumerate().take(rows - i) {
                        for (q, sum) in sums.into_iter().enumerate().take(columns - j) {
                            let tail: T = left[p].1.iter().zip(right[q].1).map(|(a, b)| *a * *b).sum();
                            let entry = &mut self.out[(i + p, j + q)];
                            *entry = *entry + self.weight * (T::total(simd, sum) + tail);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn tile<T: Real, S: Simd, const P: usize, const Q: usize>(
    simd: S,
    mut left: [&[T::Lanes<S>]; P],
    mut right: [&[T::Lanes<S>]; Q],
) -> [[T::Lanes<S>; Q]; P] {
    let (len, mut sums) = (left[0].len(), [[T::zero(simd); Q]; P]);
    // Cut to one length, the slices need no checks of bounds in the loop.
    for part in &mut left {
        *part = &part[..len];
    }
    for part in &mut right {
        *part = &part[..len];
    }
    for k in 0..len {
        for (q, right) in right.iter().enumerate() {
            for (sums, left) in sums.iter_mut().zip(&left) {
                sums[q] = T::add_product(simd, sums[q], [left[k], right[k]]);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn both_precisions_agree_with_the_general_product_over_every_edge() {
        for (rows, columns, count) in [(3, 1, 1), (DEPTH + 7, 11, 6), (DEPTH + 7, 131, 1), (301, 301, 9)] {
            // Whole numbers this small are multiplied and added exactly.
            let matrix = Mat::from_fn(rows, columns, |i, j| ((i * j + i) % 17) as f64);
            let vectors = Mat::from_fn(rows, count, |i, j| ((i + 5 * j) % 13) as f64);
            let mut out = Mat::full(columns, count, 1.0);
            let expected = &out + 2.0 * (matrix.transpose() * &vectors);
            let narrow =
                |wide: &Mat<f64>| Mat::from_fn(wide.nrows(), wide.ncols(), |i, j| wide[(i, j)] as f32);
            let mut single = narrow(&out);
            add(out.as_mut(), 2.0, matrix.as_ref(), vectors.as_ref());
            add(single.as_mut(), 2.0, narrow(&matrix).as_ref(), narrow(&vectors).as_ref());
            assert!(out == expected && single == narrow(&expected));
        }
    }
}
