//! A Chebyshev polynomial of a matrix, times approximate eigenvectors, in low precision.
//!
//! With S v = μ v + ρ, write Tₖ(S) v = Tₖ(μ) v + eₖ. Then eₖ₊₁ = 2 S eₖ − eₖ₋₁ + 2 Tₖ(μ) ρ. Only e needs
//! products, and its rounding is relative to the residual ρ, so the vectors still reach double precision.

use std::cmp::Reverse;

use faer::{Mat, MatRef};

use super::ritz::Pairs;
use crate::linalg::factor::dense::refill;
use crate::linalg::product::bundle;
use crate::linalg::product::coarse::{self, Coarse};
use crate::linalg::storage::columns::{column, for_columns};
use crate::linalg::vector::sweep::vectorised;

/// A polynomial for each vector, which is small within `radius` of `centre`.
pub(super) struct Polynomials<'a> {
    pub centre: f64,
    pub radius: f64,
    pub degrees: &'a [usize],
    /// Whether they grow so little that three digits of S will do.
    pub are_gentle: bool,
}

/// Room for S = (Z − centre) / radius, for the residuals' directions, and for two terms of the recurrence.
pub(super) struct Filter {
    shifted: Vec<f32>,
    coarse: Coarse,
    blocks: [Mat<f32>; 3],
}

impl Filter {
    pub fn new() -> Self {
        Self { shifted: Vec::new(), coarse: Coarse::default(), blocks: [Mat::new(), Mat::new(), Mat::new()] }
    }

    /// Writes each vector times its polynomial, and returns how many there are up to the last that changed.
    ///
    /// One that would grow is scaled to keep its part along the vector.
    pub fn apply(
        &mut self,
        matrix: MatRef<f64>,
        pairs: &Pairs,
        Polynomials { centre, radius, degrees, are_gentle }: Polynomials,
        out: &mut Mat<f64>,
    ) -> usize {
        let (Pairs { values, vectors, images, residuals, .. }, (n, width)) = (pairs, pairs.vectors.shape());
        let is_coarse = are_gentle && Coarse::pays(n);
        let shift = |j: usize, out: &mut [f32]| narrow(out, (matrix, j), centre, radius);
        if is_coarse {
            self.coarse.load(n, shift);
        } else {
            crate::memory::fit(&mut self.shifted, n * n);
            for_columns(&mut self.shifted, n, shift);
        }
        refill(out, (n, width), |i, j| vectors[(i, j)]);

        // With the highest degrees first, the columns that go on are always the first.
        let mut order: Vec<usize> = (0..width).collect();
        order.sort_by_key(|&j| Reverse(degrees[j]));
        let group = if is_coarse { coarse::GROUP } else { bundle::GROUP };
        let reaching = |degree: usize| {
            order.partition_point(|&j| degrees[j] >= degree).next_multiple_of(group).min(width)
        };
        // Each column of e is in units of its residual.
        let direction = |i, j: usize| {
            (images[(i, j)] - values[j] * vectors[(i, j)]) / residuals[j].max(f64::MIN_POSITIVE)
        };
        let ([directions, older, newer], mut count) = (&mut self.blocks, reaching(1));
        refill(directions, (n, count), |i, k| direction(i, order[k]) as f32);
        refill(older, (n, count), |_, _| 0.0);
        refill(newer, (n, count), |i, k| directions[(i, k)]);
        let place = |k: usize| (values[order[k]] - centre) / radius;
        let mut gains: Vec<(f64, f64)> = (0..count).map(|k| (1.0, place(k))).collect();
        for degree in 1.. {
            for k in reaching(degree + 1)..count {
                let (j, size) = (order[k], gains[k].1.abs().max(1.0));
                let (own, share) = (gains[k].1 / size, residuals[j] / radius / size);
                let entries = out.col_as_slice_mut(j).iter_mut().zip(newer.col_as_slice(k));
                entries.for_each(|(entry, error)| *entry = own * *entry + share * f64::from(*error));
            }
            count = reaching(degree + 1);
            if count == 0 {
                break;
            }
            for (k, (earlier, gain)) in gains[..count].iter_mut().enumerate() {
                let (push, entries) = (2.0 * *gain as f32, older.col_as_slice_mut(k).iter_mut());
                entries
                    .zip(directions.col_as_slice(k))
                    .for_each(|(entry, direction)| *entry = push * direction - *entry);
                (*earlier, *gain) = (*gain, 2.0 * place(k) * *gain - *earlier);
            }
            let (sums, terms) = (older.subcols_mut(0, count), newer.subcols(0, count));
            if is_coarse {
                self.coarse.add(sums, 2.0, terms);
            } else {
                bundle::add(sums, 2.0, MatRef::from_column_major_slice(&self.shifted, n, n), terms);
            }
            std::mem::swap(older, newer);
        }
        order[..reaching(1)].iter().max().map_or(0, |last| last + 1)
    }
}

/// Writes column j of S.
fn narrow(out: &mut [f32], (matrix, j): (MatRef<f64>, usize), centre: f64, radius: f64) {
    let (entries, scale) = (column(matrix, j), radius.recip());
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(entries).for_each(|(out, entry)| *out = (entry * scale) as f32),
    );
    out[j] = ((entries[j] - centre) * scale) as f32;
}
