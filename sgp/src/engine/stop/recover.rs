//! Notices a run that makes no progress.

use super::super::search::Step;
use crate::ledger::keep_fields;

/// A quantity has made progress once it is below this share of its least value so far.
pub(super) const PROGRESS: f64 = 0.9;
/// Iterations without progress before a run has stalled. Spectral steps wander for long; Newton steps do not.
const PATIENCE: (usize, usize) = (300, 20);
/// Searches that may fail at one iterate.
const MOST_FAILURES: usize = 4;
/// A rise in f of this many times its rounding was the doing of slack.
const RISE: f64 = 1e6;

/// What has happened since f last fell beyond its rounding, or the residual or the distance made progress.
pub(super) struct Idle {
    iterations: usize,
    change: f64,
    noise: f64,
    /// Searches that failed since the last step.
    failures: usize,
    /// The least residual and the least distance so far.
    least: [f64; 2],
}

keep_fields!(Idle { iterations, change, noise, failures, least });

impl Idle {
    pub fn new() -> Self {
        Self { iterations: 0, change: 0.0, noise: 0.0, failures: 0, least: [f64::INFINITY; 2] }
    }

    pub fn is_stalled(&self, uses_newton: bool) -> bool {
        self.failures >= MOST_FAILURES || self.iterations > if uses_newton { PATIENCE.1 } else { PATIENCE.0 }
    }

    /// Takes note of a step that led to this value.
    pub fn record(&mut self, step: &Step, value: f64) {
        (self.iterations, self.failures) = (self.iterations + 1, 0);
        (self.change, self.noise) = (self.change + step.change, self.noise + step.noise);
        // A search with slack may have given up a lucky point. The way back down to it is progress too.
        if self.iterations == PATIENCE.0 / 2 && self.change > RISE * self.noise {
            self.change = 0.0;
        }
        if -self.change > self.noise + f64::EPSILON * value.abs() {
            self.wake();
        }
    }

    pub fn record_failure(&mut self) {
        self.failures += 1;
    }

    pub fn note(&mut self, residual: f64) {
        self.note_least(0, residual);
    }

    pub fn note_distance(&mut self, distance: f64) {
        self.note_least(1, distance);
    }

    fn note_least(&mut self, which: usize, value: f64) {
        if value < PROGRESS * self.least[which] {
            self.least[which] = value;
            self.wake();
        }
    }

    fn wake(&mut self) {
        (self.iterations, self.change, self.noise) = (0, 0.0, 0.0);
    }
}
