//! A symmetric matrix in 16-bit whole numbers, for products that need only three digits.
//!
//! With AVX2 they run nearly twice as fast as in single precision. Each column and each vector is scaled to one
//! length, so by Cauchy and Schwarz no sum overflows.

use std::array::from_fn;

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};
#[cfg(target_arch = "x86_64")]
use pulp::x86::V3;
use rayon::prelude::*;

use crate::linalg::storage::columns::{column, column_mut};
use crate::linalg::vector::sweep::vectorised;

const LENGTH: f32 = 32_000.0;
/// The columns and the vectors of a tile that stays in registers.
const WIDTH: usize = 4;
pub(crate) const GROUP: usize = 2;
/// The columns that a thread takes at once.
const STRIP: usize = 4 * WIDTH;
/// The entries that one vector register holds.
const PIECE: usize = 16;

/// Consecutive entries of a column.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Piece([i16; PIECE]);

/// Columns of `height` pieces, each with the unit of its numbers.
#[derive(Default)]
struct Columns {
    height: usize,
    pieces: Vec<Piece>,
    units: Vec<f32>,
}

impl Columns {
    fn resize(&mut self, (rows, count): (usize, usize)) {
        self.height = rows.div_ceil(PIECE);
        self.pieces.resize(self.height * count, Piece::default());
        self.units.resize(count, 0.0);
    }

    /// Some columns from the `first` on. Past the end the last is repeated.
    #[inline(always)]
    fn some<const COUNT: usize>(&self, first: usize) -> [&[Piece]; COUNT] {
        from_fn(|k| &self.pieces[(first + k).min(self.units.len() - 1) * self.height..][..self.height])
    }
}

#[derive(Default)]
pub(crate) struct Coarse {
    matrix: Columns,
    vectors: Columns,
}

impl Coarse {
    /// Whether it beats single precision here, at an order whose rounding stays below a thousandth.
    pub fn pays(n: usize) -> bool {
        #[cfg(target_arch = "x86_64")]
        let is_faster = V3::is_available();
        #[cfg(not(target_arch = "x86_64"))]
        let is_faster = false;
        is_faster && (256..=8192).contains(&n)
    }

    /// Takes the matrix of order `n` whose columns a function writes.
    pub fn load(&mut self, n: usize, write: impl Fn(usize, &mut [f32]) + Sync) {
        self.matrix.resize((n, n));
        let Columns { height, pieces, units } = &mut self.matrix;
        let columns = pieces.par_chunks_exact_mut(*height).zip(units).enumerate().with_min_len(64);
        columns.for_each_init(
            || vec![0.0; n],
            |entries, (j, (pieces, unit))| {
                write(j, entries);
                *unit = round(pieces, entries);
            },
        );
    }

    /// Adds `weight * matrix * vectors` to `out`.
    pub fn add(&mut self, out: MatMut<f32>, weight: f32, vectors: MatRef<f32>) {
        self.vectors.resize(vectors.shape());
        let Columns { height, pieces, units } = &mut self.vectors;
        for (k, (pieces, unit)) in pieces.chunks_exact_mut(*height).zip(units).enumerate() {
            *unit = weight * round(pieces, column(vectors, k));
        }
        out.par_row_chunks_mut(STRIP).enumerate().for_each(|(k, out)| {
            #[cfg(target_arch = "x86_64")]
            if let Some(simd) = V3::try_new() {
                return simd.vectorize(
                    #[inline(always)]
                    || self.add_strip(out, k * STRIP, simd),
                );
            }
            self.add_strip(out, k * STRIP, Plain);
        });
    }

    #[inline(always)]
    fn add_strip(&self, mut out: MatMut<f32>, first: usize, kernel: impl Kernel) {
        let (Self { matrix, vectors }, (rows, count)) = (self, out.shape());
        for k in (0..count).step_by(GROUP) {
            let (group, mut sums) = (vectors.some(k), [[[0; WIDTH]; STRIP / WIDTH]; GROUP]);
            let [these, those] = &mut sums;
            for (i, (this, that)) in (0..rows).step_by(WIDTH).zip(these.iter_mut().zip(those)) {
                [*this, *that] = kernel.tile(matrix.some(first + i), group);
            }
            for (k, sums) in (k..count).zip(&sums) {
                let (unit, parts) =
                    (vectors.units[k], sums.as_flattened().iter().zip(&matrix.units[first..]));
                for (out, (sum, own)) in column_mut(out.rb_mut(), k).iter_mut().zip(parts) {
                    *out += *sum as f32 * own * unit;
                }
            }
        }
    }
}

/// Writes a column at the common length, and returns the unit.
fn round(pieces: &mut [Piece], entries: &[f32]) -> f32 {
    /// Adding this rounds a number to a whole one, which then lies in the last bits of the sum.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let (whole, rest) = entries.as_chunks::<PIECE>();
    let last: [f32; PIECE] = from_fn(|k| rest.get(k).copied().unwrap_or(0.0));
    vectorised(
        #[inline(always)]
        || {
            let squares =
                whole.iter().fold(last.map(|v| v * v), |sums, part| from_fn(|k| sums[k] + part[k] * part[k]));
            let unit = squares.iter().sum::<f32>().sqrt().max(1e-18) / LENGTH;
            let scale = unit.recip();
            let piece =
                |part: &[f32; PIECE]| Piece(from_fn(|k| (part[k] * scale + ROUNDER).to_bits() as i16));
            pieces.iter_mut().zip(whole).for_each(|(out, part)| *out = piece(part));
            pieces[whole.len()..].fill(piece(&last));
            unit
        },
    )
}

trait Kernel: Copy {
    /// The inner product of each vector with each column.
    fn tile(self, columns: [&[Piece]; WIDTH], vectors: [&[Piece]; GROUP]) -> [[i32; WIDTH]; GROUP];
}

#[derive(Clone, Copy)]
struct Plain;

impl Kernel for Plain {
    fn tile(self, columns: [&[Piece]; WIDTH], vectors: [&[Piece]; GROUP]) -> [[i32; WIDTH]; GROUP] {
        let dot = |a: &[Piece], b: &[Piece]| {
            let pairs = a.iter().zip(b).flat_map(|(a, b)| a.0.into_iter().zip(b.0));
            pairs.fold(0, |sum: i32, (a, b)| sum.wrapping_add(i32::from(a) * i32::from(b)))
        };
        vectors.map(|vector| columns.map(|column| dot(column, vector)))
    }
}

#[cfg(target_arch = "x86_64")]
impl Kernel for V3 {
    #[inline(always)]
    fn tile(self, [a, b, c, d]: [&[Piece]; WIDTH], [u, v]: [&[Piece]; GROUP]) -> [[i32; WIDTH]; GROUP] {
        // Cut to one length, the slices need no checks of bounds in the loop.
        let (len, mut sums) = (a.len(), [[self.splat_i32x8(0); WIDTH]; GROUP]);
        let (columns, vectors) = ([a, &b[..len], &c[..len], &d[..len]], [&u[..len], &v[..len]]);
        for k in 0..len {
            for (sums, vector) in sums.iter_mut().zip(vectors) {
                for (sum, column) in sums.iter_mut().zip(columns) {
                    let (left, right) = (pulp::cast(column[k].0), pulp::cast(vector[k].0));
                    *sum = self
                        .wrapping_add_i32x8(*sum, self.multiply_wrapping_add_adjacent_i16x16(left, right));
                }
            }
        }
        let mut totals = [[0; WIDTH]; GROUP];
        for (totals, [a, b, c, d]) in totals.iter_mut().zip(sums) {
            let pairs = (self.horizontal_add_pack_i32x8(a, b), self.horizontal_add_pack_i32x8(c, d));
            let halves: [i32; 2 * WIDTH] = pulp::cast(self.horizontal_add_pack_i32x8(pairs.0, pairs.1));
            *totals = from_fn(|p| halves[p].wrapping_add(halves[WIDTH + p]));
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn both_kernels_agree_with_single_precision_to_three_digits() {
        let mut random = Random::new(1, "coarse");
        for (n, count) in [(1, 1), (2 * PIECE, GROUP), (301, 5)] {
            // The first column and the first vector are parallel, which gives the largest sum that there can be.
            let mut draw = |_, j: usize| {
                if j == 0 { 1.0 } else { (random.normal(0.0, 1.0) * (j % 4) as f64 * 1e3) as f32 }
            };
            let (matrix, vectors) = (Mat::from_fn(n, n, &mut draw), Mat::from_fn(n, count, &mut draw));
            let (mut coarse, mut out) = (Coarse::default(), Mat::zeros(n, count));
            coarse.load(n, |j, out| out.copy_from_slice(matrix.col_as_slice(j)));
            coarse.add(out.as_mut(), -2.0, vectors.as_ref());
            let exact = matrix.transpose() * &vectors;
            for (j, k) in (0..n).flat_map(|j| (0..count).map(move |k| (j, k))) {
                let size = 2.0 * matrix.col(j).norm_l2() * vectors.col(k).norm_l2();
                assert!((out[(j, k)] + 2.0 * exact[(j, k)]).abs() <= 1e-3 * size, "({j}, {k}) of {n}");
            }
            let mut plain = Mat::zeros(n.min(STRIP), count);
            coarse.add_strip(plain.as_mut(), 0, Plain);
            assert!(plain == out.subrows(0, n.min(STRIP)));
        }
    }
}
