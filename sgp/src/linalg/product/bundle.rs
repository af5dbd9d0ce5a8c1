//! The inner products of a large matrix's columns with a bundle of a few vectors.
//!
//! A general product first copies the matrix into panels, which here would cost as much as the arithmetic. This one
//! copies the vectors instead, so that each register holds one row of several.

use std::array::from_fn;
use std::ops::{AddAssign, Mul};

use bytemuck::{Pod, Zeroable};
use faer::{MatMut, MatRef};
use pulp::Simd;
use rayon::prelude::*;

use crate::linalg::storage::columns::column;
use crate::linalg::threads::SHARED_PASS;
use crate::memory::prefetch;

/// The columns of the matrix, and the most registers of vectors, in a tile whose sums stay in registers.
const WIDTH: usize = 6;
const REGISTERS: usize = 2;
/// The columns that a thread takes at once.
const STRIP: usize = 2 * WIDTH;
/// The rows of the vectors that stay in the second-level cache while the columns pass.
const DEPTH: usize = 1024;
/// The rows between two requests for the next columns.
const STRIDE: usize = 8;
/// Up to this many vectors in single precision cost no more than one.
pub(crate) const GROUP: usize = 8;

/// The sums of a tile, column by column.
type Sums<L> = [[L; REGISTERS]; WIDTH];

/// A precision, with its vector instructions.
pub(crate) trait Real: Pod + Send + Sync + AddAssign + Mul<Output = Self> {
    type Lanes<S: Simd>: Pod + Send + Sync;

    fn add_product<S: Simd>(
        simd: S,
        sum: Self::Lanes<S>,
        share: Self,
        lanes: Self::Lanes<S>,
    ) -> Self::Lanes<S>;
}

impl Real for f32 {
    type Lanes<S: Simd> = S::f32s;

    #[inline(always)]
    fn add_product<S: Simd>(simd: S, sum: S::f32s, share: f32, lanes: S::f32s) -> S::f32s {
        simd.mul_add_e_f32s(simd.splat_f32s(share), lanes, sum)
    }
}

impl Real for f64 {
    type Lanes<S: Simd> = S::f64s;

    #[inline(always)]
    fn add_product<S: Simd>(simd: S, sum: S::f64s, share: f64, lanes: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(simd.splat_f64s(share), lanes, sum)
    }
}

/// Adds `weight * matrixᵀ * vectors` to `out`. The columns of both must be contiguous.
pub(crate) fn add<T: Real>(mut out: MatMut<T>, weight: T, matrix: MatRef<T>, vectors: MatRef<T>) {
    for first in (0..matrix.nrows()).step_by(DEPTH) {
        let [matrix, vectors] =
            [matrix, vectors].map(|all| all.subrows(first, DEPTH.min(all.nrows() - first)));
        pulp::Arch::new().dispatch(Product { out: out.as_mut(), weight, matrix, vectors });
    }
}

struct Product<'a, T> {
    out: MatMut<'a, T>,
    weight: T,
    matrix: MatRef<'a, T>,
    vectors: MatRef<'a, T>,
}

/// Some of the vectors from the `first` on, row by row. Each row fills a number of `registers`.
struct Group<L> {
    first: usize,
    registers: usize,
    rows: Vec<L>,
}

impl<L: Pod> Group<L> {
    fn all<T: Pod>(vectors: MatRef<T>) -> Vec<Self> {
        let lanes = size_of::<L>() / size_of::<T>();
        let group = |first: usize| {
            let last = vectors.ncols().min(first + REGISTERS * lanes);
            let registers = (last - first).div_ceil(lanes);
            let mut rows = vec![L::zeroed(); registers * vectors.nrows()];
            for j in first..last {
                let rows = bytemuck::cast_slice_mut(&mut rows).chunks_exact_mut(registers * lanes);
                rows.zip(column(vectors, j)).for_each(|(row, entry)| row[j - first] = *entry);
            }
            Self { first, registers, rows }
        };
        (0..vectors.ncols()).step_by(REGISTERS * lanes).map(group).collect()
    }
}

impl<T: Real> pulp::WithSimd for Product<'_, T> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, weight, matrix, vectors } = self;
        let groups = &Group::all(vectors);
        let add = |(k, out): (usize, MatMut<T>)| {
            simd.vectorize(
                #[inline(always)]
                || add_strip::<T, S>(simd, (out, weight), (matrix, k * STRIP), groups),
            );
        };
        if matrix.nrows() * matrix.ncols() * vectors.ncols() < 4 * SHARED_PASS {
            add((0, out));
        } else {
            out.par_row_chunks_mut(STRIP).enumerate().for_each(add);
        }
    }
}

#[inline(always)]
fn add_strip<T: Real, S: Simd>(
    simd: S,
    (mut out, weight): (MatMut<T>, T),
    (matrix, first): (MatRef<T>, usize),
    groups: &[Group<T::Lanes<S>>],
) {
    // Over the edge the last column is repeated.
    let column = |j: usize| column(matrix, (first + j).min(matrix.ncols() - 1));
    for i in (0..out.nrows()).step_by(WIDTH) {
        for (k, group) in groups.iter().enumerate() {
            // The groups take turns to ask for the next columns, which evens out the load on memory.
            let (columns, ahead) =
                (from_fn(|p| column(i + p)), from_fn(|p| column(i + WIDTH + (2 * k + p) % WIDTH)));
            let sums = match group.registers {
                1 => tile::<T, S, 1>(simd, columns, &group.rows, ahead),
                _ => tile::<T, S, REGISTERS>(simd, columns, &group.rows, ahead),
            };
            for (i, sums) in (i..out.nrows()).zip(&sums) {
                let sums: &[T] = bytemuck::cast_slice(&sums[..group.registers]);
                (group.first..out.ncols()).zip(sums).for_each(|(j, sum)| out[(i, j)] += weight * *sum);
            }
        }
    }
}

/// The products of each column with the vectors of a group that is `COUNT` registers wide.
#[inline(always)]
fn tile<T: Real, S: Simd, const COUNT: usize>(
    simd: S,
    columns: [&[T]; WIDTH],
    rows: &[T::Lanes<S>],
    ahead: [&[T]; 2],
) -> Sums<T::Lanes<S>> {
    let (blocks, rest) = rows.as_chunks::<COUNT>().0.as_chunks::<STRIDE>();
    let mut sums = [[Zeroable::zeroed(); REGISTERS]; WIDTH];
    let parts: [&[[T; STRIDE]]; WIDTH] = from_fn(|p| &columns[p].as_chunks().0[..blocks.len()]);
    for (b, block) in blocks.iter().enumerate() {
        ahead.iter().for_each(|column| prefetch(column, b * STRIDE));
        for i in 0..STRIDE {
            add_row::<T, S>(simd, &mut sums, from_fn(|p| parts[p][b][i]), &block[i]);
        }
    }
    for (i, row) in (blocks.len() * STRIDE..).zip(rest) {
        add_row::<T, S>(simd, &mut sums, from_fn(|p| columns[p][i]), row);
    }
    sums
}

#[inline(always)]
fn add_row<T: Real, S: Simd>(simd: S, sums: &mut Sums<T::Lanes<S>>, shares: [T; WIDTH], row: &[T::Lanes<S>]) {
    for (sums, share) in sums.iter_mut().zip(shares) {
        for (sum, lanes) in sums.iter_mut().zip(row) {
            *sum = T::add_product(simd, *sum, share, *lanes);
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn both_precisions_agree_with_the_general_product_over_every_edge() {
        for (rows, columns, count) in
            [(3, 1, 1), (5, 3, 0), (DEPTH + 7, 11, 6), (900, 2 * STRIP + 1, 13), (31, 9, 49)]
        {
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
