//! When to measure the distance to a solution. Measures cost products, so the plain step foretells them.

use super::super::direction::Direction;
use super::super::position::Position;
use super::Situation;
use crate::ledger::keep_fields;

/// The residual is that at the longest of this many recent steps α, since spectral steps vary widely.
const RECENT: usize = 8;
/// After a measure that did not end the run, the residual must fall by a factor in this range before the next.
const WAIT: (f64, f64) = (1.5, 1e3);

pub(super) struct Trigger {
    alphas: [f64; RECENT],
    /// By how much the distance has exceeded the residual.
    factor: f64,
    /// The iteration of the last measure.
    measured: usize,
}

keep_fields!(Trigger { alphas, factor, measured });

impl Trigger {
    pub fn new() -> Self {
        Self { alphas: [0.0; RECENT], factor: 1.0, measured: 0 }
    }

    /// ‖w − x‖ relative to x. In a diagonal metric, it is scaled up to the longest recent α.
    pub fn residual(
        &self,
        position: &Position,
        Situation { plain, norm, uses_newton, .. }: Situation,
    ) -> f64 {
        let longest = self.alphas.into_iter().fold(plain.alpha, f64::max);
        let stretch = if norm.is_diagonal() && !uses_newton { longest / plain.alpha } else { 1.0 };
        if plain.length == 0.0 { 0.0 } else { stretch * plain.length / position.size.max(plain.end_size) }
    }

    /// The distance that a residual foretells. Before any step, α says nothing about it.
    pub fn estimate(&self, position: &Position, residual: f64) -> f64 {
        if position.iteration == 0 { f64::INFINITY } else { self.factor * residual }
    }

    /// A foretelling can be wrong, so it holds a measure back only until the run is twice as long.
    ///
    /// Beside Newton steps, which leave little residual anywhere, a measure costs no more than a step.
    pub fn is_due(&self, position: &Position, residual: f64, tolerance: f64, situation: Situation) -> bool {
        let is_stale = situation.uses_newton || position.iteration > 2 * self.measured + RECENT;
        residual * if is_stale { 1.0 } else { self.factor } <= tolerance
    }

    /// Takes note of a measure that did not end the run, and found this many times the tolerance.
    pub fn calibrate(&mut self, position: &Position, residual: f64, excess: f64, tolerance: f64) {
        let wait = excess.max(WAIT.0).min(WAIT.1);
        self.factor = (wait * tolerance / residual.max(f64::EPSILON)).max(1.0);
        self.measured = position.iteration;
    }

    pub fn record(&mut self, plain: &Direction) {
        self.alphas.rotate_right(1);
        self.alphas[0] = plain.alpha;
    }
}
