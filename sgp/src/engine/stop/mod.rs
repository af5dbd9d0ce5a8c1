//! The stop test, and every other way in which a run ends.
//!
//! [`measure`] estimates the distance to a solution, [`trigger`] says when that is worth its cost, and [`recover`]
//! notices a run that makes no progress. This file decides.

mod measure;
mod origin;
mod recover;
mod runaway;
mod trigger;

use self::measure::Estimate;
use self::origin::Origin;
use self::recover::Idle;
use self::runaway::Runaway;
use self::trigger::Trigger;
use super::direction::Direction;
use super::newton::{Effort, Workspace};
use super::position::Position;
use super::region::Region;
use super::search::Step;
use super::{Options, Status, StopTest};
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::parts::{Halt, Norm};

/// f below this is unbounded. So is an x beyond this size, and this many times that of the start.
const UNBOUNDED: (f64, f64, f64) = (-1e250, 1e120, 1e30);
/// f and its slope below this are about to underflow, as where a logistic loss separates its classes.
const UNDERFLOW: f64 = 1e-280;
/// A measure may take this many products, and this many more for each iteration so far.
const PRODUCTS: (usize, usize) = (1000, 4);
/// The same in a run that only prepares another.
const PROVISIONAL_PRODUCTS: (usize, usize) = (20, 1);

pub(super) enum Verdict {
    End(Status),
    Continue,
    /// Go on, by Newton steps.
    Escalate,
    /// The same, and first to this feasible point, which may be so far outside the set.
    Try(Vec<f64>, f64),
}

/// What the run is doing at this iterate.
#[derive(Clone, Copy)]
pub(super) struct Situation<'a> {
    /// The step of the rules, and their metric.
    pub plain: &'a Direction,
    pub norm: Norm<'a>,
    pub may_use_newton: bool,
    pub uses_newton: bool,
}

pub(super) struct Stop<'a> {
    options: &'a Options,
    trigger: Trigger,
    idle: Idle,
    origin: Origin,
    runaway: Runaway,
    /// [`Estimate::unsettled`], when the run last went on although it was near enough.
    unsettled: f64,
    first_size: f64,
    pub stationarity: f64,
}

impl<'a> Stop<'a> {
    pub fn new(options: &'a Options, position: &Position) -> Self {
        Self {
            options,
            trigger: Trigger::new(),
            idle: Idle::new(),
            origin: Origin::default(),
            runaway: Runaway::default(),
            unsettled: f64::INFINITY,
            first_size: position.size,
            stationarity: f64::INFINITY,
        }
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("trigger", &mut self.trigger);
        ledger.keep("idle", &mut self.idle);
        ledger.keep("origin", &mut self.origin);
        ledger.keep("runaway", &mut self.runaway);
        ledger.keep("unsettled", &mut self.unsettled);
        ledger.keep("first_size", &mut self.first_size);
    }

    pub fn test(
        &mut self,
        position: &mut Position,
        region: &mut Region,
        workspace: &mut Workspace,
        situation: Situation,
    ) -> Result<Verdict, Halt> {
        self.runaway.note(position);
        let is_last = position.iteration >= self.options.iteration_limit();
        let is_stalled = self.idle.is_stalled(situation.uses_newton);
        let residual = self.trigger.residual(position, situation);
        self.stationarity = self.trigger.estimate(position, residual);
        let verdict = match self.options.stop {
            StopTest::Paper if is_step_small(position, situation.plain, self.options.tolerance) => {
                Verdict::End(Status::Converged)
            }
            StopTest::Paper => Verdict::Continue,
            StopTest::Certified => {
                self.certify(position, region, workspace, situation, (is_stalled, is_last))?
            }
        };
        let (lowest, largest, growth) = UNBOUNDED;
        Ok(match verdict {
            Verdict::End(status) => Verdict::End(status),
            _ if position.value < lowest || position.size > largest.max(growth * self.first_size) => {
                Verdict::End(Status::Unbounded)
            }
            _ if position.gradient_size < UNDERFLOW
                && position.value.abs() < UNDERFLOW
                && position.gradient_size > 0.0 =>
            {
                Verdict::End(Status::Stalled)
            }
            _ if is_last => Verdict::End(Status::IterationLimit),
            Verdict::Continue if is_stalled && situation.may_use_newton && !situation.uses_newton => {
                Verdict::Escalate
            }
            Verdict::Continue | Verdict::Escalate
                if is_stalled && situation.may_use_newton == situation.uses_newton =>
            {
                Verdict::End(Status::Stalled)
            }
            verdict => {
                self.trigger.record(situation.plain);
                self.idle.note(residual);
                verdict
            }
        })
    }

    fn certify(
        &mut self,
        position: &mut Position,
        region: &mut Region,
        workspace: &mut Workspace,
        situation: Situation,
        (is_stalled, is_last): (bool, bool),
    ) -> Result<Verdict, Halt> {
        let tolerance = self.options.tolerance;
        if self.origin.is_solution(position, region)? {
            self.stationarity = 0.0;
            return Ok(Verdict::End(Status::Converged));
        }
        let residual = self.trigger.residual(position, situation);
        if !is_stalled && !self.trigger.is_due(position, residual, tolerance, situation) {
            return Ok(Verdict::Continue);
        }
        let is_provisional = self.options.is_provisional;
        let (first, each) = if is_provisional { PROVISIONAL_PRODUCTS } else { PRODUCTS };
        let effort = Effort { tolerance, products: first + each * position.iteration, is_provisional };
        let estimate = measure::estimate(position, workspace, situation, effort, is_stalled)?;
        self.stationarity = estimate.distance;

        let is_near = estimate.distance <= tolerance;
        if is_near && self.runaway.has_lost_gradient(position) {
            self.stationarity = f64::INFINITY;
            return Ok(Verdict::End(Status::Stalled));
        }
        let is_settling = estimate.unsettled > 0.0 && estimate.unsettled < recover::PROGRESS * self.unsettled;
        if is_near && (!is_settling || is_stalled || is_last) {
            return Ok(Verdict::End(Status::Converged));
        }
        if is_near {
            self.unsettled = estimate.unsettled;
        }
        self.trigger.calibrate(position, residual, estimate.excess, tolerance);
        self.idle.note_distance(estimate.distance);
        Ok(match estimate {
            Estimate { better: Some((point, outside)), .. } if situation.may_use_newton => {
                Verdict::Try(point, outside)
            }
            // What a Newton step costs has then been spent once already.
            Estimate { is_factored: true, .. } if situation.may_use_newton => Verdict::Escalate,
            _ => Verdict::Continue,
        })
    }

    pub fn record(&mut self, position: &Position, step: &Step) {
        self.idle.record(step, position.value);
    }

    pub fn record_failure(&mut self) {
        self.idle.record_failure();
    }

    /// Forgets what holds only for the rules so far.
    pub fn restart(&mut self) {
        (self.trigger, self.idle) = (Trigger::new(), Idle::new());
    }
}

/// The paper's test: no entry of w − x exceeds the tolerance.
fn is_step_small(position: &Position, plain: &Direction, tolerance: f64) -> bool {
    plain.length <= tolerance * (position.x.len() as f64).sqrt()
        && sweep::max_difference(&position.x, &position.w) <= tolerance
}
