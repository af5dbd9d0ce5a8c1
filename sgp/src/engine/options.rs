//! The settings of a run.

use std::fmt;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::safeguards::Safeguards;
use crate::Error;
use crate::parts::param::check_range;
use crate::parts::{Accuracy, Deadline, LineSearch, Method, Part, Scaling, StepRule};
use crate::rules::{Armijo, Bb1, Identity};

/// When a run counts as converged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopTest {
    /// The full Newton step, which estimates the distance to a solution, is within the tolerance of the size of x.
    /// It does not depend on units, on a constant in f, on the start or on the rules.
    #[default]
    Certified,
    /// No entry of w − x is larger than the tolerance. A small step is not always a solution.
    Paper,
}

impl fmt::Display for StopTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Paper { "paper" } else { "certified" })
    }
}

/// The settings of a run. A rule that is not named is chosen by the problem's structure, and the report says how.
///
/// It has serde's traits. Its rules are stored by name, as the command line spells them.
///
/// ```
/// use sgp::{Options, rules::Average};
///
/// let options = Options::default().line_search(Average::new().eta(0.5)).tolerance(1e-8);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) line_search: Option<Arc<dyn LineSearch>>,
    pub(crate) step: Option<Arc<dyn StepRule>>,
    pub(crate) scaling: Option<Arc<dyn Scaling>>,
    pub(crate) method: Option<Method>,
    pub(crate) zeta: Option<f64>,
    pub(crate) gamma: Option<f64>,
    pub(crate) stop: StopTest,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
    pub(crate) threads: Option<usize>,
    pub(crate) safeguards: Safeguards,
    /// Whether the run only prepares another, so that its end needs no proof.
    pub(crate) is_provisional: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            line_search: None,
            step: None,
            scaling: None,
            method: None,
            zeta: None,
            gamma: None,
            stop: StopTest::Certified,
            tolerance: 1e-6,
            max_iterations: None,
            time_limit: None,
            is_provisional: false,
            interrupt: None,
            threads: None,
            safeguards: Safeguards::Relative,
        }
    }
}

impl Options {
    /// The settings of the paper's experiments: `bb1`, `identity`, `armijo`, Dykstra with ζ = 0.8 or
    /// Frank-Wolfe with γ = 0.4999, and the paper's stop test at 1e-6.
    pub fn paper() -> Self {
        let options = Self { safeguards: Safeguards::Paper, ..Self::default() };
        let options = options.step(Bb1::new()).scaling(Identity::new()).line_search(Armijo::new());
        options.zeta(0.8).gamma(0.4999).stop(StopTest::Paper).tolerance(1e-6)
    }

    /// The rule for the slack ν.
    pub fn line_search(self, rule: impl LineSearch) -> Self {
        Self { line_search: Some(Arc::new(rule)), ..self }
    }

    /// The rule for the step α.
    pub fn step(self, rule: impl StepRule) -> Self {
        Self { step: Some(Arc::new(rule)), ..self }
    }

    /// The rule for the scaling D.
    pub fn scaling(self, rule: impl Scaling) -> Self {
        Self { scaling: Some(Arc::new(rule)), ..self }
    }

    /// How projections are computed.
    pub fn projection(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// The forcing parameter of Definition 2, with 0 < ζ ≤ 1. Larger is more exact.
    pub fn zeta(self, zeta: f64) -> Self {
        Self { zeta: Some(zeta), ..self }
    }

    /// The forcing parameter of Definition 3, with 0 ≤ γ < 0.5. Smaller is more exact.
    pub fn gamma(self, gamma: f64) -> Self {
        Self { gamma: Some(gamma), ..self }
    }

    /// The stop test.
    pub fn stop(self, stop: StopTest) -> Self {
        Self { stop, ..self }
    }

    /// The stop test's tolerance, 1e-6 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations, 100 000 by default. For a single projection, the most rounds of all its loops.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// The longest that a run may take. It binds inner loops too.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// A flag that ends the run once any thread raises it. It binds inner loops too.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::AtomicBool};
    /// use sgp::prelude::*;
    ///
    /// problem! { bowl { var x: Scalar = 1; minimize x^2; } }
    ///
    /// let options = Options::default().interrupt(Arc::new(AtomicBool::new(true)));
    /// assert_eq!(sgp::solve(&Bowl::builder().build()?, &options)?.status, Status::Interrupted);
    /// # Ok::<(), sgp::Error>(())
    /// ```
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// The most threads. By default the run shares rayon's current pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.zeta.map_or(Ok(()), |zeta| check_range("zeta", &zeta, (Excluded(0.0), Included(1.0))))?;
        self.gamma.map_or(Ok(()), |gamma| check_range("gamma", &gamma, 0.0..0.5))?;
        self.threads.map_or(Ok(()), |threads| check_range("threads", &threads, 1..))?;
        check_range("tol", &self.tolerance, (Excluded(0.0), Unbounded))?;
        self.rules().try_for_each(Part::validate)
    }

    /// The limits of a run that starts now.
    pub(crate) fn deadline(&self) -> Deadline {
        Deadline::new(self.time_limit, self.interrupt.clone())
    }

    pub(crate) fn iteration_limit(&self) -> usize {
        self.max_iterations.unwrap_or(100_000)
    }

    /// Whether nothing was named that only the engine's own steps can honour.
    pub(crate) fn leaves_method_open(&self) -> bool {
        self.step.is_none()
            && self.scaling.is_none()
            && self.stop == StopTest::Certified
            && self.methods() == [Method::Auto]
    }

    /// The rules that were chosen.
    fn rules(&self) -> impl Iterator<Item = &dyn Part> {
        let line_search = self.line_search.as_deref().map(|rule| rule as &dyn Part);
        let step = self.step.as_deref().map(|rule| rule as &dyn Part);
        [line_search, step, self.scaling.as_deref().map(|rule| rule as &dyn Part)].into_iter().flatten()
    }

    /// The methods of projection to try, in order.
    pub(crate) fn methods(&self) -> &[Method] {
        match &self.method {
            Some(method) => std::slice::from_ref(method),
            None => self.safeguards.methods(),
        }
    }

    /// ζ and γ. One stands in for the other, since Definition 3 implies Definition 2 with ζ = 1 − 2γ.
    pub(crate) fn forcing(&self) -> (f64, f64) {
        match (self.zeta, self.gamma) {
            (Some(zeta), Some(gamma)) => (zeta, gamma),
            (Some(zeta), None) => (zeta, 0.5 * (1.0 - zeta)),
            (None, Some(gamma)) => (1.0 - 2.0 * gamma, gamma),
            (None, None) => (0.9, 0.2),
        }
    }

    /// The accuracy of a single projection, which must meet every definition that was named.
    pub(crate) fn accuracy_from<'a>(&self, from: &'a [f64]) -> Accuracy<'a> {
        let (zeta, gamma) = self.forcing();
        match (self.zeta, self.gamma) {
            (None, None) => Accuracy::Within(0.0),
            // Definition 2 does not imply Definition 3, so a method that certifies only it must be exact.
            (None, Some(_)) => Accuracy::Relative { from, zeta: 1.0, gamma },
            _ => Accuracy::Relative { from, zeta, gamma },
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("rules", &self.rules().map(Part::describe).collect::<Vec<_>>())
            .field("projection", &self.methods())
            .field("forcing", &self.forcing())
            .field("stop", &self.stop)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("time_limit", &self.time_limit)
            .field("threads", &self.threads)
            .finish()
    }
}
