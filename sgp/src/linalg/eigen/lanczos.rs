//! The outline of a symmetric matrix's spectrum, from a few Lanczos steps.

use faer::{Mat, MatRef};

use crate::linalg::factor::dense::{self, Eigen};
use crate::linalg::product::symmetric_product;
use crate::linalg::random::Random;
use crate::linalg::vector::sweep::{add_scaled, distance, dot, norm};

/// The Ritz values of a random Krylov space. They are the nodes of a quadrature of the spectrum.
pub(crate) struct Sketch {
    small: Eigen,
    coupling: f64,
    /// The unit vector that the space grew from, and its image.
    probe: [Vec<f64>; 2],
    /// About how far the matrix now is from the one that the values belong to.
    distance: f64,
}

impl Sketch {
    /// None if the matrix is not finite.
    pub fn new(matrix: MatRef<f64>, most: usize, random: &mut Random) -> Option<Self> {
        let n = matrix.nrows();
        let mut next: Vec<f64> = (0..n).map(|_| random.uniform(-1.0, 1.0)).collect();
        let (mut current, mut previous, mut scratch) = (vec![0.0; n], vec![0.0; n], Vec::new());
        let (mut tridiagonal, mut coupling, mut steps) = (Mat::zeros(most + 1, most), norm(&next), 0);
        let mut probe = Default::default();
        while steps < most && coupling > 0.0 {
            std::mem::swap(&mut previous, &mut current);
            current.iter_mut().zip(&next).for_each(|(unit, entry)| *unit = entry / coupling);
            next.fill(0.0);
            symmetric_product::add(&mut next, 1.0, matrix, &current, &mut scratch);
            if steps == 0 {
                probe = [current.clone(), next.clone()];
            }
            tridiagonal[(steps, steps)] = dot(&next, &current);
            add_scaled(&mut next, -tridiagonal[(steps, steps)], &current);
            add_scaled(&mut next, -coupling, &previous);
            coupling = norm(&next);
            tridiagonal[(steps + 1, steps)] = coupling;
            steps += 1;
        }
        Some(Self { probe, ..Self::of_steps(tridiagonal.submatrix(0, 0, steps, steps), coupling)? })
    }

    fn of_steps(tridiagonal: MatRef<f64>, coupling: f64) -> Option<Self> {
        Some(Self { small: dense::eigen(tridiagonal)?, coupling, probe: Default::default(), distance: 0.0 })
    }

    /// The sketch of another matrix, if one product shows it to be nearly a positive multiple of the first.
    pub fn carried_to(mut self, matrix: MatRef<f64>) -> Option<Self> {
        let ([start, image], mut new) = (&mut self.probe, vec![0.0; matrix.nrows()]);
        symmetric_product::add(&mut new, 1.0, matrix, start, &mut Vec::new());
        let scale = Some(norm(&new) / norm(image)).filter(|scale| scale.is_normal())?;
        image.iter_mut().chain(&mut self.small.values).for_each(|entry| *entry *= scale);
        self.coupling *= scale;
        // A random vector measures the Frobenius norm of the change, and no eigenvalue has moved further.
        self.distance = (new.len() as f64).sqrt() * distance(&new, image);
        let values = &self.small.values;
        (self.distance <= 0.1 * (values[0] - values[values.len() - 1])).then_some(self)
    }

    /// The smallest and the largest Ritz value, each moved out by its residual.
    pub fn ends(&self) -> (f64, f64) {
        let (Eigen { values, vectors }, last) = (&self.small, self.small.values.len() - 1);
        let residual = |j: usize| (self.coupling * vectors[(last, j)]).abs() + self.distance;
        (values[last] - residual(last), values[0] + residual(0))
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

    /// Each Ritz value, with the share of the eigenvalues that it stands for.
    pub fn nodes(&self) -> Vec<(f64, f64)> {
        self.small
            .values
            .iter()
            .enumerate()
            .map(|(j, value)| (*value, self.small.vectors[(0, j)].powi(2)))
            .collect()
    }

    /// About what share of the eigenvalues exceeds a level.
    pub fn share_above(&self, level: f64) -> f64 {
        let above = self.small.values.iter().take_while(|value| **value > level).count();
        (0..above).map(|j| self.small.vectors[(0, j)].powi(2)).sum()
    }
}

/// The smallest eigenvalue, if up to `most` steps bring its residual within this share of the spectrum's size.
///
/// The vectors are kept orthogonal, or the steps would find the largest eigenvalues again and again.
pub(crate) fn least(matrix: MatRef<f64>, most: usize, tolerance: f64) -> Option<f64> {
    let (n, mut random) = (matrix.nrows(), Random::new(0, "least"));
    let mut next: Vec<f64> = (0..n).map(|_| random.uniform(-1.0, 1.0)).collect();
    let (mut basis, mut tridiagonal, mut scratch) =
        (Vec::<Vec<f64>>::new(), Mat::zeros(most + 1, most), Vec::new());
    let mut coupling = norm(&next);
    for step in 0..most {
        basis.push(next.iter().map(|entry| entry / coupling).collect());
        next.fill(0.0);
        symmetric_product::add(&mut next, 1.0, matrix, &basis[step], &mut scratch);
        tridiagonal[(step, step)] = dot(&next, &basis[step]);
        for known in basis.iter().rev().chain(&basis) {
            let share = dot(&next, known);
            add_scaled(&mut next, -share, known);
        }
        coupling = norm(&next);
        tridiagonal[(step + 1, step)] = coupling;
        if step < 60 || step % 10 == 9 {
            let sketch = Sketch::of_steps(tridiagonal.submatrix(0, 0, step + 1, step + 1), coupling)?;
            let ((low, high), least) = (sketch.ends(), sketch.small.values[step]);
            if least - low <= tolerance * low.abs().max(high.abs()) {
                return Some(least);
            }
        }
    }
    None
}
