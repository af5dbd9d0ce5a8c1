//! The leading eigenpairs of a positive semidefinite operator that is known only by its products.

use faer::{Accum, Mat};

use super::coupling::Coupling;
use crate::ledger::keep_fields;
use crate::linalg::factor::dense;
use crate::linalg::product::gemm;
use crate::linalg::random::Random;
use crate::linalg::storage::columns::view;
use crate::linalg::vector::sweep;
use crate::memory::zeros;

/// A part of a product that is this small beside the operator is rounding.
const ROUNDING: f64 = 1e-14;

/// U Λ Uᵀ.
#[derive(Debug, Clone)]
pub(crate) struct LowRank {
    basis: Mat<f64>,
    /// From the largest down, all positive.
    pub values: Vec<f64>,
    /// Whether the operator has no other eigenvalues than rounding.
    pub is_whole: bool,
}

keep_fields!(LowRank { basis, values, is_whole });

impl LowRank {
    /// Takes up to `most` Lanczos steps, and starts afresh where the space stops growing.
    ///
    /// None if the operator is zero, indefinite or not finite, or once `is_late`, which is asked before each product.
    pub fn of(
        n: usize,
        most: usize,
        is_late: impl Fn() -> bool,
        mut apply: impl FnMut(&[f64], &mut [f64]),
    ) -> Option<Self> {
        let (mut random, mut basis, mut images) = (Random::new(0, "low rank"), Vec::new(), Vec::new());
        let (mut next, mut size, mut is_fresh, mut is_whole) = (zeros(n), 0.0_f64, false, true);
        while basis.len() < n * n {
            if is_late() {
                return None;
            }
            size = size.max(sweep::norm(&next));
            for _ in 0..2 {
                basis.chunks_exact(n).for_each(|known| {
                    let share = sweep::dot(known, &next);
                    sweep::add_scaled(&mut next, -share, known);
                });
            }
            let length = sweep::norm(&next);
            if length <= ROUNDING * size || !length.is_finite() {
                if std::mem::replace(&mut is_fresh, true) {
                    break;
                }
                apply(&(0..n).map(|_| random.normal(0.0, 1.0)).collect::<Vec<f64>>(), &mut next);
            } else if basis.len() == most * n {
                is_whole = false;
                break;
            } else {
                basis.extend(next.iter().map(|entry| entry / length));
                apply(&basis[basis.len() - n..], &mut next);
                images.extend_from_slice(&next);
                is_fresh = false;
            }
        }
        let count = Some(basis.len() / n).filter(|count| *count > 0)?;
        let mut small = Mat::zeros(count, count);
        gemm(small.as_mut(), Accum::Replace, 1.0, view(&basis, n).transpose(), view(&images, n));
        let dense::Eigen { mut values, vectors } = dense::eigen(small.as_ref())?;
        let largest =
            Some(values[0]).filter(|largest| *largest > 0.0 && values[count - 1] > -1e-11 * largest)?;
        values.retain(|value| *value > ROUNDING * largest);
        let mut rotated = Mat::zeros(n, values.len());
        gemm(rotated.as_mut(), Accum::Replace, 1.0, view(&basis, n), vectors.subcols(0, values.len()));
        Some(Self { basis: rotated, values, is_whole })
    }

    /// Whether it acts on vectors of this length, with a basis vector for each value.
    pub fn fits(&self, size: usize) -> bool {
        self.basis.shape() == (size, self.values.len())
    }

    /// Whether any other eigenvalues are tiny beside the largest.
    pub fn is_nearly_whole(&self) -> bool {
        self.is_whole || self.values[self.values.len() - 1] <= 1e-9 * self.values[0]
    }

    /// vᵀ U Λ Uᵀ v.
    pub fn form_of(&self, v: &[f64]) -> f64 {
        (0..)
            .zip(&self.values)
            .map(|(j, value)| value * sweep::dot(self.basis.col_as_slice(j), v).powi(2))
            .sum()
    }

    /// Makes a metric R (level · I + U Λ Uᵀ) R, where R² holds the `weights`.
    pub fn form(&self, weights: &[f64], level: f64, out: &mut Coupling) {
        out.set_weights(weights);
        out.set_basis(self.basis.as_ref(), Mat::identity(self.values.len(), self.values.len()).as_ref());
        (out.level, out.is_hessian) = (level, true);
        out.stretches = self.values.iter().map(|value| 1.0 + value / level).collect();
    }
}
