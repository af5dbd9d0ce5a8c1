//! Krylov spaces of a symmetric matrix.

use faer::{Accum, Mat, MatRef};

use super::dense::{self, Eigen};
use super::product::{gemm, view, view_mut};
use super::random::Random;
use super::sweep::{add_scaled, dot, norm};

/// The Ritz values of a random Krylov space. They are the nodes of a quadrature of the spectrum.
pub(crate) struct Sketch {
    small: Eigen,
    coupling: f64,
}

impl Sketch {
    /// None if the matrix is not finite.
    pub fn new(matrix: MatRef<f64>, most: usize, random: &mut Random) -> Option<Self> {
        let n = matrix.nrows();
        let mut next: Vec<f64> = (0..n).map(|_| random.uniform(-1.0, 1.0)).collect();
        let (mut current, mut previous) = (vec![0.0; n], vec![0.0; n]);
        let (mut tridiagonal, mut coupling, mut steps) = (Mat::zeros(most + 1, most), norm(&next), 0);
        while steps < most && coupling > 0.0 {
            std::mem::swap(&mut previous, &mut current);
            current.iter_mut().zip(&next).for_each(|(unit, entry)| *unit = entry / coupling);
            gemm(view_mut(&mut next, n), Accum::Replace, 1.0, matrix.transpose(), view(&current, n));
            tridiagonal[(steps, steps)] = dot(&next, &current);
            add_scaled(&mut next, -tridiagonal[(steps, steps)], &current);
            add_scaled(&mut next, -coupling, &previous);
            coupling = norm(&next);
            tridiagonal[(steps + 1, steps)] = coupling;
            steps += 1;
        }
        Some(Self { small: dense::eigen(tridiagonal.submatrix(0, 0, steps, steps))?, coupling })
    }

    /// The smallest and the largest Ritz value, each moved out by its residual.
    pub fn ends(&self) -> (f64, f64) {
        let (Eigen { values, vectors }, last) = (&self.small, self.small.values.len() - 1);
        let residual = |j: usize| (self.coupling * vectors[(last, j)]).abs();
        (values[last] - residual(last), values[0] + residual(0))
    }

    /// The smallest Ritz value, if its residual is within this share of the spectrum's size.
    pub fn least(&self, tolerance: f64) -> Option<f64> {
        let ((low, high), least) = (self.ends(), *self.small.values.last()?);
        (least - low <= tolerance * low.abs().max(high.abs())).then_some(least)
    }

    /// A level that few eigenvalues lie below.
    pub fn bulk(&self) -> f64 {
        let Eigen { values, vectors } = &self.small;
        let mut share = 0.0;
        let is_reached = |&j: &usize| {
            share += vectors[(0, j)].powi(2);
            share > 0.02
        };
        values[(0..values.len()).rev().find(is_reached).unwrap_or(0)]
    }

    /// About what share of the eigenvalues exceeds a level.
    pub fn share_above(&self, level: f64) -> f64 {
        let above = self.small.values.iter().take_while(|value| **value > level).count();
        (0..above).map(|j| self.small.vectors[(0, j)].powi(2)).sum()
    }
}

/// An orthonormal basis of a block Krylov space, and the matrix times it, from the first block and its image.
pub(super) fn block_space(
    matrix: MatRef<f64>,
    first: MatRef<f64>,
    image: MatRef<f64>,
    depth: usize,
) -> (Mat<f64>, Mat<f64>) {
    let (n, width) = first.shape();
    let [mut basis, mut images] = [first, image].map(|start| {
        let mut all = Mat::zeros(n, (depth + 1) * width);
        all.subcols_mut(0, width).copy_from(start);
        all
    });
    for done in (1..=depth).map(|k| k * width) {
        let (mut block, mut shares, mut fresh) =
            (images.subcols(done - width, width).to_owned(), Mat::zeros(done, width), Mat::new());
        // Where the space is nearly invariant, a round leaves only rounding, which is not orthogonal to it.
        for _ in 0..3 {
            gemm(shares.as_mut(), Accum::Replace, 1.0, basis.subcols(0, done).transpose(), block.as_ref());
            gemm(block.as_mut(), Accum::Add, -1.0, basis.subcols(0, done), shares.as_ref());
            dense::orthonormalise(&mut block, &mut fresh);
            std::mem::swap(&mut block, &mut fresh);
        }
        basis.subcols_mut(done, width).copy_from(&block);
        gemm(images.subcols_mut(done, width), Accum::Replace, 1.0, matrix, block.as_ref());
    }
    (basis, images)
}
