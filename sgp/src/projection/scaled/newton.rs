//! Semismooth Newton steps on the shift b of [`secant`](super::secant), for a metric whose E is positive.
//!
//! Then F = E⁻¹b − c is the gradient of a strongly convex function, with the Hessian E⁻¹ + UᵀP′U. Differences of
//! projections give P′U, so a step costs one for each column of U. A few suffice, however large E is.

use faer::{Accum, Mat};

use super::secant::{Search, Trial};
use crate::linalg::product::gemm;
use crate::linalg::root::{self, Sample};
use crate::linalg::{dense, sweep};
use crate::parts::Halt;

/// The steps that may pass without a smaller residual.
const PATIENCE: usize = 30;

impl Search<'_> {
    /// Returns the trial that `w` belongs to.
    pub fn solve_by_newton(&mut self, w: &mut [f64]) -> Result<Trial, Halt> {
        let mut current = self.try_shift(vec![0.0; self.coupling.stretches.len()], w)?;
        let (mut best, mut idle) = (current.clone(), 0);
        while !current.is_enough {
            let patience = if best.size <= 100.0 * best.floor { 2 } else { PATIENCE };
            let direction = if idle < patience { self.direction(&current, w)? } else { None };
            let Some(direction) = direction else { return self.try_shift(best.shift, w) };
            current = self.search(&current, &direction, w)?;
            idle = if current.size < 0.9 * best.size { 0 } else { idle + 1 };
            if current.size < best.size {
                best = current.clone();
            }
        }
        Ok(current)
    }

    /// −F.
    fn descent(&self, trial: &Trial) -> Vec<f64> {
        trial
            .residual
            .iter()
            .zip(&self.coupling.stretches)
            .map(|(r, stretch)| r / (stretch - 1.0).max(1e-30))
            .collect()
    }

    /// The Newton step from the trial that was tried last.
    fn direction(&mut self, from: &Trial, w: &mut [f64]) -> Result<Option<Vec<f64>>, Halt> {
        let (k, moved) = (from.shift.len(), self.buffers.scratch.clone());
        let size = self.coupling.weighted_norm(&self.buffers.origin)
            + sweep::norm(&from.shift)
            + self.coupling.weighted_norm(w);
        let (nudge, mut given, mut slopes) = (1e-9 * size, Mat::zeros(w.len(), k), Mat::zeros(k, k));
        for j in 0..k {
            let mut shift = from.shift.clone();
            shift[j] += nudge;
            let nudged = self.try_shift(shift, w)?;
            sweep::update(
                given.col_as_slice_mut(j),
                [&moved, &self.buffers.scratch],
                move |_, [old, new]| (old - new) / nudge,
            );
            sweep::update(slopes.col_as_slice_mut(j), [&from.along, &nudged.along], move |_, [old, new]| {
                (old - new) / nudge
            });
        }
        // On a polyhedron P′ is a projector, so this is the same matrix, with its errors squared.
        let mut squares = Mat::zeros(k, k);
        gemm(squares.as_mut(), Accum::Replace, 1.0, given.transpose(), given.as_ref());
        let is_curved = (0..k).any(|j| slopes[(j, j)] - squares[(j, j)] > 1e-4);
        let solve = |mut hessian: Mat<f64>| {
            let mut step = self.descent(from);
            (0..k).for_each(|j| hessian[(j, j)] += (self.coupling.stretches[j] - 1.0).max(1e-30).recip());
            dense::cholesky(hessian.as_mut()).then(|| dense::cholesky_solve(hessian.as_ref(), &mut step))?;
            sweep::norm(&step).is_finite().then_some(step)
        };
        Ok(is_curved.then_some(slopes).and_then(solve).or_else(|| solve(squares)))
    }

    /// Goes along a direction until the slope has nearly vanished, or for a whole step.
    fn search(&mut self, from: &Trial, direction: &[f64], w: &mut [f64]) -> Result<Trial, Halt> {
        let first = sweep::dot(direction, &self.descent(from));
        let (mut outcome, mut last) = (Ok(from.clone()), (0.0, first));
        root::decreasing(1.0, 1.0, |t| {
            outcome =
                self.try_shift(from.shift.iter().zip(direction).map(|(b, step)| b + t * step).collect(), w);
            let value = outcome.as_ref().map_or(f64::NAN, |trial| {
                if trial.is_enough { 0.0 } else { sweep::dot(direction, &self.descent(trial)) }
            });
            let (before, old_value) = std::mem::replace(&mut last, (t, value));
            let is_tiny = (t - before).abs() <= 1e-6 * t;
            Sample {
                value,
                decline: (old_value - value) / (t - before),
                rounding: if is_tiny { f64::INFINITY } else { 0.05 * first },
            }
        });
        outcome
    }
}
