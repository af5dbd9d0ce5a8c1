//! What makes several runs of the engine one: its limits, its counts, its trace and its checkpoints.

use std::time::Instant;

use super::super::defaults::Choice;
use super::super::retained::Retained;
use super::super::run::{self, CheckpointStore, RunContext};
use super::super::{Evaluations, Observer, Options, Progress, Report, Settings};
use crate::Error;
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::{Deadline, Method};

/// The record that only a checkpoint with multipliers has.
pub(super) const MULTIPLIERS: &str = "outer.multipliers";

pub(super) struct Rounds<'a> {
    pub options: &'a Options,
    pub deadline: Deadline,
    pub trace: Trace<'a>,
    store: Option<&'a mut dyn CheckpointStore>,
    /// What is left of the state to resume from.
    pub earlier: Option<Ledger>,
    pub settings: Option<Settings>,
}

/// Numbers the iterations of all runs in a row.
pub(super) struct Trace<'a> {
    observer: Option<&'a mut dyn Observer>,
    pub started: Instant,
    /// The counts of the runs that have ended.
    pub iterations: usize,
    pub evaluations: Evaluations,
    pub work: u64,
    /// The last point of the last run, which is the first of the next.
    last: Option<Progress>,
}

impl Observer for Trace<'_> {
    fn observe(&mut self, progress: &Progress) {
        let progress = Progress {
            iteration: self.iterations + progress.iteration,
            evaluations: self.evaluations.objective + progress.evaluations,
            projection_work: self.work + progress.projection_work,
            seconds: self.started.elapsed().as_secs_f64(),
            ..*progress
        };
        match (&mut self.observer, progress.tau) {
            (Some(observer), Some(_)) => observer.observe(&progress),
            _ => self.last = Some(progress),
        }
    }
}

/// Saves a subproblem's state together with the outer loop's.
struct Nested<'a, 'b> {
    store: &'a mut (dyn CheckpointStore + 'b),
    earlier: Option<Ledger>,
    outer: &'a Ledger,
}

impl CheckpointStore for Nested<'_, '_> {
    fn earlier(&mut self) -> Option<Ledger> {
        self.earlier.take()
    }

    fn misfit(&self) -> Error {
        self.store.misfit()
    }

    fn is_due(&self) -> bool {
        self.store.is_due()
    }

    fn keep(&mut self, state: &Ledger) {
        let mut both = Ledger::default();
        both.records = state
            .records
            .iter()
            .chain(&self.outer.records)
            .map(|(name, list)| (name.clone(), list.clone()))
            .collect();
        self.store.keep(&both);
    }
}

impl<'a> Rounds<'a> {
    pub fn new(options: &'a Options, RunContext { observer, store, .. }: RunContext<'a>) -> Self {
        let mut rounds = Self { store, ..Self::aside(options, options.deadline()) };
        rounds.trace.observer = Some(observer);
        rounds
    }

    /// For a problem that only serves another. Nothing sees its iterations.
    pub fn aside(options: &'a Options, deadline: Deadline) -> Self {
        let (started, evaluations) = (Instant::now(), Evaluations::default());
        let trace = Trace { observer: None, started, iterations: 0, evaluations, work: 0, last: None };
        Self { options, deadline, trace, store: None, earlier: None, settings: None }
    }

    pub fn iterations_left(&self) -> usize {
        self.options.iteration_limit().saturating_sub(self.trace.iterations)
    }

    pub fn has_store(&self) -> bool {
        self.store.is_some()
    }

    /// Reads the checkpoint's point and counts, and says whether it has multipliers.
    pub fn resume(&mut self, x: &mut [f64]) -> Result<bool, Error> {
        let Some(mut state) = self.store.as_mut().and_then(|store| store.earlier()) else { return Ok(false) };
        let has_multipliers = state.records.contains_key(MULTIPLIERS);
        state.keep_entries("x", x);
        self.exchange(&mut state);
        if !has_multipliers {
            state.keep("iteration", &mut self.trace.iterations);
        }
        self.check_fit(&state)?;
        self.earlier = Some(state).filter(|_| has_multipliers);
        Ok(has_multipliers)
    }

    pub fn check_fit(&self, state: &Ledger) -> Result<(), Error> {
        self.store.as_ref().filter(|_| state.has_misfit).map_or(Ok(()), |store| Err(store.misfit()))
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("outer.iterations", &mut self.trace.iterations);
        ledger.keep("outer.evaluations", &mut self.trace.evaluations);
        ledger.keep("outer.work", &mut self.trace.work);
    }

    /// Saves a point that is all of the state, if it is the last or a checkpoint is due.
    pub fn save(&mut self, x: &[f64], is_last: bool) {
        if self.store.as_ref().is_some_and(|store| is_last || store.is_due()) {
            let mut state = Ledger::default();
            state.keep("x", &mut x.to_vec());
            state.keep("iteration", &mut self.trace.iterations);
            self.exchange(&mut state);
            self.store.iter_mut().for_each(|store| store.keep(&state));
        }
    }

    /// The engine on a whole problem.
    pub fn whole(
        &mut self,
        model: &Model,
        start: Vec<f64>,
        retained: Option<&mut Retained>,
    ) -> Result<Report<Vec<f64>>, Error> {
        let store = self.store.as_mut().map(|store| &mut **store as &mut dyn CheckpointStore);
        let context = RunContext { objective: None, start: Some(start), observer: &mut self.trace, store };
        run::run(model, self.options, context, retained).inspect(|report| self.count(report))
    }

    /// The engine on a subproblem, within what is left of the limits. `outer` is saved with its state.
    /// One that is not the last gets no proof of its solution.
    pub fn subproblem(
        &mut self,
        (model, start): (&Model, Vec<f64>),
        (tolerance, most, is_provisional): (f64, usize, bool),
        retained: &mut Retained,
        outer: &Ledger,
    ) -> Result<Report<Vec<f64>>, Error> {
        let (max_iterations, time_limit) =
            (Some(self.iterations_left().min(most)), self.deadline.time_left());
        let (options, earlier) = (
            Options { tolerance, max_iterations, time_limit, is_provisional, ..self.options.clone() },
            self.earlier.take(),
        );
        let mut nested = self.store.as_mut().map(|store| Nested { store: &mut **store, earlier, outer });
        let store = nested.as_mut().map(|nested| nested as &mut dyn CheckpointStore);
        retained.replace_objective(model);
        let context = RunContext { objective: None, start: Some(start), observer: &mut self.trace, store };
        let report = run::run(model, &options, context, Some(retained))?;
        retained.starts_with_newton |= report.settings.newton_steps;
        self.settings = Some(report.settings.clone());
        self.count(&report);
        Ok(report)
    }

    fn count(&mut self, report: &Report<Vec<f64>>) {
        let Trace { iterations, evaluations, work, .. } = &mut self.trace;
        (*iterations, *work) = (*iterations + report.iterations, *work + report.projection_work);
        evaluations.objective += report.evaluations.objective;
        evaluations.gradient += report.evaluations.gradient;
    }

    /// Shows the last point to the observer.
    pub fn close_trace(&mut self) {
        if let (Some(observer), Some(last)) = (&mut self.trace.observer, self.trace.last.take()) {
            observer.observe(&last);
        }
    }

    /// The last rules that were used, with the limits that the caller set.
    pub fn settings(&self) -> Settings {
        let by_newton = || {
            Choice { has_newton_steps: true, ..Choice::plain(self.options) }
                .settings(self.options, Method::Auto)
        };
        let (tolerance, max_iterations) = (self.options.tolerance, self.options.iteration_limit());
        Settings { tolerance, max_iterations, ..self.settings.clone().unwrap_or_else(by_newton) }
    }
}
