//! The logarithm of a determinant, its gradient and the inverse, without allocating.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::{cholesky::llt, lu::partial_pivoting as lu};
use faer::perm::PermRef;
use faer::reborrow::ReborrowMut;

use super::cholesky::cholesky_with;
use crate::linalg::storage::columns::{view, view_mut};
use crate::linalg::storage::symmetric;
use crate::linalg::threads;
use crate::linalg::vector::sweep;
use crate::memory::zeros;

/// The factors of the last matrix that was given, and scratch space.
pub struct LogDet {
    n: usize,
    factors: Vec<f64>,
    inverse: Vec<f64>,
    permutation: [Vec<usize>; 2],
    is_symmetric: bool,
    memory: MemBuffer,
}

impl LogDet {
    /// A workspace for n×n matrices.
    pub fn new(n: usize) -> Self {
        Self {
            n,
            factors: zeros(n * n),
            inverse: zeros(n * n),
            permutation: [vec![0; n], vec![0; n]],
            is_symmetric: true,
            memory: MemBuffer::new(faer::linalg::temp_mat_scratch::<f64>(n, n + 1)),
        }
    }

    /// ln det X. It is not finite unless a symmetric X is positive definite, or another has det X > 0.
    pub fn value(&mut self, matrix: &[f64]) -> f64 {
        let n = self.n;
        let largest = sweep::max_abs(matrix.iter().copied());
        if !largest.is_finite() {
            return f64::NAN;
        }
        self.is_symmetric = symmetric::asymmetry(matrix, n) <= 1e-13 * largest;
        self.factors.copy_from_slice(matrix);
        let (stack, mut factors) = (MemStack::new(&mut self.memory), view_mut(&mut self.factors, n));
        let (positive, power) = if self.is_symmetric {
            (cholesky_with(factors.rb_mut(), stack), 2.0)
        } else {
            let [forward, back] = &mut self.permutation;
            let par = threads::for_products(n.pow(3) / 12);
            let (info, _) =
                lu::factor::lu_in_place(factors.rb_mut(), forward, back, par, stack, Default::default());
            let flips = info.transposition_count + (0..n).filter(|&i| factors[(i, i)] < 0.0).count();
            (flips % 2 == 0, 1.0)
        };
        if positive { power * (0..n).map(|i| factors[(i, i)].abs().ln()).sum::<f64>() } else { f64::NAN }
    }

    /// Writes the inverse of any matrix. That of a singular one is not finite.
    pub fn invert(&mut self, matrix: &[f64], out: &mut [f64]) {
        let (n, stack, [forward, back]) = (self.n, MemStack::new(&mut self.memory), &mut self.permutation);
        self.factors.copy_from_slice(matrix);
        let (mut factors, par) = (view_mut(&mut self.factors, n), threads::for_products(n.pow(3) / 4));
        let (_, permutation) =
            lu::factor::lu_in_place(factors.rb_mut(), forward, back, par, stack, Default::default());
        lu::inverse::inverse(view_mut(out, n), factors.as_ref(), factors.as_ref(), permutation, par, stack);
    }

    /// Adds `weight` times the gradient X⁻ᵀ at the matrix last given to [`value`](Self::value).
    pub fn add_gradient(&mut self, gradient: &mut [f64], weight: f64) {
        let (n, stack) = (self.n, MemStack::new(&mut self.memory));
        let (factors, par) = (view(&self.factors, n), threads::for_products(n.pow(3) / 4));
        if self.is_symmetric {
            llt::inverse::inverse(view_mut(&mut self.inverse, n), factors, par, stack);
            symmetric::mirror_lower(&mut self.inverse, n);
        } else {
            let permutation = PermRef::new_checked(&self.permutation[0][..], &self.permutation[1][..], n);
            let transposed = view_mut(&mut self.inverse, n).transpose_mut();
            lu::inverse::inverse(transposed, factors, factors, permutation, par, stack);
        }
        sweep::add_scaled(gradient, weight, &self.inverse);
    }
}
