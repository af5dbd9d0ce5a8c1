//! Algorithm 2 of the paper. `algorithm.rs` holds its loop, and each other file one of its concerns.

mod algorithm;
mod defaults;
mod direction;
mod observer;
mod options;
mod position;
mod project;
mod reach;
pub(crate) mod region;
mod report;
mod rules;
mod search;
mod stop;

pub use self::observer::{Observer, Progress};
pub use self::options::{Options, StopTest};
pub use self::project::{Nearest, Target, project};
pub use self::report::{Evaluations, Report, Settings, Status};
use crate::Error;
use crate::linalg::{retain_temporaries, threads};
use crate::model::{Model, Problem};
use crate::parts::Deadline;

/// Solves a problem. The only errors are bad options; how the run ended is in the report's `status`.
pub fn solve<P: Problem>(problem: &P, options: &Options) -> Result<Report<P::Solution>, Error> {
    solve_with(problem, options, &mut |_: &Progress| {})
}

/// Solves a problem, and shows every iteration to an observer.
pub fn solve_with<P: Problem>(
    problem: &P,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Report<P::Solution>, Error> {
    options.validate()?;
    retain_temporaries();
    let model = problem.model();
    let report = threads::limited(options.threads, || algorithm::run(model, options, observer))??;
    Ok(report.map(|all| P::solution(model.split(all))))
}

/// Finds every error that [`solve`] would, without solving.
pub(crate) fn check(model: &Model, options: &Options) -> Result<(), Error> {
    options.validate()?;
    region::Region::new(model.sets(), options.methods(), Deadline::default()).map(drop)
}
