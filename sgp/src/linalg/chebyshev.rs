//! A Chebyshev polynomial of a matrix, times approximate eigenvectors, in single precision.
//!
//! With S v = μ v + ρ, write Tₖ(S) v = Tₖ(μ) v + eₖ. Then eₖ₊₁ = 2 S eₖ − eₖ₋₁ + 2 Tₖ(μ) ρ. Only e needs
//! products, and its rounding is relative to the residual ρ, so the vectors still reach double precision.

use std::cmp::Reverse;

use faer::{Mat, MatRef};

use super::dense::refill;
use super::product::{column, for_columns};
use super::ritz::Pairs;
use super::sweep::vectorised;
use super::{ceiling, dots};

/// Room for S = (Z − centre) / radius, for the residuals' directions, and for two terms of the recurrence.
pub(super) struct Filter {
    shifted: Vec<f32>,
    blocks: [Mat<f32>; 3],
    /// The vectors that the last call changed, in the order in which the first block then holds their e.
    changed: Vec<Change>,
}

/// Vector number `index` became `own` · v + `share` · e.
#[derive(Clone, Copy, Default)]
struct Change {
    index: usize,
    own: f64,
    share: f64,
}

impl Filter {
    pub fn new() -> Self {
        Self { shifted: Vec::new(), blocks: [Mat::new(), Mat::new(), Mat::new()], changed: Vec::new() }
    }

    /// Writes each vector times the polynomial of its degree that is small within `radius` of `centre`.
    ///
    /// One that would grow is scaled to keep its part along the vector.
    pub fn apply(
        &mut self,
        matrix: MatRef<f64>,
        pairs: &Pairs,
        (centre, radius): (f64, f64),
        degrees: &[usize],
        out: &mut Mat<f64>,
    ) {
        let (Pairs { values, vectors, images, residuals, .. }, (n, width)) = (pairs, pairs.vectors.shape());
        super::fit(&mut self.shifted, n * n);
        narrow(&mut self.shifted, matrix, centre, radius);
        let shifted = MatRef::from_column_major_slice(&self.shifted, n, n);
        refill(out, (n, width), |i, j| vectors[(i, j)]);

        // With the highest degrees first, the columns that go on are always the first.
        let mut order: Vec<usize> = (0..width).collect();
        order.sort_by_key(|&j| Reverse(degrees[j]));
        let reaching = |degree: usize| {
            order.partition_point(|&j| degrees[j] >= degree).next_multiple_of(dots::GROUP).min(width)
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
        self.changed.resize(count, Change::default());
        for degree in 1.. {
            for k in reaching(degree + 1)..count {
                let (j, size) = (order[k], gains[k].1.abs().max(1.0));
                let (own, share) = (gains[k].1 / size, residuals[j] / radius / size);
                let entries = out.col_as_slice_mut(j).iter_mut().zip(newer.col_as_slice(k));
                entries.for_each(|(entry, error)| *entry = own * *entry + share * f64::from(*error));
                directions.col_mut(k).copy_from(newer.col(k));
                self.changed[k] = Change { index: j, own, share };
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
            dots::add(older.subcols_mut(0, count), 2.0, shifted, newer.subcols(0, count));
            std::mem::swap(older, newer);
        }
    }

    /// Writes the images of what [`apply`](Self::apply) made of these pairs, and returns how far each may be off.
    ///
    /// Only e is multiplied, so the rounding is relative to how far the vector moved. `norm` bounds that of S.
    pub fn write_images(
        &mut self,
        pairs: &Pairs,
        (centre, radius): (f64, f64),
        norm: f64,
        out: &mut Mat<f64>,
    ) -> Vec<f64> {
        let ([moves, images, _], n, mut errors) =
            (&mut self.blocks, pairs.vectors.nrows(), pairs.errors.clone());
        refill(images, moves.shape(), |_, _| 0.0);
        dots::add(images.as_mut(), 1.0, MatRef::from_column_major_slice(&self.shifted, n, n), moves.as_ref());
        out.resize_with(n, errors.len(), |_, _| 0.0);
        out.copy_from(&pairs.images);
        for (k, &Change { index, own, share }) in self.changed.iter().enumerate() {
            let parts = moves.col_as_slice(k).iter().zip(images.col_as_slice(k));
            for (entry, (e, image)) in out.col_as_slice_mut(index).iter_mut().zip(parts) {
                *entry = own * *entry + share * (centre * f64::from(*e) + radius * f64::from(*image));
            }
            errors[index] += share * radius * f64::from(moves.col(k).norm_l2()) * ceiling::rounding(n, norm);
        }
        errors
    }
}

/// Writes S.
fn narrow(out: &mut [f32], matrix: MatRef<f64>, centre: f64, radius: f64) {
    for_columns(out, matrix.nrows(), |j, out| {
        let (entries, scale) = (column(matrix, j), radius.recip());
        vectorised(
            #[inline(always)]
            || out.iter_mut().zip(entries).for_each(|(out, entry)| *out = (entry * scale) as f32),
        );
        out[j] = ((entries[j] - centre) * scale) as f32;
    });
}
