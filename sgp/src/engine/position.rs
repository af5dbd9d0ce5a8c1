//! The iterate, the objective there, and the vectors that a run works in.

use std::mem::swap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::direction::Direction;
use crate::ledger::{Ledger, keep_fields};
use crate::linalg::random::Random;
use crate::linalg::{Layout, sweep};
use crate::memory::fit;
use crate::model::Model;
use crate::parts::evaluator::{Block, Evaluator, Facts};
use crate::parts::{Deadline, Halt, Iterate, Secant};
use crate::penalties::fused::Fused;

/// Running values are computed afresh once they carry the rounding of numbers this many times as large.
const MOST_CARRIED: f64 = 100.0;
/// A step to a point with no finite gradient is halved down to this τ.
const SHORTEST: f64 = 1e-20;

/// How often the objective was evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluations {
    /// Values, at the start and at every trial point.
    pub objective: u64,
    /// Gradients.
    pub gradient: u64,
}

pub(super) struct Position {
    pub objective: Box<dyn Evaluator>,
    pub facts: Facts,
    /// g. It is part of the value, but not of the gradient.
    pub penalties: Vec<(Block, Arc<Fused>)>,
    pub blocks: Vec<Block>,
    /// That of all the vectors, and of a metric's diagonal.
    pub layout: Layout,
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Those of the iterate before, once there has been a step.
    pub previous_x: Vec<f64>,
    pub previous_gradient: Vec<f64>,
    /// The trial point w.
    pub w: Vec<f64>,
    /// Scratch space, in which Step 1 forms z.
    pub z: Vec<f64>,
    pub iteration: usize,
    pub value: f64,
    pub previous_value: f64,
    /// ‖x‖.
    pub size: f64,
    /// ‖∇f(x)‖.
    pub gradient_size: f64,
    /// How far outside the set x may be.
    pub infeasibility: f64,
    /// The last step, in the Euclidean norm.
    pub secant: Secant,
    pub evaluations: Evaluations,
    /// The largest ‖x‖ and |f| whose rounding the objective's running values still carry.
    carried: (f64, f64),
    /// For a scaling whose set-up takes long.
    deadline: Deadline,
}

keep_fields!(Evaluations { objective, gradient });

impl Position {
    /// It works in the given `vectors`, where they have the length of x.
    pub fn new(
        objective: Box<dyn Evaluator>,
        x: Vec<f64>,
        model: &Model,
        deadline: Deadline,
        vectors: [Vec<f64>; 5],
    ) -> Self {
        let [gradient, previous_x, previous_gradient, w, z] = vectors.map(|mut vector| {
            sweep::fill(&mut vector, 0.0);
            fit(&mut vector, x.len());
            vector
        });
        let blocks = model.blocks();
        Self {
            penalties: model.fused_penalties(),
            facts: objective.facts(),
            objective,
            layout: Block::layout(&blocks),
            blocks,
            x,
            gradient,
            previous_x,
            previous_gradient,
            w,
            z,
            iteration: 0,
            value: f64::NAN,
            previous_value: f64::NAN,
            size: 0.0,
            gradient_size: 0.0,
            infeasibility: 0.0,
            secant: Secant { iteration: 0, ss: 0.0, sy: 0.0, yy: 0.0, previous_ss: 0.0 },
            evaluations: Evaluations::default(),
            carried: (0.0, 0.0),
            deadline,
        }
    }

    /// All but x, which is restored before the start is evaluated, and what that computes from it.
    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("iteration", &mut self.iteration);
        ledger.keep("evaluations", &mut self.evaluations);
        ledger.keep("secant", &mut self.secant);
    }

    pub fn iterate(&mut self) -> Iterate<'_> {
        let (current, previous) =
            ((&self.x[..], &self.gradient[..]), (&self.previous_x[..], &self.previous_gradient[..]));
        Iterate {
            iteration: self.iteration,
            current,
            previous,
            objective: self.objective.as_mut(),
            deadline: &self.deadline,
        }
    }

    /// Moves to x + τ(w − x), and returns τ, which is shorter if the gradient is not finite there.
    ///
    /// `is_cut` says that the search shortened the step, and w may be `outside` the set by that much.
    pub fn advance(&mut self, mut tau: f64, is_cut: bool, outside: f64) -> Result<f64, Halt> {
        sweep::shorten(&mut self.w, &self.x, tau);
        swap(&mut self.previous_x, &mut self.x);
        swap(&mut self.x, &mut self.w);
        swap(&mut self.previous_gradient, &mut self.gradient);
        self.previous_value = self.value;
        self.value = self.objective.advance(tau, &self.x, &mut self.gradient) + self.penalty_at(&self.x);
        self.evaluations.gradient += 1;
        self.measure_step();

        // A step that was cut short mixes old values, with their rounding, into the new ones.
        let share = if is_cut { 1.0 - tau } else { 0.0 };
        self.carried = (self.size.max(share * self.carried.0), self.value.abs().max(share * self.carried.1));
        if self.carried.0 > MOST_CARRIED * self.size || self.carried.1 > MOST_CARRIED * self.value.abs() {
            self.evaluate_afresh();
            self.measure_step();
        }
        while !self.is_finite() {
            tau *= 0.5;
            sweep::shorten(&mut self.x, &self.previous_x, if tau > SHORTEST { 0.5 } else { 0.0 });
            self.evaluate_afresh();
            self.measure_step();
            if tau <= SHORTEST {
                return Err(Halt::NonFinite);
            }
        }
        self.infeasibility += tau * (outside - self.infeasibility);
        self.iteration += 1;
        Ok(tau)
    }

    pub fn is_penalised(&self) -> bool {
        !self.penalties.is_empty()
    }

    pub fn penalty_at(&self, point: &[f64]) -> f64 {
        self.penalties
            .iter()
            .fold(0.0, |total, (block, penalty)| total + penalty.value(&point[block.range()]))
    }

    /// g(point) − g(x), and the size of the numbers that were subtracted in it.
    pub fn penalty_change(&self, point: &[f64]) -> [f64; 2] {
        let each = self
            .penalties
            .iter()
            .map(|(block, penalty)| penalty.change(&self.x[block.range()], &point[block.range()]));
        each.fold([0.0; 2], |[change, size], own| [change + own[0], size + own[1]])
    }

    /// F(x + τ(w − x)) − F(x), once the segment is set.
    pub fn change(&mut self, tau: f64) -> f64 {
        self.evaluations.objective += 1;
        let change = self.objective.change(&self.x, &self.w, tau);
        if !self.is_penalised() {
            return change;
        }
        sweep::copy(&mut self.z, &self.w);
        sweep::shorten(&mut self.z, &self.x, tau);
        change + self.penalty_change(&self.z)[0]
    }

    /// Moves to w if that is as good a solution, since a step that was cut short has no exact zeros.
    pub fn end_on_proximal_point(&mut self, plain: &Direction, tolerance: f64) {
        if self.is_penalised() && plain.length > 0.0 && plain.length <= tolerance * self.size {
            swap(&mut self.x, &mut self.w);
            self.evaluate_afresh();
        }
    }

    pub fn evaluate_afresh(&mut self) {
        self.value = self.objective.reset(&self.x, &mut self.gradient) + self.penalty_at(&self.x);
        self.evaluations.objective += 1;
        self.evaluations.gradient += 1;
        let [xx, gg] = self.layout.sums([&self.x, &self.gradient], |[x, g]| [x * x, g * g]);
        self.set_sizes(xx, gg);
        self.carried = (self.size, self.value.abs());
    }

    fn measure_step(&mut self) {
        let inputs = [&self.x[..], &self.previous_x, &self.gradient, &self.previous_gradient];
        let [ss, sy, yy, xx, gg] = self.layout.sums(inputs, |[x, old_x, g, old_g]| {
            let (s, y) = (x - old_x, g - old_g);
            [s * s, s * y, y * y, x * x, g * g]
        });
        self.secant = Secant { iteration: self.iteration, ss, sy, yy, previous_ss: ss };
        self.set_sizes(xx, gg);
    }

    fn set_sizes(&mut self, xx: f64, gg: f64) {
        self.size = sweep::root_or(xx, || sweep::norm(&self.x));
        self.gradient_size = sweep::root_or(gg, || sweep::norm(&self.gradient));
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient_size.is_finite()
    }

    /// How the gradient differs at some points that are x but for rounding.
    pub fn gradient_roundings(&mut self) -> impl Iterator<Item = Vec<f64>> {
        /// The number of points, and how many roundings away each is.
        const SAMPLES: (usize, f64) = (4, 16.0);
        let mut random = Random::new(0, "rounding");
        (0..SAMPLES.0).map(move |_| {
            let moved = |x: &f64| x + x * SAMPLES.1 * random.uniform(-f64::EPSILON, f64::EPSILON);
            let (mut near, mut noise): (Vec<f64>, _) =
                (self.x.iter().map(moved).collect(), vec![0.0; self.x.len()]);
            self.blocks.iter().for_each(|block| block.symmetrise(&mut near));
            self.objective.gradient_at(&near, &mut noise);
            sweep::add_scaled(&mut noise, -1.0, &self.gradient);
            noise
        })
    }

    /// The step α that moves x by its own length. It carries the problem's units.
    pub fn natural_step(&self) -> f64 {
        self.size.max(if self.iteration > 0 { self.secant.ss.sqrt() } else { 0.0 }) / self.gradient_size
    }
}
