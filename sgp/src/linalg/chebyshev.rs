//! A Chebyshev polynomial of a matrix, times approximate eigenvectors, in single precision.
//!
//! With S v = μ v + ρ, write Tₖ(S) v = Tₖ(μ) v + eₖ. Then eₖ₊₁ = 2 S eₖ − eₖ₋₁ + 2 Tₖ(μ) ρ. Only e needs
//! products, and its rounding is relative to the residual ρ, so the vectors still reach double precision.

use faer::{Mat, MatRef};

use super::dense::refill;
use super::product::column;
use super::sweep::vectorised;
use super::{dots, threads};

/// Ritz pairs of the matrix, with its images of their vectors and the norms of their residuals.
#[derive(Clone, Copy)]
pub(super) struct Pairs<'a> {
    pub values: &'a [f64],
    pub vectors: MatRef<'a, f64>,
    pub images: MatRef<'a, f64>,
    pub residuals: &'a [f64],
}

/// Room for S = (Z − centre) / radius, for the residuals' directions, and for two terms of the recurrence.
pub(super) struct Filter {
    shifted: Vec<f32>,
    blocks: [Mat<f32>; 3],
}

impl Filter {
    pub fn new() -> Self {
        Self { shifted: Vec::new(), blocks: [Mat::new(), Mat::new(), Mat::new()] }
    }
    /// Writes T(S) times the vectors, for the polynomial of this degree that is small within `radius` of `centre`.
    pub fn apply(
        &mut self,
        matrix: MatRef<f64>,
        pairs: Pairs,
        (centre, radius): (f64, f64),
        degree: usize,
        out: &mut Mat<f64>,
    ) {
        let (Pairs { values, vectors, images, residuals }, (n, width)) = (pairs, pairs.vectors.shape());
        super::fit(&mut self.shifted, n * n);
        narrow(&mut self.shifted, 0, matrix, centre, radius);
        let shifted = MatRef::from_column_major_slice(&self.shifted, n, n);

        // Each column of e is in units of its residual.
        let direction = |i, j: usize| {
            (images[(i, j)] - values[j] * vectors[(i, j)]) / residuals[j].max(f64::MIN_POSITIVE)
        };
        let [directions, older, newer] = &mut self.blocks;
        refill(directions, (n, width), |i, j| direction(i, j) as f32);
        refill(older, (n, width), |_, _| 0.0);
        refill(newer, (n, width), |i, j| directions[(i, j)]);
        let mut gains: Vec<(f64, f64)> =
            values.iter().map(|value| (1.0, (value - centre) / radius)).collect();
        for _ in 1..degree {
            for (j, (earlier, gain)) in gains.iter_mut().enumerate() {
                let (push, entries) = (2.0 * *gain as f32, older.col_as_slice_mut(j).iter_mut());
                entries
                    .zip(directions.col_as_slice(j))
                    .for_each(|(entry, direction)| *entry = push * direction - *entry);
                (*earlier, *gain) = (*gain, 2.0 * (values[j] - centre) / radius * *gain - *earlier);
            }
            dots::add(older.as_mut(), 2.0, shifted, newer.as_ref());
            std::mem::swap(older, newer);
        }
        refill(out, (n, width), |i, j| {
            gains[j].1 * vectors[(i, j)] + residuals[j] / radius * f64::from(newer[(i, j)])
        });
    }
}

/// Writes the columns of S from `first` on.
fn narrow(out: &mut [f32], first: usize, matrix: MatRef<f64>, centre: f64, radius: f64) {
    let (n, len) = (matrix.nrows(), out.len());
    if len > n.max(threads::SHARED_PASS) {
        let (half, (left, right)) = (len / n / 2, out.split_at_mut(len / n / 2 * n));
        rayon::join(
            || narrow(left, first, matrix, centre, radius),
            || narrow(right, first + half, matrix, centre, radius),
        );
        return;
    }
    for (j, out) in (first..).zip(out.chunks_exact_mut(n)) {
        let (entries, scale) = (column(matrix, j), radius.recip());
        vectorised(
            #[inline(always)]
            || out.iter_mut().zip(entries).for_each(|(out, entry)| *out = (entry * scale) as f32),
        );
        out[j] = ((entries[j] - centre) * scale) as f32;
    }
}
