//! Proofs that few eigenvalues of a symmetric matrix lie above a level, for less than a factorisation in full precision.
//!
//! With room to spare, a Cholesky factorisation in single precision is proof enough. And by Weyl's inequality, a
//! proof with room carries over to any matrix near the one that it was made for.

use faer::{Accum, Mat, MatMut, MatRef};
use rayon::prelude::*;

use crate::linalg::factor::dense::cholesky;
use crate::linalg::product::panels;
use crate::linalg::storage::columns::{column, for_columns};
use crate::linalg::vector::sweep;
use crate::memory::fit;

/// Below this order, the saving does not repay an attempt that fails.
pub(crate) const LEAST_ORDER: usize = 200;

/// The matrix (`whole` − `part`) / `unit`.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub whole: MatRef<'a, f64>,
    pub part: Option<MatRef<'a, f64>>,
    /// It keeps the entries within the range of single precision, and alike from one subject to the next.
    pub unit: f64,
}

#[derive(Default)]
pub(crate) struct Ceiling {
    /// Two matrices in single precision: the lower triangle of minus the last subject that was proved, and factors.
    space: Vec<f64>,
    /// At most this many of its eigenvalues exceed this level, in its unit.
    known: Option<(usize, f64)>,
}

/// The rounding in a factorisation in single precision, of a matrix with this 2-norm.
pub(super) fn rounding(n: usize, norm: f64) -> f64 {
    4.0 * f64::from(f32::EPSILON) * (n as f64).sqrt() * norm
}

impl Subject<'_> {
    /// Visits the entries of minus the subject in a column, from the diagonal down, each with a slot.
    #[inline(always)]
    fn visit<T>(self, j: usize, slots: impl Iterator<Item = T>, visit: impl Fn(T, f64)) {
        let (entries, scale) = (slots.zip(&column(self.whole, j)[j..]), -self.unit.recip());
        sweep::vectorised(
            #[inline(always)]
            || match self.part {
                Some(part) => {
                    entries.zip(&column(part, j)[j..]).for_each(|((slot, a), b)| visit(slot, (a - b) * scale))
                }
                None => entries.for_each(|(slot, a)| visit(slot, a * scale)),
            },
        );
    }

    /// Writes the lower triangle of minus the subject.
    fn narrow(self, out: &mut [f32]) {
        let n = self.whole.nrows();
        for_columns(out, n, |j, out| self.visit(j, out[j..].iter_mut(), |out, entry| *out = entry as f32));
    }
}

impl Ceiling {
    /// Lends its memory out, and forgets the proof there.
    pub fn scratch(&mut self) -> &mut Vec<f64> {
        self.known = None;
        &mut self.space
    }

    fn halves(&mut self, n: usize) -> (&mut [f32], &mut [f32]) {
        fit(&mut self.space, n * n);
        bytemuck::cast_slice_mut(&mut self.space).split_at_mut(n * n)
    }

    /// Proves that no eigenvalue reaches a level, given a bound on the norm. False says nothing.
    pub fn is_below(&mut self, subject: Subject, level: f64, norm: f64) -> bool {
        let n = subject.whole.nrows();
        let (_, factors) = self.halves(n);
        subject.narrow(factors);
        is_definite(factors, n, level - rounding(n, norm + level.abs()))
    }

    /// Whether the last proof shows that at most `count` eigenvalues of a subject reach a level, in its unit.
    pub fn carries_over(&self, subject: Subject, count: usize, level: f64) -> bool {
        self.known.is_some_and(|(most, ceiling)| {
            most <= count && ceiling < level && ceiling + self.change(subject) < level
        })
    }

    /// Proves that the subject less `lifts · liftsᵀ` has no eigenvalue above a level. False says nothing.
    ///
    /// The proof is made for the lower level `hope`, so that it lasts. All is in the subject's unit, and `norm`
    /// bounds the 2-norm, with and without the lifts.
    pub fn prove(
        &mut self,
        subject: Subject,
        lifts: MatRef<f64>,
        (hope, level): (f64, f64),
        norm: f64,
    ) -> bool {
        let (n, count) = lifts.shape();
        let margin = rounding(n, norm + hope.abs());
        if hope + margin >= level || !margin.is_normal() {
            return false;
        }
        let (proved, factors) = self.halves(n);
        subject.narrow(proved);
        for_columns(factors, n, |j, out| out[j..].copy_from_slice(&proved[j * n..][j..n]));
        let lifts = Mat::from_fn(n, count, |i, j| lifts[(i, j)] as f32);
        panels::square(MatMut::from_column_major_slice_mut(factors, n, n), Accum::Add, 1.0, lifts.as_ref());
        self.known = is_definite(factors, n, hope).then_some((count, hope + margin));
        self.known.is_some()
    }

    /// A bound on the 2-norm of the change from the last subject that was proved. The margin has covered its rounding.
    fn change(&self, subject: Subject) -> f64 {
        let n = subject.whole.nrows();
        let proved: &[f32] = &bytemuck::cast_slice(&self.space)[..n * n];
        let parts = proved.par_chunks_exact(n).enumerate().with_min_len(32).map_init(
            || vec![0.0; n],
            |gaps, (j, old)| {
                subject.visit(j, gaps[j..].iter_mut().zip(&old[j..]), |(gap, old), new| {
                    *gap = new - f64::from(*old)
                });
                (gaps[j], sweep::dot(&gaps[j + 1..], &gaps[j + 1..]))
            },
        );
        let (diagonal, squares): (Vec<f64>, Vec<f64>) = parts.unzip();
        sweep::max_abs(diagonal) + (2.0 * squares.iter().sum::<f64>()).sqrt()
    }
}

/// Whether the matrix with this lower triangle is positive definite after a shift. It is spent.
fn is_definite(lower: &mut [f32], n: usize, shift: f64) -> bool {
    lower.iter_mut().step_by(n + 1).for_each(|entry| *entry = (f64::from(*entry) + shift) as f32);
    cholesky(MatMut::from_column_major_slice_mut(lower, n, n))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_carries_over_only_as_far_as_it_is_true() {
        // The eigenvalues are 1 ± link, and 5 for the last entry, which is lifted.
        let matrix = |link: f64| {
            Mat::from_fn(3, 3, |i, j| [[1.0, link, 0.0], [link, 1.0, 0.0], [0.0, 0.0, 5.0]][i][j])
        };
        let (lifts, mut ceiling) =
            (Mat::from_fn(3, 1, |i, _| if i == 2 { 3.0 } else { 0.0 }), Ceiling::default());
        let [apart, near, far] = [0.0, 0.5, 1.001].map(matrix);
        let [apart, near, far] =
            [&apart, &near, &far].map(|whole| Subject { whole: whole.as_ref(), part: None, unit: 1.0 });
        assert!(ceiling.prove(apart, lifts.as_ref(), (1.1, 2.0), 10.0));
        assert!(ceiling.carries_over(near, 1, 2.0));
        assert!(!ceiling.carries_over(near, 0, 2.0) && !ceiling.carries_over(far, 1, 2.0));
        assert!(!ceiling.prove(far, lifts.as_ref(), (1.99, 2.0), 10.0));
        assert!(!ceiling.carries_over(near, 1, 2.0));

        assert!(ceiling.prove(apart, lifts.as_ref(), (1.1, 2.0), 10.0));
        ceiling.scratch().fill(0.0);
        assert!(!ceiling.carries_over(near, 1, 100.0));
    }
}
