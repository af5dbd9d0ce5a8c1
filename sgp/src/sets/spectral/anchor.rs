//! The feasible point U that Definition 3 is relative to, and its distance from a matrix in factors.

use faer::{Mat, MatRef};
use nalgebra::DMatrix;

use crate::linalg::product::{symmetric_product, view};
use crate::linalg::{EPSILON, Layout, dense};
use crate::parts::{Accuracy, Request};

pub(super) struct Anchor<'a> {
    pub entries: &'a [f64],
    pub gamma: f64,
    /// ‖U‖².
    size: f64,
    /// F, if U seems to be F Fᵀ. That only guides the choice of a rank; the certificate reads U itself.
    factor: Option<DMatrix<f64>>,
}

impl<'a> Anchor<'a> {
    /// After a full step, U is the last answer, whose factor is `last`.
    pub fn new(request: &Request<'a>, last: &DMatrix<f64>) -> Option<Self> {
        let Accuracy::Relative { from: entries, gamma, .. } = request.accuracy else { return None };
        let factor = seems_square(entries, last).then(|| last.clone());
        let size = match &factor {
            Some(factor) => {
                let (factor, mut gram) = (view(factor.as_slice(), last.nrows()), Mat::new());
                dense::times(&mut gram, factor.transpose(), factor);
                gram.squared_norm_l2()
            }
            None => Layout::symmetric(last.nrows()).dot(entries, entries),
        };
        Some(Self { entries, gamma, size, factor })
    }

    /// U times some vectors.
    fn times(&self, vectors: MatRef<f64>) -> Mat<f64> {
        let (n, mut images) = (vectors.nrows(), Mat::zeros(vectors.nrows(), vectors.ncols()));
        match self.shares(vectors) {
            Some((factor, shares)) => dense::times(&mut images, factor, shares.as_ref()),
            None => symmetric_product::write_block(images.as_mut(), view(self.entries, n), vectors),
        }
        images
    }

    /// vᵀUv for each column.
    pub fn quadratic_forms(&self, vectors: MatRef<f64>) -> Vec<f64> {
        if let Some((_, shares)) = self.shares(vectors) {
            return shares.col_iter().map(|shares| shares.squared_norm_l2()).collect();
        }
        self.times(vectors)
            .col_iter()
            .zip(vectors.col_iter())
            .map(|(image, v)| image.transpose() * v)
            .collect()
    }

    /// F, and Fᵀ times some vectors.
    fn shares(&self, vectors: MatRef<f64>) -> Option<(MatRef<'_, f64>, Mat<f64>)> {
        let (factor, mut shares) = (view(self.factor.as_ref()?.as_slice(), vectors.nrows()), Mat::new());
        dense::times(&mut shares, factor.transpose(), vectors);
        Some((factor, shares))
    }

    /// A lower bound on ‖W − U‖², for the W with these weights on the vectors of these quadratic forms.
    pub fn square_distance(&self, weights: &[f64], forms: &[f64]) -> f64 {
        let own: f64 = weights.iter().zip(forms).map(|(weight, form)| weight * (weight - 2.0 * form)).sum();
        own + self.size * (1.0 - 16.0 * EPSILON)
    }

    /// Whether rounding has taken most of such a square.
    pub fn is_below_rounding(&self, square: f64) -> bool {
        square < 100.0 * EPSILON * self.size
    }

    /// A lower bound on ‖W − U‖ that keeps its digits however small it is, for the W with these eigenpairs.
    pub fn distance_to(&self, vectors: MatRef<f64>, weights: &[f64]) -> f64 {
        let (mut images, mut within) = (self.times(vectors), Mat::new());
        for (j, weight) in weights.iter().enumerate() {
            faer::zip!(images.col_mut(j), vectors.col(j)).for_each(|faer::unzip!(u, v)| *u = weight * v - *u);
        }
        dense::times(&mut within, vectors.transpose(), images.as_ref());
        // The part that leaves the span has a mirror image in W − U.
        let square = 2.0 * images.squared_norm_l2() - within.squared_norm_l2();
        (square.sqrt() - 16.0 * EPSILON * self.size.sqrt()).max(0.0)
    }
}

/// Whether a matrix has the diagonal of F Fᵀ.
pub(super) fn seems_square(entries: &[f64], factor: &DMatrix<f64>) -> bool {
    let mut diagonal = entries.iter().step_by(factor.nrows() + 1).zip(factor.row_iter());
    !factor.is_empty() && diagonal.all(|(entry, row)| (entry - row.norm_squared()).abs() <= 1e-14 * entry)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parts::Deadline;

    #[test]
    fn a_distance_too_short_for_a_difference_of_squares_keeps_its_digits() {
        // Turning a unit vector by a small angle moves its square by √2 times that.
        let unit = |angle: f64| DMatrix::from_column_slice(3, 1, &[angle.cos(), angle.sin(), 0.0]);
        let (factor, deadline) = (unit(0.5), Deadline::default());
        let (square, turned) = (&factor * factor.transpose(), unit(0.5 + 1e-11));
        let accuracy = Accuracy::Relative { from: square.as_slice(), zeta: 0.9, gamma: 0.2 };
        let request = Request { accuracy, ..Request::exact(square.as_slice(), &deadline) };
        for last in [factor, DMatrix::zeros(3, 0)] {
            let (anchor, vectors) = (Anchor::new(&request, &last).unwrap(), view(turned.as_slice(), 3));
            assert!(
                anchor.is_below_rounding(anchor.square_distance(&[1.0], &anchor.quadratic_forms(vectors)))
            );
            let share = anchor.distance_to(vectors, &[1.0]) / (2.0_f64.sqrt() * 1e-11);
            assert!((0.999..1.0).contains(&share), "{share}");
        }
    }
}
