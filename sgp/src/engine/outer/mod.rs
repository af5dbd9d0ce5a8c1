//! The loop around the engine, for what no proximal map of a single variable holds.
//!
//! A problem whose constraints and penalties are rows and cones goes to `sparse`, whose steps are projections in the
//! metric of the Hessian. Any other goes to `multipliers`, an augmented Lagrangian whose subproblems the engine
//! solves. `feasibility` proves a conflict, and `findings` completes the report.

mod conic;
mod coupling;
mod envelope;
mod feasibility;
mod findings;
mod multipliers;
mod rounds;
mod scales;
mod sparse;
mod zeros;

use std::collections::BTreeMap;

use self::rounds::Rounds;
use super::retained::Retained;
use super::run::{self, RunContext};
use super::{Options, Report, Status};
use crate::Error;
use crate::model::Model;
use crate::sets::conic::rows_of;

/// How a method ended.
struct Outcome {
    status: Status,
    x: Vec<f64>,
    stationarity: f64,
    /// Those of each comparison that had some, by its place in the model. They are positive at an upper side.
    multipliers: BTreeMap<usize, Vec<f64>>,
    /// A subgradient of each penalty that had multipliers, by its place in the model.
    subgradients: BTreeMap<usize, Vec<f64>>,
    /// The gradient of the objective and of all that had multipliers, if the sets' multipliers are still wanted.
    gradient: Option<Vec<f64>>,
    /// Whether `infeasible` is only what a local search found.
    is_local: bool,
}

impl Outcome {
    fn new(status: Status, x: Vec<f64>) -> Self {
        let (multipliers, subgradients) = Default::default();
        Self {
            status,
            x,
            stationarity: f64::INFINITY,
            multipliers,
            subgradients,
            gradient: None,
            is_local: false,
        }
    }
}

/// A solver's run starts from what is `retained`, and leaves its own there.
pub(super) fn solve<'a>(
    model: &'a Model,
    options: &'a Options,
    mut context: RunContext<'a>,
    retained: Option<&mut Retained>,
) -> Result<Report<Vec<f64>>, Error> {
    if context.objective.is_some() {
        return run::run(model, options, context, retained);
    }
    let start = context.start.take().unwrap_or_else(|| model.start());
    let mut rounds = Rounds::new(options, context);
    let rows = || model.variables.iter().map(|variable| rows_of(&variable.set, variable.block.shape));
    let needs_factor =
        !retained.as_ref().is_some_and(|kept| kept.suits_engine) && rows().any(|(_, is_sparse)| is_sparse);
    if model.extras.has_couplings() || (needs_factor && options.leaves_method_open()) {
        let outcome = rounds.solve(model, start, retained)?;
        return rounds.report(model, outcome);
    }
    let mut retained = retained;
    retained.iter_mut().for_each(|kept| kept.suits_engine = !needs_factor);
    let report = rounds.whole(model, start, retained)?;
    // Degenerate vertices can stall the engine, and do not trouble the central path.
    let is_polyhedral =
        || !model.extras.penalties.is_empty() || rows().map(|(count, _)| count).sum::<usize>() > 1;
    if report.status == Status::Stalled
        && options.leaves_method_open()
        && is_polyhedral()
        && let Some(outcome) =
            rounds.by_sparse_steps(model, report.solution.clone(), &mut Retained::default())?
    {
        return rounds.report(model, outcome);
    }
    rounds.close_trace();
    rounds.completed(model, report, None)
}

impl Rounds<'_> {
    fn solve(
        &mut self,
        model: &Model,
        mut x: Vec<f64>,
        retained: Option<&mut Retained>,
    ) -> Result<Outcome, Error> {
        let mut own = Retained::default();
        let retained = retained.unwrap_or(&mut own);
        let has_multipliers = self.resume(&mut x)?;
        if self.options.leaves_method_open()
            && !has_multipliers
            && let Some(outcome) = self.by_sparse_steps(model, x.clone(), retained)?
        {
            return Ok(outcome);
        }
        self.by_multipliers(model, x, retained)
    }
}
