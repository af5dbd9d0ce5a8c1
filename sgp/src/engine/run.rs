//! All around the loop of a run: its start, its observer, its checkpoints and its report.

use std::time::Instant;

use super::best::Best;
use super::control::Control;
use super::defaults::Choice;
use super::position::Position;
use super::region::{Region, is_astray};
use super::search::Step;
use super::{Observer, Options, Progress, Report, Settings, Status, StopTest};
use crate::Error;
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::model::Model;
use crate::parts::evaluator::{Block, Evaluator};
use crate::parts::{Halt, Method};

/// Where the state of a run is kept.
pub(crate) trait Keeper: Send {
    /// The state to resume from.
    fn earlier(&mut self) -> Option<Ledger>;

    /// The error for an earlier state that does not fit the run.
    fn misfit(&self) -> Error;

    fn is_due(&self) -> bool;

    fn keep(&mut self, state: &Ledger);
}

/// What a run works with, beside its model and its options.
pub(crate) struct Company<'a> {
    /// What stands in for the model's own objective.
    pub objective: Option<Box<dyn Evaluator>>,
    /// The start, if it was taken out of the model.
    pub start: Option<Vec<f64>>,
    pub observer: &'a mut dyn Observer,
    pub keeper: Option<&'a mut dyn Keeper>,
}

pub(super) struct Run<'a> {
    model: &'a Model,
    pub options: &'a Options,
    pub position: Position,
    pub region: Region,
    best: Best,
    observer: &'a mut dyn Observer,
    keeper: Option<&'a mut dyn Keeper>,
    /// What is known of the current iterate so far.
    progress: Progress,
    started: Instant,
}

pub(super) fn run<'a>(
    model: &'a Model,
    options: &'a Options,
    company: Company<'a>,
) -> Result<Report<Vec<f64>>, Error> {
    let (started, Company { objective, start, observer, keeper }) = (Instant::now(), company);
    let region = Region::new(model.sets(), options.methods(), options.deadline())?;
    let objective = objective.unwrap_or_else(|| model.evaluator());
    let start = start.unwrap_or_else(|| model.start());
    let position = Position::new(objective, start, Block::layout(&model.blocks()));
    let (best, progress) = (Best::NONE, Progress::UNKNOWN);
    let mut run = Run { model, options, position, region, best, observer, keeper, progress, started };

    let mut earlier = run.keeper.as_mut().and_then(|keeper| keeper.earlier());
    earlier.iter_mut().for_each(|state| state.keep_entries("x", &mut run.position.x));
    let mut control = run.begin();
    if let Some(mut state) = earlier {
        run.exchange(control.as_mut().ok(), &mut state);
        run.keeper.iter().filter(|_| state.has_misfit).try_for_each(|keeper| Err(keeper.misfit()))?;
    }
    let (status, choice) = match control {
        Ok(mut control) => {
            let status = run.iterate(&mut control).unwrap_or_else(Status::from);
            if status != Status::IterationLimit {
                run.save(&mut control);
            }
            run.progress.slack = control.rules.slack;
            (status, control.rules.choice)
        }
        Err(halt) => (halt.into(), Choice::plain(options)),
    };
    Ok(run.into_report(status, &choice))
}

impl<'a> Run<'a> {
    /// Step 0. Frank-Wolfe steps are slow to reach working accuracy, so the start is projected by the best method.
    fn begin(&mut self) -> Result<Control<'a>, Halt> {
        let best = || Region::new(self.model.sets(), &[Method::Auto], self.region.deadline.clone()).ok();
        let mut other = (self.region.method == Method::FrankWolfe).then(best).flatten();
        self.position.begin(other.as_mut().unwrap_or(&mut self.region))?;
        let mut control = Control::new(self.options, self.model, &mut self.position, &self.region);
        if self.keeper.is_some() {
            control.sign(&self.region);
        }
        Ok(control)
    }

    pub fn note(&mut self, (alpha, slope): (f64, f64), slack: f64, stationarity: f64) {
        let slope = self.model.sign * slope;
        self.progress = Progress { slack, slope, alpha, stationarity, ..self.progress };
    }

    /// Takes leave of the iterate that a step has just started from.
    pub fn leave(&mut self, iteration: usize, value: f64, step: &Step) {
        if self.position.value > value + step.noise && self.region.deadline.can_strike() {
            self.best.offer(&self.position.w, value, self.progress.stationarity);
        }
        self.publish(iteration, value, Some(step.tau));
        (self.progress.slope, self.progress.alpha) = (f64::NAN, f64::NAN);
    }

    fn publish(&mut self, iteration: usize, value: f64, tau: Option<f64>) {
        self.observer.observe(&Progress {
            iteration,
            objective: self.model.sign * value,
            tau,
            evaluations: self.position.evaluations.objective,
            projection_work: self.region.work,
            seconds: self.started.elapsed().as_secs_f64(),
            ..self.progress
        });
    }

    /// The last iterate is saved before its projection, which would move the set's warm start.
    pub fn save_if_due(&mut self, control: &mut Control) {
        let is_last = self.position.iteration >= self.options.iteration_limit();
        if self.keeper.as_ref().is_some_and(|keeper| is_last || keeper.is_due()) {
            self.save(control);
        }
    }

    fn save(&mut self, control: &mut Control) {
        let Some(keeper) = self.keeper.take() else { return };
        let mut state = Ledger::default();
        state.keep_entries("x", &mut self.position.x);
        self.exchange(Some(control), &mut state);
        keeper.keep(&state);
        self.keeper = Some(keeper);
    }

    /// All the state but x.
    fn exchange(&mut self, control: Option<&mut Control>, ledger: &mut Ledger) {
        self.position.exchange(ledger);
        ledger.keep("projection_work", &mut self.region.work);
        ledger.keep("best", &mut self.best);
        ledger.demand(self.best.x.len() == self.position.x.len() || self.best.value == f64::INFINITY);
        if let Some(control) = control {
            control.exchange(&self.position, &mut self.region, ledger);
        }
    }

    fn into_report(mut self, status: Status, choice: &Choice) -> Report<Vec<f64>> {
        let Position { objective, x, z, value, iteration, gradient_size, infeasibility: bound, .. } =
            &mut self.position;
        let value = if matches!(status, Status::Interrupted | Status::TimeLimit) && self.best.value < *value {
            (*x, self.progress.stationarity) = (std::mem::take(&mut self.best.x), self.best.stationarity);
            objective.value(x)
        } else if value.is_finite() {
            objective.base_value(x)
        } else {
            *value
        };
        let (iterations, measured) = (*iteration, self.region.violation(x));
        let is_cut_short = measured.is_nan() && value.is_finite() && self.region.deadline.check().is_err();
        let infeasibility = if is_cut_short { *bound } else { measured };
        // At a solution near the origin, only f still tells the problem's scale.
        let span = Some(1e-2 * value.abs() / *gradient_size).filter(|span| span.is_finite()).unwrap_or(0.0);
        let is_false = status == Status::Converged
            && (infeasibility > 0.0 && is_astray(infeasibility, x, sweep::norm(z) + span)
                || self.options.stop == StopTest::Certified && self.position.is_drowned());
        if is_false {
            self.progress.stationarity = f64::INFINITY;
        }
        self.publish(iterations, value, None);
        Report {
            status: if is_false { Status::Stalled } else { status },
            solution: self.position.x,
            objective: self.model.sign * value,
            stationarity: self.progress.stationarity,
            gap: None,
            infeasibility,
            iterations,
            evaluations: self.position.evaluations,
            projection_work: self.region.work,
            seconds: self.started.elapsed().as_secs_f64(),
            settings: Settings::new(self.options, choice, self.region.method),
        }
    }
}
