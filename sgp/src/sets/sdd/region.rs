//! What both methods need to know of the set: whether it is empty, and how to get back into it.

use crate::linalg::{summation, sweep, symmetric};
use crate::parts::Shape;
use crate::sets::linear::Limits;

pub(super) struct Region {
    pub n: usize,
    pub limits: Limits,
    pub is_empty: bool,
    /// Whether the points to project are known to be symmetric.
    pub is_symmetric: bool,
    /// For each row, the least sum of the sizes off the diagonal that the limits allow.
    least: Vec<f64>,
}

impl Region {
    pub fn new(limits: Limits, shape: Shape) -> Self {
        let (n, (lower, upper)) = (shape.rows, limits.sides());
        let smallest = |k: usize| lower.at(k).max(-upper.at(k)).max(0.0);
        let least: Vec<f64> = match limits.uniform() {
            Some(_) => vec![(n - 1) as f64 * smallest(0); n],
            None => (0..n)
                .map(|j| summation::total((0..n).filter(|&i| i != j).map(|i| smallest(i + j * n))))
                .collect(),
        };
        let is_empty = limits.is_empty() || (0..n).any(|i| least[i] * (1.0 - 1e-14) > upper.at(i + i * n));
        Self { n, limits, is_empty, is_symmetric: shape.symmetric, least }
    }

    /// The sum of the sizes of a row's entries off the diagonal.
    fn off_diagonal(&self, x: &[f64], i: usize) -> f64 {
        let column = &x[i * self.n..][..self.n];
        [&column[..i], &column[i + 1..]]
            .map(|part| sweep::sums([part], |[entry]| [entry.abs()])[0])
            .iter()
            .sum()
    }

    /// Makes a symmetric matrix within the limits dominant, and moves it little if it nearly is.
    ///
    /// Diagonal entries rise as far as they may. Rows that still exceed them shrink towards the least
    /// sizes that the limits allow, which can only help the other rows.
    pub fn repair(&self, x: &mut [f64]) {
        let (n, (lower, upper)) = (self.n, self.limits.sides());
        let mut shares = vec![1.0; n];
        for (i, share) in shares.iter_mut().enumerate() {
            let (k, total) = (i + i * n, self.off_diagonal(x, i));
            x[k] = x[k].max(total).min(upper.at(k));
            if total > x[k] {
                *share = ((x[k] - self.least[i]) / (total - self.least[i])).max(0.0);
            }
        }
        if shares.iter().all(|&share| share == 1.0) {
            return;
        }
        for (k, entry) in x.iter_mut().enumerate().filter(|(k, _)| k % n != k / n) {
            let (share, nearest_zero) =
                (shares[k % n].min(shares[k / n]), lower.at(k).max(upper.at(k).min(0.0)));
            if share < 1.0 {
                *entry = nearest_zero + share * (*entry - nearest_zero);
            }
        }
    }

    pub fn violation(&self, x: &[f64]) -> Option<f64> {
        let excess = (0..self.n).map(|i| self.off_diagonal(x, i) - x[i + i * self.n]).fold(0.0, f64::max);
        let asymmetry = if self.is_symmetric { 0.0 } else { symmetric::asymmetry(x, self.n) };
        (!self.is_empty).then(|| sweep::max_abs([excess, asymmetry, self.limits.violation(x)]))
    }
}
