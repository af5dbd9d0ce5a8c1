//! Periodic convolution with a fixed kernel, by FFT.

use std::sync::Arc;

use nalgebra::{DMatrixView, DMatrixViewMut};
use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::Array;

/// The kernel's transform, the plans and their buffers.
#[derive(Clone)]
pub(crate) struct Convolution {
    columns: usize,
    down: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    across: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
    transfer: Arc<[Complex64]>,
    is_kernel_positive: bool,
    /// One row a frequency down the columns.
    spectrum: Vec<Complex64>,
    real_column: Vec<f64>,
    complex_column: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Convolution {
    /// The kernel is no larger than the signal, and is centred at half its rows and columns, rounded down.
    pub fn new(kernel: &Array, rows: usize, columns: usize) -> Self {
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let down = (real.plan_fft_forward(rows), real.plan_fft_inverse(rows));
        let across = (complex.plan_fft_forward(columns), complex.plan_fft_inverse(columns));
        let scratch = (down.0.get_scratch_len().max(down.1.get_scratch_len()))
            .max(across.0.get_inplace_scratch_len().max(across.1.get_inplace_scratch_len()));
        let mut this = Self {
            columns,
            down,
            across,
            transfer: Arc::new([]),
            is_kernel_positive: kernel.find(|entry| entry < 0.0).is_none(),
            spectrum: vec![Complex64::ZERO; (rows / 2 + 1) * columns],
            real_column: vec![0.0; rows],
            complex_column: vec![Complex64::ZERO; rows / 2 + 1],
            scratch: vec![Complex64::ZERO; scratch],
        };
        let ((height, width), mut wrapped) = (kernel.shape(), vec![0.0; rows * columns]);
        for (k, value) in kernel.entries().iter().enumerate() {
            let (i, j) =
                ((k % height + rows - height / 2) % rows, (k / height + columns - width / 2) % columns);
            wrapped[i + j * rows] = value / (rows * columns) as f64;
        }
        this.transform(DMatrixView::from_slice(&wrapped, rows, columns));
        this.transfer = this.spectrum.as_slice().into();
        this
    }

    /// Writes the convolution of `signal`, or with `adjoint` its correlation.
    pub fn filter(&mut self, signal: DMatrixView<f64>, mut out: DMatrixViewMut<f64>, adjoint: bool) {
        self.transform(signal);
        for (entry, gain) in self.spectrum.iter_mut().zip(self.transfer.iter()) {
            *entry *= if adjoint { gain.conj() } else { *gain };
        }
        self.across.1.process_with_scratch(&mut self.spectrum, &mut self.scratch);
        // Rounding would leave tiny negative entries where the true ones are zero, outside a logarithm's domain.
        let is_positive = |column: &[f64]| column.iter().fold(true, |all, entry| all & (*entry >= 0.0));
        let keeps_sign = !adjoint
            && self.is_kernel_positive
            && signal.column_iter().all(|column| is_positive(column.as_slice()));
        for (j, mut out) in out.column_iter_mut().enumerate() {
            for (entry, row) in self.complex_column.iter_mut().zip(self.spectrum.chunks_exact(self.columns)) {
                *entry = row[j];
            }
            // The lengths are right, so the only complaint is about imaginary parts that rounding left
            // in the real frequencies, and the transform is done regardless.
            let _ = self.down.1.process_with_scratch(
                &mut self.complex_column,
                out.as_mut_slice(),
                &mut self.scratch,
            );
            if keeps_sign {
                out.as_mut_slice()
                    .iter_mut()
                    .for_each(|entry| *entry = if *entry < 0.0 { 0.0 } else { *entry });
            }
        }
    }

    fn transform(&mut self, signal: DMatrixView<f64>) {
        for (j, column) in signal.column_iter().enumerate() {
            self.real_column.copy_from_slice(column.as_slice());
            // It fails only on wrong lengths.
            let _ = self.down.0.process_with_scratch(
                &mut self.real_column,
                &mut self.complex_column,
                &mut self.scratch,
            );
            for (entry, row) in self.complex_column.iter().zip(self.spectrum.chunks_exact_mut(self.columns)) {
                row[j] = *entry;
            }
        }
        self.across.0.process_with_scratch(&mut self.spectrum, &mut self.scratch);
    }
}
