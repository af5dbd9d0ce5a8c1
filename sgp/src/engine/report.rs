//! How a run ended.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Evaluations, StopTest};
use crate::parts::{Halt, Method};
use crate::{Array, nullable};

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The stop test holds.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// The flag of [`Options::interrupt`](crate::Options::interrupt) was raised, as Ctrl-C does on the command line.
    Interrupted,
    /// No step makes progress, although the stop test does not hold.
    Stalled,
    /// The objective or its gradient is infinite or undefined where it is needed.
    NonFinite,
    /// The objective improves without end.
    Unbounded,
    /// No point meets the constraints.
    Infeasible,
}

impl Status {
    /// What to try next, unless the run converged.
    pub fn hint(self) -> Option<&'static str> {
        Some(match self {
            Self::Converged => return None,
            Self::IterationLimit => "allow more iterations, or loosen the tolerance",
            Self::TimeLimit => "allow more time, or loosen the tolerance",
            Self::Interrupted => {
                "to go on, repeat the command if it has a --checkpoint, or give this result as --x0"
            }
            Self::Stalled => {
                "rounding may rule out this tolerance: loosen it, centre and rescale the data, or try another start or scaling; \
                 or the objective has no minimum, or is not smooth, or a hand-written gradient is wrong"
            }
            Self::NonFinite => {
                "start inside the set, where the objective and its gradient are finite (a start outside is \
                 projected onto its edge), or rescale the data"
            }
            Self::Unbounded => "a constraint is missing, or a term has the wrong sign",
            Self::Infeasible => {
                "the constraints contradict one another, so loosen one; the point shown is no solution"
            }
        })
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration-limit",
            Self::TimeLimit => "time-limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::NonFinite => "non-finite",
            Self::Unbounded => "unbounded",
            Self::Infeasible => "infeasible",
        })
    }
}

impl From<Halt> for Status {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Empty => Self::Infeasible,
            Halt::OutOfTime => Self::TimeLimit,
            Halt::Interrupted => Self::Interrupted,
            Halt::OutOfRounds => Self::IterationLimit,
            Halt::Stalled => Self::Stalled,
            Halt::NonFinite => Self::NonFinite,
        }
    }
}

/// Every choice that was made for a run, defaults included.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The line search, with its parameters.
    pub line_search: String,
    /// The step rule, with its parameters.
    pub step: String,
    /// The scaling, with its parameters.
    pub scaling: String,
    /// The iteration from which those three rules applied. It is 0 unless the defaults changed them.
    pub rules_since: usize,
    /// Whether Newton steps took the place of those rules' steps from then on, wherever they were better.
    pub newton_steps: bool,
    /// The method of projection, for the first variable that has a constraint.
    pub projection: Method,
    /// The forcing parameter of Definition 2.
    pub zeta: f64,
    /// The forcing parameter of Definition 3.
    pub gamma: f64,
    /// The stop test.
    pub stop: StopTest,
    /// Its tolerance.
    #[serde(rename = "tol")]
    pub tolerance: f64,
    /// The most iterations.
    #[serde(rename = "max_iter")]
    pub max_iterations: usize,
}

/// What a run found of a constraint with a name.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Constraint {
    /// The most by which an entry breaks it.
    #[serde(serialize_with = "nullable::write", deserialize_with = "nullable::or_infinity")]
    pub violation: f64,
    /// The one entry of `duals`, if it has only one.
    pub dual: Option<f64>,
    /// For a comparison in a run that converged: the derivative of the optimal objective by a constant that is added
    /// to each entry of its right side. Serde leaves it out.
    #[serde(skip)]
    pub duals: Option<Array>,
}

/// The outcome of a run.
///
/// It works with serde if its solution does; see [`map`](Self::map). JSON holds a number that is not finite as
/// `null`, which reads back as NaN for `objective` and as infinity for `stationarity` and `infeasibility`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use = "the run may not have converged"]
pub struct Report<S> {
    /// Why it ended.
    pub status: Status,
    /// The last point if the run converged, and otherwise the best one that it met. It is feasible unless `infeasibility` says otherwise.
    pub solution: S,
    /// The objective there, as it was written.
    #[serde(serialize_with = "nullable::write", deserialize_with = "nullable::or_nan")]
    pub objective: f64,
    /// An estimate of the relative distance to a solution. It is infinite while nothing is known.
    #[serde(serialize_with = "nullable::write", deserialize_with = "nullable::or_infinity")]
    pub stationarity: f64,
    /// A proven bound on how far `objective` is from the optimum, if there is one.
    pub gap: Option<f64>,
    /// The largest violation of a constraint. With no time left to measure it, the projections' own bound on it.
    #[serde(serialize_with = "nullable::write", deserialize_with = "nullable::or_infinity")]
    pub infeasibility: f64,
    /// The constraints that have names.
    #[serde(default)]
    pub constraints: BTreeMap<String, Constraint>,
    /// If it is infeasible, constraints that contradict one another, by name or else by their text.
    #[serde(default)]
    pub conflict: Option<Vec<String>>,
    /// Whether only a local search found it infeasible.
    #[serde(skip)]
    pub(crate) is_local: bool,
    /// Whether the point is further outside the constraints than a solution may be, though it has an objective.
    #[serde(skip)]
    pub(crate) is_outside: bool,
    /// The steps that were taken.
    pub iterations: usize,
    /// How often the objective was evaluated.
    pub evaluations: Evaluations,
    /// The projections' effort in their own unit: cycles, eigenpairs, oracle calls or Newton steps.
    pub projection_work: u64,
    /// The time that solving took.
    pub seconds: f64,
    /// The choices that were made.
    pub settings: Settings,
}

impl<S> Report<S> {
    /// What to try next, unless the run converged.
    pub fn hint(&self) -> Option<&'static str> {
        let local = "some constraints are not known to be convex, so the search was local: try another start, or loosen one";
        if self.is_local { Some(local) } else { self.status.hint() }
    }

    /// Converts the solution, for example to a type that serde can write. `map(drop)` leaves it out.
    pub fn map<T>(self, convert: impl FnOnce(S) -> T) -> Report<T> {
        Report {
            status: self.status,
            solution: convert(self.solution),
            objective: self.objective,
            stationarity: self.stationarity,
            gap: self.gap,
            infeasibility: self.infeasibility,
            constraints: self.constraints,
            conflict: self.conflict,
            is_local: self.is_local,
            is_outside: self.is_outside,
            iterations: self.iterations,
            evaluations: self.evaluations,
            projection_work: self.projection_work,
            seconds: self.seconds,
            settings: self.settings,
        }
    }
}
