//! One problem, solved again and again as its inputs change.

use std::fmt;
use std::marker::PhantomData;

use super::region::Region;
use super::retained::Retained;
use super::run::RunContext;
use super::{Observer, Options, Progress, Report, Status, admit};
use crate::linalg::threads::Pool;
use crate::model::{Input, Model, Problem};
use crate::parts::Deadline;
use crate::{Array, Error, Summary};

/// Owns a problem and its workspace, takes new data and parameters by name, and solves again from its last solution.
///
/// It keeps its buffers and its threads. Projections keep their factorisations and warm starts until an input of their
/// set changes, and a constant such as AᵀA is computed again only if what it is made from has changed. Rust blocks run
/// again at every change.
///
/// ```
/// use sgp::prelude::*;
///
/// problem! {
///     nearest<cap: f64 = 1.0> {
///         data target: Vector[n];
///         var x: Vector[n];
///         minimize sum_squares(x - target);
///         subject to x <= cap;
///     }
/// }
///
/// let mut solver = sgp::Solver::new(Nearest::builder().target([2.0, 3.0]).build()?, &Options::default())?;
/// assert_eq!(solver.solve()?.solution.x.as_slice(), [1.0, 1.0]);
/// solver.set("cap", 1.5)?;
/// assert_eq!(solver.solve()?.solution.x.as_slice(), [1.5, 1.5]);
/// # Ok::<(), sgp::Error>(())
/// ```
pub struct Solver<P> {
    model: Model,
    options: Options,
    pool: Pool,
    retained: Retained,
    /// The last solution, unless the next solve starts afresh.
    last: Vec<f64>,
    problem: PhantomData<fn() -> P>,
}

impl<P: Problem> Solver<P> {
    /// Checks the options against the problem, without solving it.
    pub fn new(problem: P, options: &Options) -> Result<Self, Error> {
        admit(problem.model(), options)?;
        let (model, options, pool) = (problem.model().clone(), options.clone(), Pool::new(options.threads)?);
        let retained = Retained::new(Region::new(model.sets(), options.methods(), Deadline::default())?);
        Ok(Self { model, options, pool, retained, last: Vec::new(), problem: PhantomData })
    }

    /// Changes a parameter or some data, or gives a variable's next start. After an error the solver is as it was.
    pub fn set(&mut self, name: &str, value: impl Into<Input>) -> Result<(), Error> {
        self.set_all([(name, value.into())])
    }

    /// Changes several inputs at once, as is needed where they share a size that changes.
    pub fn set_all<'a>(&mut self, inputs: impl IntoIterator<Item = (&'a str, Input)>) -> Result<(), Error> {
        let (Self { model: old, options, pool, .. }, inputs) = (&*self, Vec::from_iter(inputs));
        let (model, started) = pool.run(|| old.changed(inputs))?;
        admit(&model, options)?;
        if !model.has_sets_of(old) {
            self.retained.replace_region(Region::new(model.sets(), options.methods(), Deadline::default())?);
        }
        if !model.has_variables_of(&self.model) {
            self.last.clear();
        } else if !self.last.is_empty() && !started.is_empty() {
            let start = model.start();
            started
                .into_iter()
                .for_each(|block| self.last[block.range()].copy_from_slice(&start[block.range()]));
        }
        self.retained.replace_objective(&model);
        self.model = model;
        Ok(())
    }

    /// Changes the options. The last solution stays the next start.
    pub fn set_options(&mut self, options: &Options) -> Result<(), Error> {
        admit(&self.model, options)?;
        if options.methods() != self.options.methods() {
            self.retained.replace_region(Region::new(
                self.model.sets(),
                options.methods(),
                Deadline::default(),
            )?);
        }
        if options.threads != self.options.threads {
            self.pool = Pool::new(options.threads)?;
        }
        self.options = options.clone();
        Ok(())
    }

    /// Solves from the last solution, or the first time from the problem's own start.
    pub fn solve(&mut self) -> Result<Report<P::Solution>, Error> {
        self.solve_with(&mut |_: &Progress| {})
    }

    /// The same, and shows every iteration to an observer.
    pub fn solve_with(&mut self, observer: &mut dyn Observer) -> Result<Report<P::Solution>, Error> {
        let Self { model, options, pool, retained, last, .. } = self;
        let mut solve = |start| {
            let context = RunContext { objective: None, start, observer, store: None };
            pool.run(|| super::outer::solve(model, options, context, Some(retained)))
        };
        let mut report = solve((!last.is_empty()).then(|| last.clone()))?;
        // New data may have moved f's domain away from the last solution.
        if report.status == Status::NonFinite && !last.is_empty() {
            report = solve(None)?;
        }
        last.clear();
        if !matches!(report.status, Status::NonFinite | Status::Unbounded | Status::Infeasible) {
            last.extend_from_slice(&report.solution);
        }
        Ok(report.map(|all| P::solution(model.split(all))))
    }

    /// The figures and the outputs at the last solution, or else at the start.
    pub fn summary(&self) -> Result<Summary, Error> {
        let all = if self.last.is_empty() { self.model.start() } else { self.last.clone() };
        self.model.summary(&self.model.split(all).into_iter().map(Array::from).collect::<Vec<_>>())
    }

    /// The problem with its current inputs.
    pub fn model(&self) -> &Model {
        &self.model
    }
}

impl<P> fmt::Debug for Solver<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("model", &self.model)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
