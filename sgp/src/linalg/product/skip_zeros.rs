//! Products with a dense array that happens to be mostly zeros, as projections often leave one.

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};
use pulp::Simd;

use super::operand::Onto;
use crate::linalg::storage::columns::{column, column_mut, for_columns, view, view_mut};
use crate::linalg::threads;
use crate::linalg::vector::sweep::{self, vectorised};

/// This many rows of the output stay in registers, and as many of the left side in the second-level cache.
const PANEL: usize = 32;
/// With fewer columns on the right, threads share the rows of the output.
const NARROW: usize = 16;
/// If each column of the left side is used fewer times than this, copying it into panels does not pay.
const USES_OF_A_PANEL: usize = 40;

/// One column of a panel. No vector load from it straddles two cache lines.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Piece([f64; PANEL]);

/// The entries of a matrix that are not zero, and room for panels.
#[derive(Debug, Clone, Default)]
pub(super) struct Compressed {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
    panels: Vec<Piece>,
}

/// Judges whether skipping zeros beats the dense kernel. Only speed depends on it.
pub(super) fn pays(left: MatRef<f64>, right: MatRef<f64>) -> bool {
    let (rows, columns) = right.shape();
    let most = if columns < NARROW { 1.0 / (columns + 1) as f64 } else { 0.25 };
    // For one column, reading four of the left side at once wins even if there is no zero.
    rows >= 64 && left.row_stride() == 1 && right.row_stride() == 1 && (columns == 1 || density(right) < most)
}

/// The share of a sample of the entries that are not zero.
pub(super) fn density(right: MatRef<f64>) -> f64 {
    const SAMPLES: usize = 256;
    let (rows, columns) = right.shape();
    let sampled = |k: usize| right[(k * 7919 % rows, k * 104_729 % 65_537 % columns)];
    (0..SAMPLES).filter(|&k| sampled(k) != 0.0).count() as f64 / SAMPLES as f64
}

/// Sets `out` to `onto + weight * left * right`.
pub(super) fn multiply(
    out: &mut [f64],
    onto: Onto,
    weight: f64,
    (left, right): (MatRef<f64>, MatRef<f64>),
    space: &mut Compressed,
) {
    let Compressed { ends, entries, panels } = space;
    ends.clear();
    entries.clear();
    for j in 0..right.ncols() {
        let values = column(right, j);
        sweep::find([values], |[value]| value != 0.0, |k| entries.push((k, weight * values[k])));
        ends.push(entries.len());
    }
    let (rows, sparse) = (left.nrows(), Sparse { ends, entries });
    if right.ncols() < NARROW {
        onto.prepare(out);
        let shares = threads::shares((rows / 512).min(rows * entries.len() / threads::SHARED_PASS));
        return by_columns(view_mut(out, rows), left, sparse, shares);
    }
    if entries.len() < USES_OF_A_PANEL * left.ncols() {
        return for_columns(out, rows, |j, out| {
            match onto {
                Onto::Zero => out.fill(0.0),
                Onto::Output => {}
                Onto::Entries(base) => out.copy_from_slice(&base[j * rows..][..rows]),
            }
            add_columns(out, left, sparse.column(j));
        });
    }
    let shares =
        if entries.len() * rows >= 16 * threads::SHARED_PASS { rayon::current_num_threads() } else { 1 };
    panels.resize(shares * left.ncols(), Piece([0.0; PANEL]));
    let base = if let Onto::Entries(base) = onto { Some(view(base, rows)) } else { None };
    by_panels(view_mut(out, rows), (base, matches!(onto, Onto::Output)), left, sparse, panels);
}

#[derive(Clone, Copy)]
struct Sparse<'a> {
    ends: &'a [usize],
    entries: &'a [(usize, f64)],
}

impl<'a> Sparse<'a> {
    #[inline(always)]
    fn column(self, j: usize) -> &'a [(usize, f64)] {
        &self.entries[if j == 0 { 0 } else { self.ends[j - 1] }..self.ends[j]]
    }
}

/// Adds whole columns of `left` to a narrow output.
///
/// The rows are split no further than the threads need, since memory delivers long runs fastest.
fn by_columns(mut out: MatMut<f64>, left: MatRef<f64>, right: Sparse, shares: usize) {
    let rows = left.nrows();
    if shares > 1 {
        let (half, middle) = (shares / 2, rows * (shares / 2) / shares);
        let (out, left) = (out.split_at_row_mut(middle), left.split_at_row(middle));
        threads::both(
            || by_columns(out.0, left.0, right, half),
            || by_columns(out.1, left.1, right, shares - half),
        );
        return;
    }
    (0..out.ncols()).for_each(|j| add_columns(column_mut(out.rb_mut(), j), left, right.column(j)));
}

/// Adds these multiples of columns, four at a time to spare loads and stores of the output.
fn add_columns(out: &mut [f64], left: MatRef<f64>, shares: &[(usize, f64)]) {
    let (rows, (batches, rest)) = (out.len(), shares.as_chunks::<4>());
    vectorised(
        #[inline(always)]
        || {
            for batch in batches {
                let [a, b, c, d] = batch.map(|(k, share)| (share, &column(left, k)[..rows]));
                for (i, out) in out.iter_mut().enumerate() {
                    *out += (a.0 * a.1[i] + b.0 * b.1[i]) + (c.0 * c.1[i] + d.0 * d.1[i]);
                }
            }
            for &(k, share) in rest {
                out.iter_mut().zip(column(left, k)).for_each(|(out, entry)| *out += share * entry);
            }
        },
    );
}

/// Works through panels of rows. The product is added to a base if there is one, or else kept output.
fn by_panels(
    mut out: MatMut<f64>,
    (base, keeps): (Option<MatRef<f64>>, bool),
    left: MatRef<f64>,
    right: Sparse,
    panels: &mut [Piece],
) {
    let (rows, shares) = (left.nrows(), panels.len() / left.ncols());
    if shares > 1 && rows > PANEL {
        let middle = rows.div_ceil(PANEL) * (shares / 2) / shares * PANEL;
        let (out, bases) = (out.split_at_row_mut(middle), base.map(|base| base.split_at_row(middle)).unzip());
        let (panels, left) = (panels.split_at_mut(shares / 2 * left.ncols()), left.split_at_row(middle));
        threads::both(
            || by_panels(out.0, (bases.0, keeps), left.0, right, panels.0),
            || by_panels(out.1, (bases.1, keeps), left.1, right, panels.1),
        );
        return;
    }
    for first in (0..rows).step_by(PANEL) {
        let (range, panel) = (first..rows.min(first + PANEL), &mut panels[..left.ncols()]);
        for (k, piece) in panel.iter_mut().enumerate() {
            piece.0[..range.len()].copy_from_slice(&column(left, k)[range.clone()]);
        }
        let base = base.map(|base| base.subrows(first, range.len()));
        let out = out.rb_mut().subrows_mut(first, range.len());
        pulp::Arch::new().dispatch(Panel { out, base, keeps, left: panel, right });
    }
}

/// One panel's rows of the product.
struct Panel<'a> {
    out: MatMut<'a, f64>,
    base: Option<MatRef<'a, f64>>,
    keeps: bool,
    left: &'a [Piece],
    right: Sparse<'a>,
}

impl pulp::WithSimd for Panel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for j in 0..self.out.ncols() {
            let mut sums = [0.0; PANEL];
            for &(k, share) in self.right.column(j) {
                let (share, entries) = (simd.splat_f64s(share), S::as_simd_f64s(&self.left[k].0).0);
                for (sum, entry) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(entries) {
                    *sum = simd.mul_add_e_f64s(share, *entry, *sum);
                }
            }
            let out = column_mut(self.out.rb_mut(), j).iter_mut().zip(sums);
            match self.base {
                Some(base) => out.zip(column(base, j)).for_each(|((out, sum), base)| *out = base + sum),
                None if self.keeps => out.for_each(|(out, sum)| *out += sum),
                None => out.for_each(|(out, sum)| *out = sum),
            }
        }
    }
}
