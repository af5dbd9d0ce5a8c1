//! The vertices that Frank-Wolfe steps have found, and the best mixture of them.

use crate::linalg::factor::updated_qr::UpdatedQr;
use crate::linalg::random::Random;
use crate::linalg::sweep;
use crate::parts::Norm;

/// Affinely independent vertices, with weights that are positive and sum to 1.
#[derive(Default)]
pub(super) struct ActiveSet {
    vertices: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// Of the columns `lift(vertex)`.
    factors: UpdatedQr,
    /// The first vertex that was seen, and its distance from the second.
    origin: Vec<f64>,
    unit: f64,
    /// A fixed vector, and its image in the norm that the factors belong to. It tells when the norm changes.
    probe: Vec<f64>,
    fingerprint: Vec<f64>,
}

impl ActiveSet {
    pub fn new(size: usize) -> Self {
        let mut random = Random::new(0, "probe");
        Self { probe: (0..size).map(|_| random.uniform(1.0, 2.0)).collect(), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.vertices.is_empty()
    }

    /// The mean size of the vertices, by their weights.
    pub fn size(&self) -> f64 {
        self.weights.iter().zip(&self.vertices).map(|(weight, vertex)| weight * sweep::norm(vertex)).sum()
    }

    /// Factors the vertices anew if the norm has changed.
    pub fn adopt(&mut self, norm: Norm) {
        let mut fingerprint = self.probe.clone();
        norm.whiten(&mut fingerprint);
        if fingerprint != self.fingerprint {
            (self.fingerprint, self.factors, self.unit) = (fingerprint, UpdatedQr::default(), 0.0);
            let weights = std::mem::take(&mut self.weights);
            for (vertex, weight) in std::mem::take(&mut self.vertices).into_iter().zip(weights) {
                if self.insert(vertex, norm) {
                    self.weights[self.vertices.len() - 1] = weight;
                }
            }
        }
    }

    /// The point in units of the set, with a leading 1 that makes affine dependence linear.
    fn lift(&self, point: &[f64], norm: Norm) -> Vec<f64> {
        let mut moved = sweep::difference(point, &self.origin);
        norm.whiten(&mut moved);
        let scaled = moved.into_iter().map(|entry| if self.unit > 0.0 { entry / self.unit } else { 0.0 });
        std::iter::once(1.0).chain(scaled).collect()
    }

    /// Adds a vertex with no weight yet, unless it lies in the affine hull of the others.
    pub fn insert(&mut self, vertex: Vec<f64>, norm: Norm) -> bool {
        if self.vertices.is_empty() {
            self.origin.clone_from(&vertex);
        } else if self.unit == 0.0 {
            self.unit = norm.distance(&vertex, &self.origin);
        }
        let is_new = self.factors.push(self.lift(&vertex, norm));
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
    pub fn approach(&mut self, z: &[f64], norm: Norm, w: &mut [f64]) {
        let target = self.lift(z, norm);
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
