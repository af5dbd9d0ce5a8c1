//! The limited-memory BFGS matrix of some steps and the changes in the gradient over them.

use std::collections::VecDeque;

use faer::{Accum, Mat};

use super::coupling::Coupling;
use crate::ledger::Ledger;
use crate::linalg::factor::dense::{self, refill};
use crate::linalg::product::gemm;
use crate::linalg::vector::sweep;
use crate::memory::zeros;

/// The condition number up to which the matrix starts from the flatter of the two secant curvatures.
const MILD: f64 = 1e7;

/// The most recent pairs, oldest first.
#[derive(Debug, Clone)]
pub(crate) struct Secants {
    /// A step s, and the change y in the gradient.
    pairs: VecDeque<[Vec<f64>; 2]>,
    /// All of them as columns, and an orthonormal basis for those.
    columns: Mat<f64>,
    basis: Mat<f64>,
}

impl Secants {
    pub fn new() -> Self {
        Self { pairs: VecDeque::new(), columns: Mat::new(), basis: Mat::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    pub fn exchange(&mut self, size: usize, ledger: &mut Ledger) {
        ledger.keep("secants", &mut self.pairs);
        ledger.demand(self.pairs.iter().flatten().all(|vector| vector.len() == size));
    }

    /// Adds the pair between two points and their gradients, unless it shows no curvature above rounding.
    ///
    /// Of the `memory` pairs, the first `kept` are never replaced.
    pub fn push(
        &mut self,
        (x, gradient): (&[f64], &[f64]),
        old: (&[f64], &[f64]),
        (memory, kept): (usize, usize),
    ) {
        let [product, rounding] = sweep::sums([x, old.0, gradient, old.1], |[x, old_x, g, old_g]| {
            let (s, y) = (x - old_x, g - old_g);
            [s * y, (s * g).abs() + (x * y).abs()]
        });
        if product.is_normal() && product > 16.0 * f64::EPSILON * rounding {
            let spent = if self.pairs.len() >= memory { self.pairs.remove(kept) } else { None };
            let [mut s, mut y] = spent.unwrap_or_else(|| [zeros(x.len()), zeros(x.len())]);
            sweep::update(&mut s, [x, old.0], |_, [new, old]| new - old);
            sweep::update(&mut y, [gradient, old.1], |_, [new, old]| new - old);
            self.pairs.push_back([s, y]);
        }
        self.pairs.drain(..self.pairs.len().saturating_sub(memory));
    }

    /// Updates a multiple of the diagonal `weights` by every pair, and clamps Λ within a factor `bound` of 1.
    ///
    /// The multiple is the curvature sᵀy / sᵀs along the last step, which saves the most iterations. Where that
    /// leaves the matrix too ill-conditioned to project in cheaply, it is yᵀy / sᵀy. False if it is not finite.
    pub fn form(&mut self, weights: &[f64], bound: f64, out: &mut Coupling) -> bool {
        let (n, count) = (self.pairs[0][0].len(), 2 * self.pairs.len());
        out.set_weights(weights);
        self.columns.resize_with(n, count, |_, _| 0.0);
        let mut lengths = Vec::with_capacity(count);
        for (j, vector) in self.pairs.iter().flatten().enumerate() {
            let column = self.columns.col_as_slice_mut(j);
            sweep::copy(column, vector);
            if j % 2 == 0 {
                out.weigh(column)
            } else {
                out.unweigh(column)
            }
            let length = sweep::norm(column);
            sweep::update(column, [], move |entry, []| entry / length);
            lengths.push(length);
        }
        let coordinates = self.span();

        let (k, column) = (coordinates.nrows(), |j: usize| coordinates.col_as_slice(j));
        let ratio = |j: usize| lengths[j + 1] / lengths[j];
        let cosine = sweep::dot(column(count - 2), column(count - 1));
        let spectrum = |level: f64| {
            let mut small = Mat::identity(k, k);
            for j in (0..count).step_by(2) {
                let change: Vec<f64> = column(j + 1).iter().map(|y| y * (ratio(j) / level)).collect();
                update(&mut small, column(j), &change);
            }
            Some((level, dense::eigen(small.as_ref())?))
        };
        let is_mild = |(_, eigen): &(f64, dense::Eigen)| eigen.values[0] <= MILD * eigen.values[k - 1];
        let first = spectrum(ratio(count - 2) * cosine).filter(is_mild);
        let Some((level, eigen)) = first.or_else(|| spectrum(ratio(count - 2) / cosine)) else {
            return false;
        };
        (out.level, out.is_hessian) = (level, false);
        out.stretches = eigen.values.iter().map(|value| value.clamp(bound.recip(), bound)).collect();
        out.set_basis(self.basis.as_ref(), eigen.vectors.as_ref());
        out.level.is_normal() && out.level > 0.0
    }

    /// Finds the basis, and returns the columns' coordinates in it.
    fn span(&mut self) -> Mat<f64> {
        let (n, count) = self.columns.shape();
        if n <= count {
            refill(&mut self.basis, (n, n), |i, j| f64::from(i == j));
            return self.columns.clone();
        }
        let mut coordinates = Mat::zeros(count, count);
        dense::orthonormalise(&mut self.columns.clone(), &mut self.basis);
        gemm(coordinates.as_mut(), Accum::Replace, 1.0, self.basis.transpose(), self.columns.as_ref());
        coordinates
    }
}

/// The BFGS update, after which a small positive semidefinite matrix maps `step` to `change`.
pub(crate) fn update(matrix: &mut Mat<f64>, step: &[f64], change: &[f64]) {
    let image: Vec<f64> = (0..step.len()).map(|j| sweep::dot(matrix.col_as_slice(j), step)).collect();
    let (old, new) = (sweep::dot(step, &image), sweep::dot(step, change));
    if old > 0.0 && new > 1e-12 * sweep::norm(step) * sweep::norm(change) {
        for j in 0..step.len() {
            let (gain, loss) = (change[j] / new, image[j] / old);
            let column = matrix.col_as_slice_mut(j).iter_mut().zip(change.iter().zip(&image));
            column.for_each(|(entry, (change, image))| *entry += gain * change - loss * image);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn the_spectral_form_is_the_textbook_matrix() {
        for n in [3, 20] {
            let mut random = Random::new(1, "secants");
            let root = DMatrix::from_fn(n, n, |_, _| random.uniform(0.0, 1.0));
            let (hessian, origin, mut secants) = (root.tr_mul(&root), vec![0.0; n], Secants::new());
            let steps: Vec<_> = (0..6).map(|_| DVector::from_fn(n, |_, _| random.normal(0.0, 1.0))).collect();
            steps.iter().for_each(|s| {
                secants.push((s.as_slice(), (&hessian * s).as_slice()), (&origin, &origin), (4, 0))
            });

            let (base, last) = (DMatrix::from_diagonal(&hessian.diagonal()), &steps[5]);
            let first = &base * (last.dot(&(&hessian * last)) / last.dot(&(&base * last)));
            let expected = steps[2..].iter().fold(first, |b, s| {
                let (y, bs) = (&hessian * s, &b * s);
                b + &y * y.transpose() / y.dot(s) - &bs * bs.transpose() / bs.dot(s)
            });
            let (mut coupling, mut v) = (Coupling::default(), steps[0].clone());
            assert!(secants.form(hessian.diagonal().as_slice(), 1e10, &mut coupling));
            coupling.weigh(v.as_mut_slice());
            coupling.raise(v.as_mut_slice(), |value| value);
            coupling.weigh(v.as_mut_slice());
            assert!((&v - expected * &steps[0]).norm() < 1e-12 * v.norm());
        }
    }
}
