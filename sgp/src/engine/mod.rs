//! Algorithm 2 of the paper. `algorithm.rs` holds its loop, and each other file one of its concerns.

mod algorithm;
mod best;
mod control;
mod defaults;
mod direction;
mod observer;
mod options;
mod origin;
mod position;
mod project;
mod reach;
pub(crate) mod region;
mod report;
mod rules;
mod run;
mod schedule;
mod search;
mod stop;

use std::any::Any;

use nalgebra::DMatrix;

pub use self::observer::{Observer, Progress};
pub use self::options::{Options, StopTest};
pub use self::project::{Nearest, Target, project};
pub use self::report::{Evaluations, Report, Settings, Status};
pub(crate) use self::run::Company;
#[cfg(feature = "cli")]
pub(crate) use self::run::Keeper;
use crate::Error;
use crate::linalg::threads;
use crate::model::{Model, Problem};
use crate::parts::Deadline;
use crate::rules::{Lbfgs, LowRank};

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
    let report = solve_in(model, options, Company { objective: None, start: None, observer, keeper: None })?;
    Ok(report.map(P::solution))
}

pub(crate) fn solve_in<'a>(
    model: &'a Model,
    options: &'a Options,
    company: Company<'a>,
) -> Result<Report<Vec<DMatrix<f64>>>, Error> {
    admit(model, options)?;
    let report = threads::limited(options.threads, || run::run(model, options, company))??;
    Ok(report.map(|all| model.split(all)))
}

/// Finds every error that [`solve`] would, without solving.
pub(crate) fn check(model: &Model, options: &Options) -> Result<(), Error> {
    admit(model, options)?;
    region::Region::new(model.sets(), options.methods(), Deadline::default()).map(drop)
}

fn admit(model: &Model, options: &Options) -> Result<(), Error> {
    options.validate()?;
    let Some(scaling) = options.scaling.as_deref() else { return Ok(()) };
    let kind: &dyn Any = scaling;
    let copies = kind.downcast_ref().map(Lbfgs::copies).or(kind.downcast_ref().map(LowRank::copies));
    copies.map_or(Ok(()), |copies| model.admit_copies(copies))
}
