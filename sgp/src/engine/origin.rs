//! Moves towards the origin, for starts that are far too large and for solutions at 0.
//!
//! From such a start, Newton's own steps only take a third off a quartic's x each time. These moves stay on a
//! segment in the set and only lower f, so the theory of Algorithm 2 still holds.

use super::position::Position;
use super::region::Region;
use super::search::{SIGMA, Step};
use crate::linalg::{sweep, zeros};
use crate::parts::evaluator::At;

impl Position {
    /// The first step, with its slope, if w = 0 takes off nearly all of f.
    ///
    /// It needs no projection: since f falls towards the origin, z is 0 for α = 1 and some D.
    pub fn leap(&mut self, region: &mut Region) -> Option<(Step, f64)> {
        if self.iteration > 0 || self.objective.is_quadratic() {
            return None;
        }
        let (old, slope) = (self.value, -self.layout.dot(&self.gradient, &self.x));
        let (share, new) = (-slope > 2.0 * old).then(|| self.search_inwards(region))??;
        let tau = 1.0 - share;
        if new > 1e-3 * old || new > old + SIGMA * tau * slope {
            return None;
        }
        sweep::copy(&mut self.w, &self.x);
        sweep::copy(&mut self.z, &self.gradient);
        self.move_inwards(share).then(|| {
            (self.iteration, self.secant.iteration) = (1, 1);
            let change = self.value - old;
            (Step { alpha: 1.0, tau, scaled_length: None, change, noise: 0.0, is_contracted: true }, slope)
        })
    }

    /// Goes on inwards after a step that shrank x and f from the `old` size and value. False if x stays.
    pub fn contract(&mut self, old: (f64, f64), region: &mut Region) -> bool {
        // The first step may also throw a few entries outwards, which hides that the others shrink.
        let is_smaller = self.size < old.0 || (self.iteration == 1 && old.0 > 0.0);
        let is_shrinking = is_smaller && self.value < 0.5 * old.1 && !self.objective.is_quadratic();
        // Up to a few halvings are left to the steps, which also turn x.
        is_shrinking
            && self.search_inwards(region).is_some_and(|(share, _)| share < 0.2 && self.move_inwards(share))
    }

    /// Shrinks x for as long as a positive f falls clearly. Returns the share of x that is left, and f there.
    fn search_inwards(&mut self, region: &mut Region) -> Option<(f64, f64)> {
        if self.value <= 0.0 || !region.holds_origin() {
            return None;
        }
        let origin = zeros(self.x.len());
        self.objective.aim(&self.x, At::plain(&origin));
        let (mut share, mut value, mut factor) = (1.0, self.value, 0.5);
        while share > 1e-6 {
            self.evaluations.objective += 1;
            let next = self.value + self.objective.change(&self.x, &origin, 1.0 - factor * share);
            if (0.0..0.95 * value).contains(&next) {
                // While f falls faster than a square, the end is still far.
                let is_steep = next < factor * factor * value;
                (share, value, factor) = (factor * share, next, if is_steep { 0.125 } else { 0.5 });
            } else if factor < 0.5 {
                factor = 0.5;
            } else {
                break;
            }
        }
        Some((share, value))
    }

    /// Moves to the share of x that was just found, unless the gradient is not finite there.
    fn move_inwards(&mut self, share: f64) -> bool {
        sweep::update(&mut self.x, [], move |x, []| share * x);
        self.value = self.objective.advance(1.0 - share, &self.x, &mut self.gradient);
        self.evaluations.gradient += 1;
        self.measure();
        self.carried = (share * self.carried.0, self.value.abs().max(share * self.carried.1));
        let is_finite = self.is_finite();
        if !is_finite {
            sweep::update(&mut self.x, [], move |x, []| x / share);
            self.evaluate_afresh();
        }
        is_finite
    }

    /// Iterates that shrink towards a solution at 0 never come relatively near it, so it is tried itself.
    pub fn try_origin(&mut self, region: &mut Region) {
        self.peak = self.peak.max(self.size);
        if self.size == 0.0 || self.size > 1e-8 * self.peak {
            return;
        }
        self.peak = self.size;
        if region.holds_origin() {
            let origin = zeros(self.x.len());
            self.evaluations.objective += 1;
            if self.objective.value(&origin) <= self.objective.base_value(&self.x) {
                let kept = std::mem::replace(&mut self.x, origin);
                self.evaluate_afresh();
                if !self.is_finite() {
                    self.x = kept;
                    self.evaluate_afresh();
                }
            }
        }
    }
}
