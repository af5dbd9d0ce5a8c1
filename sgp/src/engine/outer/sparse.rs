//! Algorithm 2 with D = H: each step is one quadratic program over all constraints and penalties, and then a search.
//!
//! A quadratic objective takes one step. The method gives way if H is not semidefinite, or has too many entries.

use super::super::retained::Retained;
use super::super::{Observer, Progress, Status};
use super::Outcome;
use super::conic::{Conic, MOST_ENTRIES};
use super::feasibility::Verdict;
use super::rounds::Rounds;
use crate::Error;
use crate::interior::{Failure, Interior, Program};
use crate::linalg::random::Random;
use crate::linalg::sparse::Sparse;
use crate::linalg::sparse::ldl::is_semidefinite;
use crate::linalg::sparse::recover::{Products, recover};
use crate::linalg::{EPSILON, sweep, zeros};
use crate::model::Model;
use crate::parts::evaluator::{Block, Evaluator};
use crate::parts::hessian::Hessian;
use crate::parts::{Deadline, Halt};

/// Newton's method that has not converged after this many steps is no longer fast.
const MOST_STEPS: usize = 50;
/// The products that find one Hessian may read this many numbers.
const MOST_READS: f64 = 2e10;
/// A Hessian that changes is factored hundreds of times, so it may have only this many entries, or this many a row.
const MOST_CHANGING: (usize, usize) = (250_000, 30);
/// Data that was rounded leaves a semidefinite matrix with eigenvalues down to about minus this.
const SLACK: f64 = 1e-9;
/// σ of the sufficient decrease, and the shortest τ.
const SEARCH: (f64, f64) = (1e-4, 1e-6);
/// The quadratic model has held along a step if its gradient is off by this share of the tolerance.
const MODEL_ERROR: f64 = 1e-3;

/// The smooth objective at a point.
struct Smooth<'a> {
    objective: Box<dyn Evaluator>,
    blocks: Vec<Block>,
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    deadline: &'a Deadline,
    reads: f64,
}

impl Products for Smooth<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.x.len(), self.x.len())
    }

    fn multiply(&mut self, v: &[f64], _: bool, out: &mut [f64]) -> bool {
        let mut v = std::borrow::Cow::Borrowed(v);
        self.blocks
            .iter()
            .filter(|block| block.shape.symmetric)
            .for_each(|block| block.symmetrise(v.to_mut()));
        self.objective.hessian_product(&self.x, &v, Hessian::Exact, out);
        self.reads += self.objective.facts().product_cost;
        self.reads <= MOST_READS && self.deadline.check().is_ok()
    }
}

impl Smooth<'_> {
    /// Says whether the value and the gradient are finite there.
    fn move_to(&mut self, x: &[f64]) -> bool {
        sweep::copy(&mut self.x, x);
        self.blocks.iter().for_each(|block| block.symmetrise(&mut self.x));
        self.value = self.objective.reset(&self.x, &mut self.gradient);
        self.value.is_finite() && sweep::largest(&self.gradient).is_finite()
    }

    /// The Hessian, if it is semidefinite and not too large.
    fn hessian(&mut self) -> Option<Sparse> {
        let (mut random, [mut diagonal, mut image]) =
            (Random::new(0, "diagonal"), [(); 2].map(|()| zeros(self.x.len())));
        let v: Vec<f64> = self.x.iter().map(|_| random.uniform(1.0, 2.0)).collect();
        self.reads = 0.0;
        let is_diagonal = self.objective.hessian_diagonal(&self.x, &mut diagonal)
            && self.multiply(&v, false, &mut image)
            && (0..v.len()).all(|k| (image[k] - diagonal[k] * v[k]).abs() <= 16.0 * EPSILON * image[k].abs());
        let most = match self.objective.facts().is_quadratic {
            true => MOST_ENTRIES,
            false => MOST_CHANGING.0.max(MOST_CHANGING.1 * v.len()).min(MOST_ENTRIES),
        };
        let hessian = if is_diagonal { Sparse::diagonal(diagonal, 0) } else { recover(self, most)? };
        let is_convex = self.objective.is_convex(0.0) || is_semidefinite(&hessian, SLACK);
        (is_convex && sweep::largest(hessian.values()).is_finite()).then_some(hessian)
    }

    /// Makes its quadratic model the program's smooth objective.
    fn write_model(&mut self, program: &mut Program) -> Option<()> {
        program.hessian = self.hessian()?;
        program.constant = self.value;
        for (j, (&x, &slope)) in self.x.iter().zip(&self.gradient).enumerate() {
            let bent = program.hessian.dot(j, &self.x).0;
            program.linear[j] = slope - bent;
            program.constant += x * (0.5 * bent - slope);
        }
        Some(())
    }

    /// Whether the model's gradient is still the true one, so that its minimiser is a solution.
    fn model_holds(&self, program: &Program, tolerance: f64) -> bool {
        let (mut error, mut size) = (0.0_f64, 0.0_f64);
        for (j, slope) in self.gradient.iter().enumerate() {
            let (bent, terms) = program.hessian.dot(j, &self.x);
            (error, size) = (
                error.max((slope - program.linear[j] - bent).abs() - 8.0 * EPSILON * slope.abs()),
                size.max(terms),
            );
        }
        error <= MODEL_ERROR * tolerance * size
    }
}

impl Rounds<'_> {
    /// None if the problem has no such form, or the method fails on it.
    pub(super) fn by_sparse_steps(
        &mut self,
        model: &Model,
        x: Vec<f64>,
        retained: &mut Retained,
    ) -> Result<Option<Outcome>, Error> {
        let (deadline, mut outcome) = (self.deadline.clone(), Outcome::new(Status::IterationLimit, x));
        let ending = match Conic::of(&model.with_all_priced(), &deadline) {
            Some(conic) => self.take_steps(model, conic, &mut retained.interior, &mut outcome),
            None => Err(Halt::Stalled.into()),
        };
        self.trace.work += std::mem::take(&mut retained.interior.work);
        outcome.status = match (ending, deadline.check()) {
            (Ok(()), _) => Status::Converged,
            (Err(Failure::Halt(halt @ (Halt::Empty | Halt::OutOfRounds))), _) | (_, Err(halt)) => halt.into(),
            (Err(Failure::Ray), _) => {
                match self.feasibility(&model.constraints_alone(|_| true), &outcome.x)? {
                    Verdict::Feasible(x) => return Ok(Some(Outcome::new(Status::Unbounded, x))),
                    Verdict::Infeasible { .. } => Status::Infeasible,
                    Verdict::Unknown => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        self.save(&outcome.x, true);
        Ok(Some(outcome))
    }

    fn take_steps(
        &mut self,
        model: &Model,
        mut conic: Conic,
        interior: &mut Interior,
        outcome: &mut Outcome,
    ) -> Result<(), Failure> {
        let (n, tolerance, deadline, stalled) =
            (model.size(), self.options.tolerance, self.deadline.clone(), Halt::Stalled);
        let (objective, blocks) = (model.evaluator(), model.blocks());
        let mut at = Smooth {
            objective,
            blocks,
            x: zeros(n),
            value: 0.0,
            gradient: zeros(n),
            deadline: &deadline,
            reads: 0.0,
        };
        let within = |x: &[f64], program: &Program| -> Vec<f64> {
            x.iter().zip(&program.bounds).map(|(x, [lower, upper])| x.max(*lower).min(*upper)).collect()
        };
        outcome.x = within(&outcome.x, &conic.program);
        let (is_quadratic, mut is_feasible) = (at.objective.facts().is_quadratic, false);
        if !at.move_to(&outcome.x) {
            // With no objective, the path ends well inside the constraints.
            let bare = Program { linear: zeros(conic.program.bounds.len()), ..conic.program.clone() };
            outcome.x = within(&Interior::default().solve(&bare, tolerance, &deadline)?.x[..n], &bare);
            is_feasible = at.move_to(&outcome.x).then_some(true).ok_or(stalled)?;
        }
        let mut penalty = model.extras.penalty_at(&outcome.x);
        for _ in 0..MOST_STEPS {
            self.save(&outcome.x, false);
            (self.iterations_left() > 0).then_some(()).ok_or(Halt::OutOfRounds)?;
            let (value, gradient) = (at.value + penalty, at.gradient.clone());
            // The model of a quadratic is the same everywhere, and has no rounding at the origin.
            if is_quadratic {
                at.move_to(&zeros(n));
            }
            at.write_model(&mut conic.program).ok_or(stalled)?;
            let solution =
                interior.solve(&conic.program, tolerance, &deadline).map_err(|failure| match failure {
                    Failure::Ray if !is_quadratic => stalled.into(),
                    failure => failure,
                })?;
            let (w, x) = (within(&solution.x[..n], &conic.program), &outcome.x);
            let slope =
                sweep::dot(&gradient, &sweep::difference(&w, x)) + model.extras.penalty_at(&w) - penalty;
            // The two ends are only as feasible and as optimal as the program was solved.
            let noise = (solution.error + 8.0 * EPSILON)
                * (value.abs() + sweep::sums([&gradient, &w], |[g, w]| [(g * w).abs()])[0]);
            let (mut tau, mut trial) = (1.0, w.clone());
            loop {
                let is_finite = at.move_to(&trial);
                (self.trace.evaluations.objective, self.trace.evaluations.gradient) =
                    (self.trace.evaluations.objective + 1, self.trace.evaluations.gradient + 1);
                penalty = model.extras.penalty_at(&at.x);
                if is_finite
                    && (!is_feasible || at.value + penalty <= value + SEARCH.0 * tau * slope.min(0.0) + noise)
                {
                    break;
                }
                tau = Some(0.5 * tau).filter(|tau| *tau >= SEARCH.1).ok_or(stalled)?;
                sweep::shorten(&mut trial, x, 0.5);
            }
            let (objective, slope, stationarity) =
                (model.sign * value, model.sign * slope, outcome.stationarity);
            self.trace.observe(&Progress {
                objective,
                slope,
                stationarity,
                alpha: 1.0,
                tau: Some(tau),
                ..Progress::UNKNOWN
            });
            (self.trace.iterations, self.trace.work) =
                (self.trace.iterations + 1, self.trace.work + std::mem::take(&mut interior.work));

            let moved = sweep::distance(&w, x) / sweep::norm(&w).max(f64::MIN_POSITIVE);
            let is_exact = tau == 1.0 && (is_quadratic || at.model_holds(&conic.program, tolerance));
            outcome.stationarity = if is_exact { solution.error } else { solution.error.max(moved) };
            (outcome.x, is_feasible) = (at.x.clone(), is_feasible || tau == 1.0);
            [outcome.multipliers, outcome.subgradients] = conic.multipliers(&solution.y);
            if is_feasible && outcome.stationarity <= tolerance {
                return Ok(());
            }
        }
        Err(stalled.into())
    }
}
