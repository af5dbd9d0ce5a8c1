//! Periodic convolution with a fixed kernel, by FFT.

use std::ops::Range;
use std::sync::Arc;

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::sweep::vectorised;
use super::{Array, threads};

/// The rows that are transformed together. They fill whole cache lines of each column.
const BAND: usize = 8;

/// A kernel's transform, with the plans and their buffers.
#[derive(Clone)]
pub struct Convolution {
    plans: Plans,
    /// The kernel's transform, row by row.
    transfer: Arc<[Complex64]>,
    is_kernel_positive: bool,
    /// The transform of each column.
    spectrum: Vec<Complex64>,
    /// One for each share of the work.
    desks: Vec<Desk>,
}

#[derive(Clone)]
struct Plans {
    rows: usize,
    columns: usize,
    down: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    across: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
}

/// The buffers of one thread.
#[derive(Clone)]
struct Desk {
    column: Vec<f64>,
    band: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Convolution {
    /// The kernel is no larger than the signal, and is centred at half its rows and columns, rounded down.
    pub(crate) fn new(kernel: &Array, rows: usize, columns: usize) -> Self {
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let down = (real.plan_fft_forward(rows), real.plan_fft_inverse(rows));
        let across = (complex.plan_fft_forward(columns), complex.plan_fft_inverse(columns));
        let scratch = (down.0.get_scratch_len().max(down.1.get_scratch_len()))
            .max(across.0.get_inplace_scratch_len().max(across.1.get_inplace_scratch_len()));
        let (plans, frequencies) = (Plans { rows, columns, down, across }, rows / 2 + 1);
        let [band, scratch, mut spectrum] = [BAND.min(frequencies) * columns, scratch, frequencies * columns]
            .map(|len| vec![Complex64::ZERO; len]);
        let shares = threads::shares((4 * rows * columns / threads::SHARED_PASS).min(columns));
        let mut desks = vec![Desk { column: vec![0.0; rows], band, scratch }; shares];

        let ((height, width), mut wrapped) = (kernel.shape(), vec![0.0; rows * columns]);
        for (k, value) in kernel.entries().iter().enumerate() {
            let (i, j) =
                ((k % height + rows - height / 2) % rows, (k / height + columns - width / 2) % columns);
            wrapped[i + j * rows] = value / (rows * columns) as f64;
        }
        plans.transform_columns(&wrapped, &mut spectrum, &mut desks);
        let mut transfer: Vec<_> =
            (0..spectrum.len()).map(|k| spectrum[k / columns + k % columns * frequencies]).collect();
        plans.across.0.process_with_scratch(&mut transfer, &mut desks[0].scratch);
        let is_kernel_positive = kernel.find(|entry| entry < 0.0).is_none();
        Self { plans, transfer: transfer.into(), is_kernel_positive, spectrum, desks }
    }

    /// Writes the convolution of `signal` to `out`, or with `adjoint` adds its correlation.
    pub fn filter(&mut self, signal: &[f64], out: &mut [f64], adjoint: bool) {
        let Self { plans, transfer, is_kernel_positive, spectrum, desks } = self;
        let is_positive = plans.transform_columns(signal, spectrum, desks);
        let all = MatMut::from_column_major_slice_mut(spectrum, plans.rows / 2 + 1, plans.columns);
        plans.filter_rows(all, (transfer, adjoint), desks);
        // Rounding would leave tiny negative entries where the true ones are zero, outside a logarithm's domain.
        let least = if is_positive && *is_kernel_positive { 0.0 } else { f64::NEG_INFINITY };
        match adjoint {
            true => plans.restore_columns(spectrum, out, |old, new| old + new, desks),
            false => plans.restore_columns(
                spectrum,
                out,
                move |_, new| if new < least { least } else { new },
                desks,
            ),
        }
    }
}

/// Halves the desks, and gives the first half its share of a count.
fn halve(desks: &mut [Desk], count: usize) -> (&mut [Desk], &mut [Desk], usize) {
    let (half, all) = (desks.len() / 2, desks.len());
    let (first, second) = desks.split_at_mut(half);
    (first, second, count * half / all)
}

impl Plans {
    /// Says whether no entry is negative.
    fn transform_columns(&self, signal: &[f64], spectrum: &mut [Complex64], desks: &mut [Desk]) -> bool {
        let (rows, frequencies, mut is_positive) = (self.rows, self.rows / 2 + 1, true);
        let [Desk { column, scratch, .. }] = desks else {
            let (first, second, split) = halve(desks, signal.len() / rows);
            let (signals, spectra) =
                (signal.split_at(split * rows), spectrum.split_at_mut(split * frequencies));
            let both = rayon::join(
                || self.transform_columns(signals.0, spectra.0, first),
                || self.transform_columns(signals.1, spectra.1, second),
            );
            return both == (true, true);
        };
        for (given, transform) in signal.chunks_exact(rows).zip(spectrum.chunks_exact_mut(frequencies)) {
            column.copy_from_slice(given);
            is_positive = is_positive && column.iter().fold(true, |all, entry| all & (*entry >= 0.0));
            // It fails only on wrong lengths.
            let _ = self.down.0.process_with_scratch(column, transform, scratch);
        }
        is_positive
    }

    /// Takes each band of rows there and back while it is in the cache.
    fn filter_rows(
        &self,
        mut spectrum: MatMut<Complex64>,
        (transfer, adjoint): (&[Complex64], bool),
        desks: &mut [Desk],
    ) {
        let columns = self.columns;
        let [Desk { band, scratch, .. }] = desks else {
            let (first, second, split) = halve(desks, spectrum.nrows());
            let (spectra, transfers) = (spectrum.split_at_row_mut(split), transfer.split_at(split * columns));
            rayon::join(
                || self.filter_rows(spectra.0, (transfers.0, adjoint), first),
                || self.filter_rows(spectra.1, (transfers.1, adjoint), second),
            );
            return;
        };
        let sign = if adjoint { -1.0 } else { 1.0 };
        for (k, gains) in transfer.chunks(BAND * columns).enumerate() {
            let (rows, band) = (k * BAND..k * BAND + gains.len() / columns, &mut band[..gains.len()]);
            exchange(spectrum.rb_mut(), rows.clone(), band, |entry, slot| *slot = *entry);
            self.across.0.process_with_scratch(band, scratch);
            vectorised(
                #[inline(always)]
                || {
                    band.iter_mut()
                        .zip(gains)
                        .for_each(|(entry, gain)| *entry *= Complex64::new(gain.re, sign * gain.im))
                },
            );
            self.across.1.process_with_scratch(band, scratch);
            exchange(spectrum.rb_mut(), rows, band, |entry, slot| *entry = *slot);
        }
    }

    /// Transforms the columns back, and merges each entry with what `out` holds.
    fn restore_columns(
        &self,
        spectrum: &mut [Complex64],
        out: &mut [f64],
        merge: impl Fn(f64, f64) -> f64 + Copy + Send + Sync,
        desks: &mut [Desk],
    ) {
        let (rows, frequencies) = (self.rows, self.rows / 2 + 1);
        let [Desk { column, scratch, .. }] = desks else {
            let (first, second, split) = halve(desks, out.len() / rows);
            let (spectra, outs) =
                (spectrum.split_at_mut(split * frequencies), out.split_at_mut(split * rows));
            rayon::join(
                || self.restore_columns(spectra.0, outs.0, merge, first),
                || self.restore_columns(spectra.1, outs.1, merge, second),
            );
            return;
        };
        for (transform, out) in spectrum.chunks_exact_mut(frequencies).zip(out.chunks_exact_mut(rows)) {
            // The lengths are right, so the only complaint is about imaginary parts that rounding left
            // in the real frequencies, and the transform is done regardless.
            let _ = self.down.1.process_with_scratch(transform, column, scratch);
            out.iter_mut().zip(&*column).for_each(|(out, new)| *out = merge(*out, *new));
        }
    }
}

/// Pairs the entries in some rows with their slots in a band, which holds them row by row.
#[inline(always)]
fn exchange(
    spectrum: MatMut<Complex64>,
    rows: Range<usize>,
    band: &mut [Complex64],
    pair: impl Fn(&mut Complex64, &mut Complex64),
) {
    let columns = spectrum.ncols();
    for (j, column) in spectrum.subrows_mut(rows.start, rows.len()).col_iter_mut().enumerate() {
        let entries = column.try_as_col_major_mut().map_or(&mut [][..], |column| column.as_slice_mut());
        entries.iter_mut().enumerate().for_each(|(i, entry)| pair(entry, &mut band[i * columns + j]));
    }
}
