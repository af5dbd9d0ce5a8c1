//! The last projections onto the spectrahedron, in factors.

use faer::MatRef;
use nalgebra::DMatrix;

use super::anchor::seems_square;
use crate::linalg::product::{outer_square, view, view_mut};
use crate::linalg::{dense, sweep};
use crate::memory::fit;
use crate::parts::Factors;

pub(super) struct Answer {
    /// F with W = F Fᵀ.
    pub factor: DMatrix<f64>,
    /// The same for the answer before, at which a run ends.
    earlier: DMatrix<f64>,
}

impl Answer {
    pub fn none(n: usize) -> Self {
        Self { factor: DMatrix::zeros(n, 0), earlier: DMatrix::zeros(n, 0) }
    }

    /// Remembers this answer, before the next is written.
    pub fn keep(&mut self) {
        self.earlier.clone_from(&self.factor);
    }

    /// Writes the W with these eigenvalues on the first of these vectors.
    pub fn write(&mut self, vectors: MatRef<f64>, weights: &[f64], w: &mut [f64]) {
        self.factor.resize_horizontally_mut(weights.len(), 0.0);
        let mut factor = view_mut(self.factor.as_mut_slice(), vectors.nrows());
        factor.copy_from(dense::weighted_factor(vectors, weights));
        outer_square(w, 1.0, factor.as_ref());
    }

    pub fn factors(&self) -> Factors<'_> {
        Factors { left: &self.factor, right: &self.factor }
    }

    /// Whether a point is within a distance of one of the last two answers.
    pub fn is_near(&self, point: &[f64], distance: f64, scratch: &mut Vec<f64>) -> bool {
        [&self.earlier, &self.factor].into_iter().filter(|factor| seems_square(point, factor)).any(|factor| {
            fit(scratch, point.len());
            outer_square(scratch, 1.0, view(factor.as_slice(), factor.nrows()));
            sweep::sums([point, scratch], move |[a, b]| [((a - b) * distance.recip()).powi(2)])[0] <= 1.0
        })
    }
}
