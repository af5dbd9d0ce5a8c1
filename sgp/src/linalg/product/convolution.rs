//! Periodic convolution with a fixed kernel, by FFT.
//!
//! Two real columns are transformed as one complex column, and taken apart on their way into the rows.

use std::sync::Arc;

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};
use nalgebra::DMatrix;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::linalg::storage::columns::{column, column_mut};
use crate::linalg::threads;
use crate::linalg::vector::sweep::vectorised;

/// The columns that are transformed together. They fill whole cache lines of each row.
const BAND: usize = 8;
/// About this many entries of the spectrum go there and back while they are in the first-level cache.
const CACHED: usize = 512;

/// A kernel's transform, with the plans and their buffers.
#[derive(Clone)]
pub struct Convolution {
    plans: Plans,
    /// The kernel's transform, row by row.
    transfer: Arc<[Complex64]>,
    is_kernel_positive: bool,
    /// Twice the first half of each column's transform, row by row.
    spectrum: Vec<Complex64>,
    /// One for each share of the work.
    desks: Vec<Desk>,
}

/// Each transform, forwards and back.
#[derive(Clone)]
struct Plans {
    rows: usize,
    columns: usize,
    down: [Arc<dyn Fft<f64>>; 2],
    across: [Arc<dyn Fft<f64>>; 2],
}

/// The buffers of one thread.
#[derive(Clone)]
struct Desk {
    /// The columns of a band, in pairs.
    pairs: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Convolution {
    /// The kernel is no larger than the signal, and is centred at half its rows and columns, rounded down.
    pub(crate) fn new(kernel: &DMatrix<f64>, rows: usize, columns: usize) -> Self {
        let mut planner = FftPlanner::new();
        let [down, across] =
            [rows, columns].map(|len| [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)]);
        let scratch =
            down.iter().chain(&across).map(|plan| plan.get_inplace_scratch_len()).fold(0, usize::max);
        let (plans, frequencies) = (Plans { rows, columns, down, across }, rows / 2 + 1);
        let [pairs, scratch, mut spectrum] =
            [BAND.min(columns).div_ceil(2) * rows, scratch, frequencies * columns]
                .map(|len| vec![Complex64::ZERO; len]);
        let shares = threads::shares((4 * rows * columns / threads::SHARED_PASS).min(columns));
        // With several desks for each thread, one that runs slowly holds the others up less.
        let mut desks = vec![Desk { pairs, scratch }; if shares > 1 { (4 * shares).min(columns) } else { 1 }];

        let ((height, width), mut wrapped) = (kernel.shape(), vec![0.0; rows * columns]);
        for (k, value) in kernel.iter().enumerate() {
            let (i, j) =
                ((k % height + rows - height / 2) % rows, (k / height + columns - width / 2) % columns);
            wrapped[i + j * rows] = value / (4 * rows * columns) as f64;
        }
        plans.transform_columns(&wrapped, plans.transposed(&mut spectrum), &mut desks);
        let mut transfer = spectrum.clone();
        plans.across[0].process_with_scratch(&mut transfer, &mut desks[0].scratch);
        let is_kernel_positive = !kernel.iter().any(|&entry| entry < 0.0);
        Self { plans, transfer: transfer.into(), is_kernel_positive, spectrum, desks }
    }

    /// Writes the convolution of `signal` to `out`, or with `adjoint` adds its correlation.
    pub fn filter(&mut self, signal: &[f64], out: &mut [f64], adjoint: bool) {
        let Self { plans, transfer, is_kernel_positive, spectrum, desks } = self;
        let is_positive = plans.transform_columns(signal, plans.transposed(spectrum), desks);
        plans.filter_rows(spectrum, (transfer, adjoint), desks);
        // Rounding would leave tiny negative entries where the true ones are zero, outside a logarithm's domain.
        let least = if is_positive && *is_kernel_positive { 0.0 } else { f64::NEG_INFINITY };
        let (spectrum, floored) =
            (plans.transposed(spectrum), move |_, new| if new < least { least } else { new });
        match adjoint {
            true => plans.restore_columns(spectrum.as_ref(), out, |old, new| old + new, desks),
            false => plans.restore_columns(spectrum.as_ref(), out, floored, desks),
        }
    }
}

/// Halves the desks, and gives the first half its share of a count.
fn halve(desks: &mut [Desk], count: usize) -> (&mut [Desk], &mut [Desk], usize) {
    let (half, all) = (desks.len() / 2, desks.len());
    let (first, second) = desks.split_at_mut(half);
    (first, second, count * half / all)
}

/// Halves the desks, and gives the first half its share of some columns. No pair is parted, so threads change no bit.
fn halve_pairs(desks: &mut [Desk], columns: usize) -> (&mut [Desk], &mut [Desk], usize) {
    let (first, second, pairs) = halve(desks, columns / 2);
    (first, second, 2 * pairs)
}

impl Plans {
    /// The spectrum, with a column for each frequency.
    fn transposed<'a>(&self, spectrum: &'a mut [Complex64]) -> MatMut<'a, Complex64> {
        MatMut::from_column_major_slice_mut(spectrum, self.columns, self.rows / 2 + 1)
    }

    /// Says whether no entry is negative.
    fn transform_columns(&self, signal: &[f64], mut spectrum: MatMut<Complex64>, desks: &mut [Desk]) -> bool {
        let (rows, mut is_positive) = (self.rows, true);
        let [Desk { pairs, scratch }] = desks else {
            let (first, second, split) = halve_pairs(desks, spectrum.nrows());
            let (signals, spectra) = (signal.split_at(split * rows), spectrum.split_at_row_mut(split));
            let both = threads::both(
                || self.transform_columns(signals.0, spectra.0, first),
                || self.transform_columns(signals.1, spectra.1, second),
            );
            return both == (true, true);
        };
        for (k, band) in signal.chunks(BAND * rows).enumerate() {
            let width = band.len() / rows;
            let pairs = &mut pairs[..width.div_ceil(2) * rows];
            is_positive &= vectorised(
                #[inline(always)]
                || pack(pairs, band, rows),
            );
            self.down[0].process_with_scratch(pairs, scratch);
            vectorised(
                #[inline(always)]
                || match spectrum.rb_mut().get_mut(k * BAND.., ..) {
                    // A constant width unrolls the loop, so that many cache lines are on their way at once.
                    rest if width == BAND => untangle(rest.subrows_mut(0, BAND), pairs, rows),
                    rest => untangle(rest, pairs, rows),
                },
            );
        }
        is_positive
    }

    fn filter_rows(
        &self,
        spectrum: &mut [Complex64],
        (transfer, adjoint): (&[Complex64], bool),
        desks: &mut [Desk],
    ) {
        let columns = self.columns;
        let [Desk { scratch, .. }] = desks else {
            let (first, second, split) = halve(desks, spectrum.len() / columns);
            let (spectra, transfers) =
                (spectrum.split_at_mut(split * columns), transfer.split_at(split * columns));
            threads::both(
                || self.filter_rows(spectra.0, (transfers.0, adjoint), first),
                || self.filter_rows(spectra.1, (transfers.1, adjoint), second),
            );
            return;
        };
        let (sign, len) = (if adjoint { -1.0 } else { 1.0 }, CACHED.next_multiple_of(columns));
        for (rows, gains) in spectrum.chunks_mut(len).zip(transfer.chunks(len)) {
            self.across[0].process_with_scratch(rows, scratch);
            let entries = rows.iter_mut().zip(gains);
            vectorised(
                #[inline(always)]
                || entries.for_each(|(entry, gain)| *entry *= Complex64::new(gain.re, sign * gain.im)),
            );
            self.across[1].process_with_scratch(rows, scratch);
        }
    }

    /// Transforms the columns back, and merges each entry with what `out` holds.
    fn restore_columns(
        &self,
        spectrum: MatRef<Complex64>,
        out: &mut [f64],
        merge: impl Fn(f64, f64) -> f64 + Copy + Send + Sync,
        desks: &mut [Desk],
    ) {
        let rows = self.rows;
        let [Desk { pairs, scratch }] = desks else {
            let (first, second, split) = halve_pairs(desks, spectrum.nrows());
            let (spectra, outs) = (spectrum.split_at_row(split), out.split_at_mut(split * rows));
            threads::both(
                || self.restore_columns(spectra.0, outs.0, merge, first),
                || self.restore_columns(spectra.1, outs.1, merge, second),
            );
            return;
        };
        for (k, band) in out.chunks_mut(BAND * rows).enumerate() {
            let width = band.len() / rows;
            let pairs = &mut pairs[..width.div_ceil(2) * rows];
            vectorised(
                #[inline(always)]
                || match spectrum.get(k * BAND.., ..) {
                    rest if width == BAND => tangle(pairs, rest.subrows(0, BAND), rows),
                    rest => tangle(pairs, rest, rows),
                },
            );
            self.down[1].process_with_scratch(pairs, scratch);
            vectorised(
                #[inline(always)]
                || unpack(band, pairs, rows, merge),
            );
        }
    }
}

/// Makes two columns one complex column, and says whether no entry is negative. An odd column is its own partner.
#[inline(always)]
fn pack(pairs: &mut [Complex64], band: &[f64], rows: usize) -> bool {
    for (pair, two) in pairs.chunks_exact_mut(rows).zip(band.chunks(2 * rows)) {
        for ((entry, re), im) in pair.iter_mut().zip(two).zip(&two[two.len() - rows..]) {
            *entry = Complex64::new(*re, *im);
        }
    }
    band.iter().fold(true, |all, entry| all & (*entry >= 0.0))
}

#[inline(always)]
fn unpack(band: &mut [f64], pairs: &[Complex64], rows: usize, merge: impl Fn(f64, f64) -> f64) {
    for (pair, two) in pairs.chunks_exact(rows).zip(band.chunks_mut(2 * rows)) {
        let (first, second) = two.split_at_mut(rows);
        first.iter_mut().zip(pair).for_each(|(out, entry)| *out = merge(*out, entry.re));
        second.iter_mut().zip(pair).for_each(|(out, entry)| *out = merge(*out, entry.im));
    }
}

/// A real column's transform is its own conjugate at the opposite frequency, which tells the two of a pair apart.
#[inline(always)]
fn untangle(mut spectrum: MatMut<Complex64>, pairs: &[Complex64], rows: usize) {
    for k in 0..spectrum.ncols() {
        let (opposite, out) = (if k == 0 { 0 } else { rows - k }, column_mut(spectrum.rb_mut(), k));
        for (j, two) in out.chunks_mut(2).enumerate() {
            let (own, other) = (pairs[j * rows + k], pairs[j * rows + opposite]);
            two[two.len() - 1] = Complex64::new(own.im + other.im, other.re - own.re);
            two[0] = own + other.conj();
        }
    }
}

#[inline(always)]
fn tangle(pairs: &mut [Complex64], spectrum: MatRef<Complex64>, rows: usize) {
    for k in 0..spectrum.ncols() {
        let opposite = if k == 0 { 0 } else { rows - k };
        for (j, two) in column(spectrum, k).chunks(2).enumerate() {
            let (first, second) = (two[0], two[two.len() - 1]);
            pairs[j * rows + opposite] = Complex64::new(first.re + second.im, second.re - first.im);
            pairs[j * rows + k] = Complex64::new(first.re - second.im, first.im + second.re);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn agrees_with_the_plain_sum_for_odd_and_even_sizes_and_any_threads() {
        let mut random = Random::new(1, "convolution");
        for (rows, columns) in [(1, 1), (1, 6), (7, 1), (2, 2), (9, 8), (12, 19), (181, 203), (20_000, 3)] {
            let (height, width) = (rows.min(3), columns.min(2));
            let mut draw = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| random.uniform(-1.0, 1.0));
            let (kernel, signal, other) = (draw(height, width), draw(rows, columns), draw(rows, columns));
            let expected = DMatrix::from_fn(rows, columns, |i, j| {
                let term = |p, q, weight: f64| {
                    weight
                        * signal
                            [((i + rows + height / 2 - p) % rows, (j + columns + width / 2 - q) % columns)]
                };
                kernel.map_with_location(term).sum()
            });
            let filtered = |threads| {
                let (mut image, mut back) = (signal.clone(), signal.clone());
                let work = || {
                    let mut convolution = Convolution::new(&kernel, rows, columns);
                    convolution.filter(signal.as_slice(), image.as_mut_slice(), false);
                    convolution.filter(other.as_slice(), back.as_mut_slice(), true);
                };
                threads::limited(Some(threads), work).unwrap();
                (image, back)
            };
            let (image, back) = filtered(2);
            assert!((&image - &expected).amax() < 1e-13, "{rows}×{columns}");
            assert!((expected.dot(&other) - signal.dot(&(&back - &signal))).abs() < 1e-10);
            assert!((image, back) == filtered(1));
        }
    }
}
