//! All around the loop of a run: its start, its observer, its checkpoints and its report.

use std::mem::take;
use std::time::Instant;

use super::best::Best;
use super::control::Control;
use super::defaults::Choice;
use super::direction::Direction;
use super::gap::gap;
use super::position::Position;
use super::region::{Region, is_astray};
use super::retained::Retained;
use super::search::Step;
use super::{Observer, Options, Progress, Report, Status, newton, start};
use crate::Error;
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::model::Model;
use crate::parts::evaluator::Evaluator;
use crate::parts::{Halt, Method};

/// The problem's scale is taken to be at least this share of the distance over which f's slope would use f up.
const SPAN: f64 = 0.01;

/// Where the state of a run is kept.
pub(crate) trait CheckpointStore: Send {
    /// The state to resume from.
    fn earlier(&mut self) -> Option<Ledger>;

    /// The error for an earlier state that does not fit the run.
    fn misfit(&self) -> Error;

    fn is_due(&self) -> bool;

    fn keep(&mut self, state: &Ledger);
}

/// What a run works with, beside its model and its options.
pub(crate) struct RunContext<'a> {
    /// What stands in for the model's own objective.
    pub objective: Option<Box<dyn Evaluator>>,
    /// The start, if it was taken out of the model.
    pub start: Option<Vec<f64>>,
    pub observer: &'a mut dyn Observer,
    pub store: Option<&'a mut dyn CheckpointStore>,
}

pub(super) struct Run<'a> {
    model: &'a Model,
    pub options: &'a Options,
    pub position: Position,
    pub region: Region,
    best: Best,
    observer: &'a mut dyn Observer,
    store: Option<&'a mut dyn CheckpointStore>,
    /// What is known of the current iterate so far.
    progress: Progress,
    started: Instant,
}

/// A solver's run starts from what is `retained`, and leaves its own there.
pub(super) fn run<'a>(
    model: &'a Model,
    options: &'a Options,
    context: RunContext<'a>,
    mut retained: Option<&mut Retained>,
) -> Result<Report<Vec<f64>>, Error> {
    let (started, RunContext { objective, start, observer, store }) = (Instant::now(), context);
    let (region, used, vectors, newton, starts_with_newton) =
        retained.as_deref_mut().map_or_else(Default::default, |kept| {
            (
                kept.region.take(),
                kept.objective.take(),
                take(&mut kept.vectors),
                take(&mut kept.newton),
                kept.starts_with_newton,
            )
        });
    let region = match region {
        Some(region) => region.renewed(options.deadline()),
        None => Region::new(model.sets(), options.methods(), options.deadline())?,
    };
    let objective = objective.or(used).unwrap_or_else(|| model.evaluator());
    let start = start.unwrap_or_else(|| model.start());
    let position = Position::new(objective, start, model, region.deadline.clone(), vectors);
    let (best, progress) = (Best::NONE, Progress::UNKNOWN);
    let mut run = Run { model, options, position, region, best, observer, store, progress, started };

    let mut earlier = run.store.as_mut().and_then(|store| store.earlier());
    if let Some(state) = &mut earlier {
        state.keep_entries("x", &mut run.position.x);
    }
    let mut control = run.begin(newton, starts_with_newton);
    if let Some(mut state) = earlier {
        run.exchange(control.as_mut().ok(), &mut state);
        if let Some(store) = run.store.as_ref().filter(|_| state.has_misfit) {
            return Err(store.misfit());
        }
    }
    let (status, choice) = match control {
        Ok(mut control) => {
            let status = run.iterate(&mut control).unwrap_or_else(Status::from);
            if status != Status::IterationLimit {
                run.save(&mut control);
            }
            run.progress.slack = control.rules.slack;
            if let Some(retained) = &mut retained {
                retained.newton = control.workspace.into_retained();
            }
            (status, control.rules.choice)
        }
        Err(halt) => (halt.into(), Choice::plain(options)),
    };
    let report = run.report(status, &choice);
    if let Some(retained) = retained {
        let Position { objective, gradient, previous_x, previous_gradient, w, z, .. } = run.position;
        (retained.region, retained.objective) = (Some(run.region), Some(objective));
        retained.vectors = [gradient, previous_x, previous_gradient, w, z];
    }
    Ok(report)
}

impl<'a> Run<'a> {
    /// Step 0. Frank-Wolfe steps are slow to reach working accuracy, so the start is projected by the best method.
    fn begin(&mut self, retained: newton::Retained, with_newton: bool) -> Result<Control<'a>, Halt> {
        let mut other = match self.region.method {
            Method::FrankWolfe => {
                Region::new(self.model.sets(), &[Method::Auto], self.region.deadline.clone()).ok()
            }
            _ => None,
        };
        start::begin(&mut self.position, other.as_mut().unwrap_or(&mut self.region))?;
        let mut control = Control::new(self.options, self.model, &mut self.position, &self.region, retained);
        if with_newton {
            control.start_newton(0);
        }
        // A checkpoint of this state would resume without the sketch, so the run has not begun.
        if control.rules.metric.is_sketch_cut_short {
            self.region.deadline.check()?;
        }
        if self.store.is_some() {
            control.sign(&self.region);
        }
        Ok(control)
    }

    /// Notes what the observer is to learn of the iterate that this direction starts from.
    pub fn note(&mut self, direction: &Direction, control: &Control) {
        let (slope, alpha) = (self.model.sign * direction.slope, direction.alpha);
        let (slack, stationarity) = (control.rules.slack, control.stop.stationarity);
        self.progress = Progress { slack, slope, alpha, stationarity, ..self.progress };
    }

    /// Reports the previous iterate to the observer, and keeps it if the step from it went uphill.
    pub fn report_previous(&mut self, step: &Step) {
        let Position { previous_x, previous_value, value, iteration, .. } = &self.position;
        if *value > previous_value + step.noise {
            self.best.offer(previous_x, *previous_value, self.progress.stationarity);
        }
        self.publish(iteration - 1, *previous_value, Some(step.tau));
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
        if self.store.as_ref().is_some_and(|store| is_last || store.is_due()) {
            self.save(control);
        }
    }

    fn save(&mut self, control: &mut Control) {
        let Some(store) = self.store.take() else { return };
        let mut state = Ledger::default();
        state.keep_entries("x", &mut self.position.x);
        self.exchange(Some(control), &mut state);
        store.keep(&state);
        self.store = Some(store);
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

    fn report(&mut self, status: Status, choice: &Choice) -> Report<Vec<f64>> {
        let position = &mut self.position;
        // A callback that fails can raise the flag and return NaN.
        let is_interrupted = self.region.deadline.check() == Err(Halt::Interrupted);
        let status = if status == Status::NonFinite && is_interrupted { Status::Interrupted } else { status };
        if status != Status::Converged && self.best.value < position.value {
            (position.x, self.progress.stationarity) = (take(&mut self.best.x), self.best.stationarity);
            let evaluations = position.evaluations;
            position.evaluate_afresh();
            position.evaluations = evaluations;
        }
        let value = if position.value.is_finite() {
            position.objective.base_value(&position.x) + position.penalty_at(&position.x)
        } else {
            position.value
        };
        let (measured, has_time) = (self.region.violation(&position.x), self.region.deadline.check().is_ok());
        let infeasibility = if measured.is_nan() && value.is_finite() && !has_time {
            position.infeasibility
        } else {
            measured
        };
        let is_astray =
            infeasibility > 0.0 && is_astray(infeasibility, &position.x, rounding_scale(position));
        let status = if status == Status::Converged && is_astray {
            self.progress.stationarity = f64::INFINITY;
            Status::Stalled
        } else {
            status
        };
        let projection_work = self.region.work;
        let gap = if has_time && position.is_finite() && !is_astray {
            gap(self.model, position, &mut self.region)
        } else {
            None
        };
        let iterations = position.iteration;
        self.region.work = projection_work;
        self.publish(iterations, value, None);
        Report {
            status,
            solution: take(&mut self.position.x),
            objective: self.model.sign * value,
            stationarity: self.progress.stationarity,
            gap,
            infeasibility,
            constraints: Default::default(),
            conflict: None,
            is_local: false,
            is_outside: false,
            iterations,
            evaluations: self.position.evaluations,
            projection_work,
            seconds: self.started.elapsed().as_secs_f64(),
            settings: choice.settings(self.options, self.region.method),
        }
    }
}

/// The size of the numbers whose rounding x may carry. At a solution near the origin, only f still tells it.
fn rounding_scale(position: &Position) -> f64 {
    let span = SPAN * position.value.abs() / position.gradient_size;
    sweep::norm(&position.z).max(sweep::norm(&position.previous_x))
        + if span.is_finite() { span } else { 0.0 }
}
