//! The last projections onto the spectrahedron, in factors.

use faer::{Accum, MatRef};
use nalgebra::DMatrix;

use super::anchor::seems_square;
use super::face::Core;
use crate::linalg::product::{gemm, outer_square, view, view_mut};
use crate::linalg::{dense, sweep};
use crate::memory::fit;
use crate::parts::Factors;

/// W = V S Vᵀ.
pub(super) struct Answer {
    /// F with W = F Fᵀ.
    pub factor: DMatrix<f64>,
    /// The same for the answer before, at which a run ends.
    earlier: DMatrix<f64>,
    /// V and VS. The objective may have multiplied V already.
    sides: [DMatrix<f64>; 2],
}

impl Answer {
    pub fn none(n: usize) -> Self {
        let [factor, earlier, sides @ ..] = [(); 4].map(|()| DMatrix::zeros(n, 0));
        Self { factor, earlier, sides }
    }

    /// Remembers this answer, before the next is written.
    pub fn keep(&mut self) {
        self.earlier.clone_from(&self.factor);
    }

    /// Writes W from V. S holds the `weights`, unless there is a better `core`.
    pub fn write(&mut self, (vectors, weights): (MatRef<f64>, &[f64]), core: Option<&Core>, w: &mut [f64]) {
        let [left, right] = &mut self.sides;
        let [mut factor, mut left, mut right] = [&mut self.factor, left, right].map(|matrix| {
            matrix.resize_horizontally_mut(weights.len(), 0.0);
            view_mut(matrix.as_mut_slice(), vectors.nrows())
        });
        left.copy_from(vectors);
        if let Some(Core { root, .. }) = core {
            gemm(factor.as_mut(), Accum::Replace, 1.0, vectors, root.as_ref());
            gemm(right, Accum::Replace, 1.0, factor.as_ref(), root.transpose());
        } else {
            factor.copy_from(dense::weighted_factor(vectors, weights));
            right.copy_from(dense::weighted_factor(factor.as_ref(), weights));
        }
        outer_square(w, 1.0, factor.as_ref());
    }

    pub fn factors(&self) -> Factors<'_> {
        Factors { left: &self.sides[0], right: &self.sides[1] }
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
