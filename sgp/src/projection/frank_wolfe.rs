//! Algorithm 1 of the paper, in any metric and with an active set, stopped by Definition 3.
//!
//! The plain step zigzags when the projection lies on a face. So after each oracle call the weights of
//! all active vertices are made optimal (Wolfe's minimum-norm-point steps), which ends on a polytope.

use super::active_set::ActiveSet;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Accuracy, Deadline, Halt, Norm, Oracle, Projected, Projection, Request};

pub(crate) struct FrankWolfe {
    oracle: Box<dyn Oracle>,
    /// The set's own projection, if it has one. It only measures violations, which the oracle does slowly.
    judge: Option<Box<dyn Projection>>,
    active: ActiveSet,
    cost: Vec<f64>,
    is_exact: bool,
}

impl FrankWolfe {
    pub fn new(oracle: Box<dyn Oracle>, judge: Option<Box<dyn Projection>>, size: usize) -> Self {
        Self { oracle, judge, active: ActiveSet::new(size), cost: zeros(size), is_exact: false }
    }

    /// Runs to working accuracy, whatever is asked.
    pub fn exact(self) -> Self {
        Self { is_exact: true, ..self }
    }

    /// The vertex that lies farthest from `w` in the direction of z.
    fn best_vertex(&mut self, request: &Request, w: &[f64]) -> Result<Vec<f64>, Halt> {
        sweep::update(&mut self.cost, [w, request.point], |_, [w, z]| w - z);
        request.norm.apply(&mut self.cost);
        let mut vertex = zeros(w.len());
        if sweep::norm(&self.cost).is_finite() {
            self.oracle.minimise(&self.cost, &mut vertex);
        }
        if (sweep::norm(&vertex) + sweep::norm(&self.cost)).is_finite() {
            Ok(vertex)
        } else {
            Err(Halt::NonFinite)
        }
    }
}

impl Projection for FrankWolfe {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (norm, mut calls) = (request.norm, 0);
        self.active.adopt(norm);
        if self.active.is_empty() {
            sweep::fill(w, 0.0);
            let first = self.best_vertex(request, w)?;
            self.active.insert(first, norm);
            calls += 1;
        }
        let (mut best, mut best_at) = (f64::INFINITY, 0);
        loop {
            request.deadline.check()?;
            self.active.approach(request.point, norm, w);
            let vertex = self.best_vertex(request, w)?;
            calls += 1;
            let gap = -sweep::sums([&self.cost, &vertex, w], |[cost, v, w]| [cost * (v - w)])[0];
            let (reach, size) = (norm.distance(&vertex, w), norm.length(w.to_vec()));
            let rounding = 4.0 * EPSILON * (norm.distance(w, request.point) + reach) * (size + reach);
            let bound = gap.max(0.0) + rounding;
            if !bound.is_finite() {
                return Err(Halt::NonFinite);
            }
            let is_enough = match request.accuracy {
                Accuracy::Within(error) => bound.sqrt() <= error,
                Accuracy::Relative { from, gamma, .. } => bound <= gamma * norm.distance(w, from).powi(2),
            };
            if is_enough && !self.is_exact {
                return Ok(Projected::within(bound.sqrt(), calls));
            }
            if gap < 0.9 * best {
                (best, best_at) = (gap, calls);
            }
            let is_stuck = calls > best_at + 200 + 4 * w.len() as u64;
            if is_stuck || gap <= 0.1 * rounding || !self.active.insert(vertex, norm) {
                // At the floor, what is left is the step that could not be taken: short on a flat face,
                // and about √ε on a curved one.
                let error = if is_stuck { bound.sqrt() } else { (bound / reach).min(reach) };
                let error = if error <= 1e-13 * reach { 0.0 } else { error };
                return Ok(Projected { cancelled: self.active.size(), ..Projected::within(error, calls) });
            }
        }
    }

    fn handles(&self, _: Norm) -> bool {
        true
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        super::violation(self.judge.as_mut()?, point, &Deadline::default()).ok()
    }
}
