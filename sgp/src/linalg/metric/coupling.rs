//! A positive definite matrix with entries off its diagonal, in spectral form.

use faer::{Accum, Mat, MatRef};

use crate::linalg::factor::dense;
use crate::linalg::product::{dots, gemm};
use crate::linalg::storage::columns::{view, view_mut};
use crate::linalg::vector::sweep;

/// A full or a limited-memory metric: D = σ R (I + U (Λ − I) Uᵀ) R.
///
/// R is diagonal, and U has orthonormal columns: a few for a limited-memory matrix, and all for a full one.
#[derive(Debug, Clone, Default)]
pub struct Coupling {
    /// R², or nothing for the identity.
    weights: Vec<f64>,
    /// R.
    roots: Vec<f64>,
    /// σ.
    pub(crate) level: f64,
    /// U, column by column.
    basis: Vec<f64>,
    /// Λ.
    pub(crate) stretches: Vec<f64>,
    /// Whether D is σR² plus a part of a constant Hessian, so that Λ ⪰ I.
    pub(crate) is_hessian: bool,
}

impl Coupling {
    /// The symmetric matrix, unless it is not positive definite. With `is_weighted`, R² is its diagonal.
    pub(crate) fn of_matrix(matrix: MatRef<f64>, is_weighted: bool) -> Option<Self> {
        let (n, mut this) = (matrix.nrows(), Self::default());
        if is_weighted {
            this.set_weights(&matrix.diagonal().column_vector().iter().copied().collect::<Vec<_>>());
        }
        let root = |i: usize| this.roots.get(i).copied().unwrap_or(1.0);
        let eigen = dense::eigen(Mat::from_fn(n, n, |i, j| matrix[(i, j)] / root(i) / root(j)).as_ref())?;
        if eigen.values[n - 1] <= f64::EPSILON * eigen.values[0] {
            return None;
        }
        this.level = eigen.values[n / 2];
        this.stretches = eigen.values.iter().map(|value| value / this.level).collect();
        this.basis = (0..n).flat_map(|j| eigen.vectors.col_as_slice(j)).copied().collect();
        Some(this)
    }

    /// Sets R², which may be empty.
    pub(super) fn set_weights(&mut self, weights: &[f64]) {
        if self.weights != weights {
            weights.clone_into(&mut self.weights);
            self.roots = weights.iter().map(|weight| weight.sqrt()).collect();
        }
    }

    /// Sets U to the product of an orthonormal basis and a rotation.
    pub(super) fn set_basis(&mut self, basis: MatRef<f64>, rotation: MatRef<f64>) {
        self.basis.resize(basis.nrows() * rotation.ncols(), 0.0);
        gemm(view_mut(&mut self.basis, basis.nrows()), Accum::Replace, 1.0, basis, rotation);
    }

    /// R², or nothing for the identity.
    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Multiplies a vector by R.
    pub(crate) fn weigh(&self, v: &mut [f64]) {
        if !self.roots.is_empty() {
            sweep::update(v, [&self.roots], |v, [root]| v * root);
        }
    }

    /// ‖Rv‖.
    pub(crate) fn weighted_norm(&self, v: &[f64]) -> f64 {
        if self.roots.is_empty() {
            sweep::norm(v)
        } else {
            sweep::safe_norm([v, &self.roots], |[v, root]| v * root)
        }
    }

    /// Multiplies a vector by R⁻¹.
    pub(crate) fn unweigh(&self, v: &mut [f64]) {
        if !self.roots.is_empty() {
            sweep::update(v, [&self.roots], |v, [root]| v / root);
        }
    }

    /// Writes Uᵀv.
    pub(crate) fn coordinates(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        dots::add(out, 1.0, view(&self.basis, v.len()), v);
    }

    /// Adds U times some coordinates.
    pub(crate) fn add_combination(&self, v: &mut [f64], coordinates: &[f64]) {
        let n = v.len();
        gemm(view_mut(v, n), Accum::Add, 1.0, view(&self.basis, n), view(coordinates, coordinates.len()));
    }

    /// Multiplies a vector by a power of σ (I + U (Λ − I) Uᵀ).
    pub(crate) fn raise(&self, v: &mut [f64], power: impl Fn(f64) -> f64) {
        let (mut along, scale) = (vec![0.0; self.stretches.len()], power(self.level));
        self.coordinates(v, &mut along);
        // A full basis leaves no rest, and subtracting from it would cost the smallest terms their digits.
        let rest = if along.len() == v.len() { 0.0 } else { 1.0 };
        along.iter_mut().zip(&self.stretches).for_each(|(c, &stretch)| *c *= scale * (power(stretch) - rest));
        sweep::update(v, [], move |v, []| rest * scale * v);
        self.add_combination(v, &along);
    }

    /// Bounds on the eigenvalues of R⁻¹DR⁻¹.
    pub(crate) fn extremes(&self) -> (f64, f64) {
        let (low, high) = self.stretches.iter().fold((1.0, 1.0), |(low, high), &s| (s.min(low), s.max(high)));
        (self.level * low, self.level * high)
    }
}
