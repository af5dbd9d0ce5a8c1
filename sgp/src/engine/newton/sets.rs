//! Exact projections for Newton's method. They are apart from the run's own, whose warm starts they would move.

use crate::linalg::eigen::least;
use crate::linalg::random::Random;
use crate::linalg::{sweep, zeros};
use crate::model::Model;
use crate::parts::evaluator::Block;
use crate::parts::{Deadline, Derivative, Halt, LIGHTEST, Method, Norm, Projection, Request};
use crate::sets::plan::plan;

pub(super) struct Sets {
    pub blocks: Vec<Block>,
    projections: Vec<Box<dyn Projection>>,
    /// Whether each is a proximal map.
    is_penalised: Vec<bool>,
    /// Whether each set takes the weights. If not, they are equal over its variable.
    is_weighted: Vec<bool>,
    /// The diagonal W of the norm that points are projected in, and its roots.
    pub weights: Vec<f64>,
    pub roots: Vec<f64>,
    /// The step α behind the points.
    pub alpha: f64,
    /// A vector with no pattern, whose entries have the variance 1.
    pub random: Vec<f64>,
    pub deadline: Deadline,
    /// The effort so far.
    pub work: u64,
}

impl Sets {
    pub fn new(model: &Model, deadline: Deadline) -> Result<Self, Halt> {
        let planned =
            model.sets().map(|(block, set)| plan(set, block.shape, &[Method::Auto]).map(|plan| plan.0));
        let mut random = Random::new(0, "face");
        Ok(Self {
            blocks: model.blocks(),
            projections: planned.collect::<Result<_, _>>().map_err(|_| Halt::Stalled)?,
            is_penalised: model.variables.iter().map(|variable| variable.penalised.is_some()).collect(),
            is_weighted: Vec::new(),
            weights: zeros(model.size()),
            roots: zeros(model.size()),
            alpha: 1.0,
            random: (0..model.size()).map(|_| least::entry(&mut random)).collect(),
            deadline,
            work: 0,
        })
    }

    /// Makes the weights as like these units as each set allows.
    pub fn weigh(&mut self, units: &[f64]) {
        self.is_weighted.clear();
        for (block, projection) in self.blocks.iter().zip(&self.projections) {
            let (units, weights) = (&units[block.range()], &mut self.weights[block.range()]);
            let least = if projection.is_entrywise() { 0.0 } else { LIGHTEST * sweep::median(units) };
            sweep::update(weights, [units], move |_, [unit]| unit.max(least));
            let is_weighted = projection.handles(Norm::Diagonal(weights));
            if !is_weighted {
                sweep::fill(weights, units.iter().map(|unit| unit / units.len() as f64).sum());
            }
            self.is_weighted.push(is_weighted);
        }
        sweep::update(&mut self.roots, [&self.weights], |_, [weight]| weight.sqrt());
    }

    /// ‖v‖ in the weights.
    pub fn length(&self, v: &[f64]) -> f64 {
        sweep::safe_norm([v, &self.roots], |[v, root]| v * root)
    }

    /// Runs `work` on one variable's projection, with the request for a point.
    fn with_request<T>(
        &mut self,
        index: usize,
        z: &[f64],
        work: impl FnOnce(&mut dyn Projection, &Request) -> T,
    ) -> T {
        let weights = &self.weights[self.blocks[index].range()];
        let norm = if self.is_weighted[index] { Norm::Diagonal(weights) } else { Norm::Euclidean };
        let is_penalised = self.is_penalised[index];
        let step = if is_penalised && norm.is_euclidean() { self.alpha / weights[0] } else { self.alpha };
        work(
            &mut self.projections[index],
            &Request { norm, step, is_penalised, ..Request::exact(z, &self.deadline) },
        )
    }

    /// Projects one variable, and returns the error in the weights and how far outside the set `w` may be.
    pub fn project_variable(&mut self, index: usize, z: &[f64], w: &mut [f64]) -> Result<(f64, f64), Halt> {
        let projected = self.with_request(index, z, |projection, request| projection.project(request, w))?;
        self.work += projected.work;
        let root = if self.is_weighted[index] { 1.0 } else { self.roots[self.blocks[index].offset] };
        Ok((root * projected.error, projected.infeasibility))
    }

    /// [`project_variable`](Self::project_variable), for them all.
    pub fn project(&mut self, z: &[f64], w: &mut [f64]) -> Result<(f64, f64), Halt> {
        self.deadline.check()?;
        let (mut error, mut infeasibility) = (0.0_f64, 0.0_f64);
        for index in 0..self.blocks.len() {
            let range = self.blocks[index].range();
            let own = self.project_variable(index, &z[range.clone()], &mut w[range])?;
            (error, infeasibility) = (error.hypot(own.0), infeasibility.hypot(own.1));
        }
        Ok((error, infeasibility))
    }

    /// One variable's derivative at the point that was projected last, if its set offers one.
    pub fn derivative(&mut self, index: usize, z: &[f64], w: &[f64]) -> Option<Derivative> {
        self.with_request(index, z, |projection, request| projection.derivative(request, w))
    }
}
