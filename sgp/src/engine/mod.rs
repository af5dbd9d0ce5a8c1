//! Algorithm 2 of the paper. `algorithm.rs` holds its loop, and each other file one of its concerns.

mod accelerate;
mod algorithm;
mod best;
mod control;
mod defaults;
mod direction;
mod gap;
mod newton;
mod observer;
mod options;
mod outer;
mod position;
mod project;
mod ray;
pub(crate) mod region;
mod report;
mod retained;
mod rules;
mod run;
mod safeguards;
mod search;
mod solver;
mod start;
mod stop;

use nalgebra::DMatrix;

pub use self::observer::{Observer, Progress};
pub use self::options::{Options, StopTest};
pub use self::position::Evaluations;
pub use self::project::{Nearest, Target, project};
pub use self::report::{Constraint, Report, Settings, Status};
#[cfg(feature = "cli")]
pub(crate) use self::run::CheckpointStore;
pub(crate) use self::run::RunContext;
pub(crate) use self::safeguards::Safeguards;
pub use self::solver::Solver;
use crate::Error;
use crate::linalg::threads;
use crate::model::{Model, Problem};
use crate::parts::Deadline;

/// Solves a problem. The only errors are options that are bad or need too much memory;
/// how the run ended is in the report's `status`.
///
/// ```
/// use sgp::prelude::*;
///
/// problem! { shelf { var x: Scalar; minimize (x - 3)^2; subject to x <= 2; } }
///
/// let report = sgp::solve(&Shelf::builder().build()?, &Options::default())?;
/// assert_eq!((report.status, report.solution.x), (Status::Converged, 2.0));
/// # Ok::<(), sgp::Error>(())
/// ```
pub fn solve<P: Problem>(problem: &P, options: &Options) -> Result<Report<P::Solution>, Error> {
    solve_with(problem, options, &mut |_: &Progress| {})
}

/// Solves a problem, and shows every iteration to an observer.
///
/// ```
/// use sgp::{Progress, prelude::*};
///
/// problem! { bowl { var x: Scalar = 1; minimize exp(x) - 2 * x; } }
///
/// let mut values = Vec::new();
/// let observer = &mut |step: &Progress| values.push(step.objective);
/// let report = sgp::solve_with(&Bowl::builder().build()?, &Options::default(), observer)?;
/// assert_eq!(values.len(), report.iterations + 1);
/// # Ok::<(), sgp::Error>(())
/// ```
pub fn solve_with<P: Problem>(
    problem: &P,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Report<P::Solution>, Error> {
    let model = problem.model();
    let report =
        solve_in(model, options, RunContext { objective: None, start: None, observer, store: None })?;
    Ok(report.map(P::solution))
}

pub(crate) fn solve_in<'a>(
    model: &'a Model,
    options: &'a Options,
    context: RunContext<'a>,
) -> Result<Report<Vec<DMatrix<f64>>>, Error> {
    admit(model, options)?;
    let report = threads::limited(options.threads, || outer::solve(model, options, context, None))??;
    Ok(report.map(|all| model.split(all)))
}

/// Finds every error that [`solve`] would, without solving.
pub(crate) fn check(model: &Model, options: &Options) -> Result<(), Error> {
    admit(model, options)?;
    region::Region::new(model.sets(), options.methods(), Deadline::default()).map(drop)
}

fn admit(model: &Model, options: &Options) -> Result<(), Error> {
    options.validate()?;
    for own in &model.extras.memberships {
        crate::sets::plan::plan(&own.set, own.function.shape, &[crate::Method::Auto])?;
    }
    options.scaling.as_ref().map_or(Ok(()), |scaling| model.admit_copies(scaling.copies()))
}
