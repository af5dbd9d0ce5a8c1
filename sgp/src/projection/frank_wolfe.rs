//! Algorithm 1 of the paper, with an active set, stopped by Definition 3.
//!
//! The plain step zigzags when the projection lies on a face. So after each oracle call the weights of
//! all active vertices are made optimal (Wolfe's minimum-norm-point steps), which ends on a polytope.

use crate::linalg::updated_qr::UpdatedQr;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Accuracy, Halt, Oracle, Projected, Projection, Request};

pub(crate) struct FrankWolfe {
    oracle: Box<dyn Oracle>,
    active: ActiveSet,
    cost: Vec<f64>,
}

impl FrankWolfe {
    pub fn new(oracle: Box<dyn Oracle>, size: usize) -> Self {
        Self { oracle, active: ActiveSet::default(), cost: zeros(size) }
    }

    /// The vertex that lies farthest from `w` in the direction of `z`.
    fn best_vertex(&mut self, z: &[f64], w: &[f64]) -> Result<Vec<f64>, Halt> {
        sweep::update(&mut self.cost, [w, z], |_, [w, z]| w - z);
        let mut vertex = zeros(w.len());
        self.oracle.minimise(&self.cost, &mut vertex);
        if sweep::norm(&vertex).is_finite() { Ok(vertex) } else { Err(Halt::NonFinite) }
    }
}

impl Projection for FrankWolfe {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (z, mut calls) = (request.point, 0);
        if self.active.vertices.is_empty() {
            sweep::fill(w, 0.0);
            let first = self.best_vertex(z, w)?;
            self.active.insert(first);
            calls += 1;
        }
        let (mut best, mut best_at) = (f64::INFINITY, 0);
        loop {
            request.deadline.check()?;
            self.active.approach(z, w);
            let vertex = self.best_vertex(z, w)?;
            calls += 1;
            let gap = -sweep::sums([&self.cost, &vertex, w], |[cost, v, w]| [cost * (v - w)])[0];
            let (reach, size) = (sweep::distance(&vertex, w), sweep::norm(w));
            let rounding = 4.0 * EPSILON * (sweep::norm(&self.cost) + reach) * (size + reach);
            let bound = gap.max(0.0) + rounding;
            if !bound.is_finite() {
                return Err(Halt::NonFinite);
            }
            let is_enough = match request.accuracy {
                Accuracy::Within(error) => bound.sqrt() <= error,
                Accuracy::Relative { from, gamma, .. } => bound <= gamma * sweep::distance(w, from).powi(2),
            };
            if is_enough {
                return Ok(Projected::within(bound.sqrt(), calls));
            }
            if gap < 0.9 * best {
                (best, best_at) = (gap, calls);
            }
            let is_stuck = calls > best_at + 200 + 4 * w.len() as u64;
            if is_stuck || gap <= 0.1 * rounding || !self.active.insert(vertex) {
                // At the floor, what is left is the step that could not be taken: short on a flat face,
                // and about √ε on a curved one.
                let error = if is_stuck { bound.sqrt() } else { (bound / reach).min(reach) };
                return Ok(Projected::within(error, calls));
            }
        }
    }
}

/// Affinely independent vertices, with weights that are positive and sum to 1.
#[derive(Default)]
struct ActiveSet {
    vertices: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// Of the columns `lift(vertex)`.
    factors: UpdatedQr,
    /// The first vertex that was seen, and its distance from the second.
    origin: Vec<f64>,
    unit: f64,
}

impl ActiveSet {
    /// The point in units of the set, with a leading 1 that makes affine dependence linear.
    fn lift(&self, point: &[f64]) -> Vec<f64> {
        let moved = point.iter().zip(&self.origin).map(|(entry, origin)| entry - origin);
        std::iter::once(1.0)
            .chain(moved.map(|entry| if self.unit > 0.0 { entry / self.unit } else { 0.0 }))
            .collect()
    }

    /// Adds a vertex with no weight yet, unless it lies in the affine hull of the others.
    fn insert(&mut self, vertex: Vec<f64>) -> bool {
        if self.vertices.is_empty() {
            self.origin.clone_from(&vertex);
        } else if self.unit == 0.0 {
            self.unit = sweep::distance(&vertex, &self.origin);
        }
        let is_new = self.factors.push(self.lift(&vertex));
        if is_new {
            self.weights.push(if self.vertices.is_empty() { 1.0 } else { 0.0 });
            self.vertices.push(vertex);
        }
        is_new
    }

    /// The weights of the point nearest to a lifted target in the affine hull. Some may be negative.
    fn affine_weights(&self, target: &[f64]) -> Vec<f64> {
        let mut shares: Vec<f64> = self.factors.q().iter().map(|q| sweep::dot(q, target)).collect();
        let ones: Vec<f64> = self.factors.q().iter().map(|q| q[0]).collect();
        let shortfall = (1.0 - sweep::dot(&ones, &shares)) / sweep::dot(&ones, &ones);
        sweep::add_scaled(&mut shares, shortfall, &ones);
        self.factors.solve(&mut shares);
        shares
    }

    /// Moves the weights towards `z` as far as they stay positive, drops the spent, and writes the point.
    fn approach(&mut self, z: &[f64], w: &mut [f64]) {
        let target = self.lift(z);
        while self.vertices.len() > 1 {
            let goal = self.affine_weights(&target);
            let room = |k: usize| self.weights[k] / (self.weights[k] - goal[k]);
            let blocking =
                (0..goal.len()).filter(|&k| goal[k] < 0.0).min_by(|&a, &b| room(a).total_cmp(&room(b)));
            let share = blocking.map_or(1.0, room);
            sweep::update(&mut self.weights, [&goal], move |old, [goal]| {
                (old + share * (goal - old)).max(0.0)
            });
            let Some(spent) = blocking else { break };
            self.factors.remove(spent);
            self.vertices.remove(spent);
            self.weights.remove(spent);
        }
        let total: f64 = self.weights.iter().sum();
        sweep::fill(w, 0.0);
        for (weight, vertex) in self.weights.iter_mut().zip(&self.vertices) {
            *weight = if self.vertices.len() == 1 { 1.0 } else { *weight / total };
            sweep::add_scaled(w, *weight, vertex);
        }
    }
}
