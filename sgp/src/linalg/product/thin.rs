//! Large symmetric matrices from thin factors.
//!
//! Each entry is computed twice, to the same bits. That costs less than a second pass to copy one triangle.

use std::array::from_fn;

use faer::MatRef;
use pulp::Simd;
use rayon::prelude::*;

use crate::linalg::storage::layout::Layout;
use crate::linalg::threads::SHARED_PASS;

/// With more columns in the factors, or fewer rows, computing one triangle is cheaper.
const WIDEST: usize = 32;
const LEAST_ORDER: usize = 64;
/// The rows and the columns of the tile that stays in registers.
const HEIGHT: usize = 8;
const WIDTH: usize = 6;

/// Consecutive entries of a factor's column. No vector load from them straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Piece([f64; HEIGHT]);

/// Whether a factor has a shape for this module.
pub(super) fn suits(factor: MatRef<f64>) -> bool {
    (1..=WIDEST).contains(&factor.ncols()) && factor.nrows() >= LEAST_ORDER
}

/// Writes `weight * tall * tallᵀ`.
pub(super) fn write_square(out: &mut [f64], weight: f64, tall: MatRef<f64>) {
    write((out, Layout::default()), None, weight, [(tall, tall)]);
}

/// Writes `base + weight * (left * rightᵀ + right * leftᵀ)`, at least where the layout reads it.
pub(super) fn write_pairs(
    out: (&mut [f64], Layout),
    base: &[f64],
    weight: f64,
    left: MatRef<f64>,
    right: MatRef<f64>,
) {
    write(out, Some(base), weight, [(left, right), (right, left)]);
}

fn write<const N: usize>(
    (out, layout): (&mut [f64], Layout),
    base: Option<&[f64]>,
    weight: f64,
    products: [(MatRef<f64>, MatRef<f64>); N],
) {
    let (n, depth) = products[0].0.shape();
    let packed = products.map(|(left, _)| {
        let piece = |place: usize| Piece(rows(left, place / depth * HEIGHT, place % depth));
        (0..n.div_ceil(HEIGHT) * depth).map(piece).collect::<Vec<_>>()
    });
    let strips = out.par_chunks_mut(WIDTH * n).enumerate().with_min_len(SHARED_PASS.div_ceil(4 * WIDTH * n));
    strips.for_each(|(strip, out)| {
        let first = strip * WIDTH;
        let mut right = [[[0.0; WIDTH]; WIDEST]; N];
        for (shares, (_, factor)) in right.iter_mut().zip(products) {
            shares[..depth].iter_mut().enumerate().for_each(|(k, shares)| *shares = rows(factor, first, k));
        }
        let pieces = layout.height(first + WIDTH - 1, n).div_ceil(HEIGHT) * depth;
        let (left, right) =
            (packed.each_ref().map(|all| &all[..pieces]), right.each_ref().map(|all| &all[..depth]));
        let base = base.map(|base| &base[first * n..][..out.len()]);
        pulp::Arch::new().dispatch(Strip { out, base, weight, n, left, right });
    });
}

/// Some entries of column k, from the row `first` on. Past the end the last is repeated.
#[inline(always)]
fn rows<const COUNT: usize>(factor: MatRef<f64>, first: usize, k: usize) -> [f64; COUNT] {
    // The factor may be a transpose, whose columns are not slices.
    let entries = factor.col(k).try_as_col_major().map(|column| column.as_slice());
    let whole = entries.and_then(|entries| entries.get(first..)?.first_chunk().copied());
    whole.unwrap_or_else(|| from_fn(|i| factor[((first + i).min(factor.nrows() - 1), k)]))
}

/// Up to [`WIDTH`] columns of the result, as far down as `left` reaches.
struct Strip<'a, const N: usize> {
    out: &'a mut [f64],
    base: Option<&'a [f64]>,
    weight: f64,
    n: usize,
    left: [&'a [Piece]; N],
    right: [&'a [[f64; WIDTH]]; N],
}

impl<const N: usize> pulp::WithSimd for Strip<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, base, weight, n, left, right } = self;
        let (depth, width) = (right[0].len(), out.len() / n);
        for (row, first) in (0..n).step_by(HEIGHT).enumerate().take(left[0].len() / depth) {
            let mut sums = tile(simd, &left[0][row * depth..], right[0]);
            // Each product has its own sums, so that an entry and its mirror image add the same two numbers.
            for k in 1..N {
                let more = tile(simd, &left[k][row * depth..], right[k]);
                sums.as_flattened_mut()
                    .iter_mut()
                    .zip(more.as_flattened())
                    .for_each(|(sum, more)| *sum += more);
            }
            for (j, sums) in sums.iter().enumerate().take(width) {
                let start = j * n + first;
                // A constant length makes the usual store one of whole vectors.
                if first + HEIGHT <= n {
                    store(&mut out[start..][..HEIGHT], base.map(|base| &base[start..]), weight, sums);
                } else {
                    store(&mut out[start..][..n - first], base.map(|base| &base[start..]), weight, sums);
                }
            }
        }
    }
}

#[inline(always)]
fn tile<S: Simd>(simd: S, left: &[Piece], right: &[[f64; WIDTH]]) -> [[f64; HEIGHT]; WIDTH] {
    let mut sums = [[0.0; HEIGHT]; WIDTH];
    for (piece, shares) in left.iter().zip(right) {
        for (sums, share) in sums.iter_mut().zip(shares) {
            for (sum, entry) in S::as_mut_simd_f64s(sums).0.iter_mut().zip(S::as_simd_f64s(&piece.0).0) {
                *sum = simd.mul_add_e_f64s(simd.splat_f64s(*share), *entry, *sum);
            }
        }
    }
    sums
}

#[inline(always)]
fn store(out: &mut [f64], base: Option<&[f64]>, weight: f64, sums: &[f64; HEIGHT]) {
    let mut entries = sums.map(|sum| weight * sum);
    if let Some(base) = base {
        entries.iter_mut().zip(&base[..out.len()]).for_each(|(entry, base)| *entry += base);
    }
    out.copy_from_slice(&entries[..out.len()]);
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::linalg::random::Random;
    use crate::linalg::storage::columns::view;

    #[test]
    fn agrees_with_nalgebra_and_is_symmetric_to_the_bit() {
        let mut random = Random::new(1, "thin");
        for (n, depth) in [(1, 1), (48, WIDEST), (67, 3), (301, 19)] {
            let mut draw = |columns| DMatrix::from_fn(n, columns, |_, _| random.uniform(-1.0, 1.0));
            let (left, right, half, mut out) = (draw(depth), draw(depth), draw(n), draw(n));
            let (base, [l, r]) = (&half + half.transpose(), [&left, &right].map(|m| view(m.as_slice(), n)));
            write_pairs((out.as_mut_slice(), Layout::default()), base.as_slice(), 0.3, l, r);
            let product = &left * right.transpose();
            assert!((&out - &base - 0.3 * (&product + product.transpose())).amax() < 1e-14);
            assert_eq!(out, out.transpose());
            let (layout, mut half, mut whole) = (Layout::symmetric(n), draw(n), draw(n));
            write_pairs((half.as_mut_slice(), layout), base.as_slice(), 0.3, l, r);
            layout.unfold(whole.as_mut_slice(), half.as_slice());
            assert_eq!(whole, out);
            write_square(out.as_mut_slice(), -0.7, l);
            assert!((&out + 0.7 * &left * left.transpose()).amax() < 1e-14);
            assert_eq!(out, out.transpose());
        }
    }
}
