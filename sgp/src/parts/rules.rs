//! The three choices that Algorithm 2 leaves open.
//!
//! A rule is its parameters alone. What it must remember goes into `state`, a list of numbers that starts
//! empty and that the engine holds, so that a run can be saved and restored.

use std::sync::Arc;

use super::{History, Iterate, Metric, Part, Secant};

/// A rule for the slack ν, by which a step may raise f. [`line_search!`](crate::line_search) writes one.
pub trait LineSearch: Part {
    /// The slack at the newest point. The engine clamps it to the range that Step 3 allows.
    fn slack(&self, history: &History, state: &mut Vec<f64>) -> f64;
}

/// A rule for the step α. [`step_rule!`](crate::step_rule) writes one.
pub trait StepRule: Part {
    /// The next step. An answer that is not a positive number leaves the choice to the engine.
    fn length(&self, secant: &Secant, state: &mut Vec<f64>) -> f64;
}

/// A rule for the scaling matrix D. [`scaling!`](crate::scaling) writes one.
pub trait Scaling: Part {
    /// Updates the metric for a new iterate.
    fn update(&self, iterate: &mut Iterate, metric: &mut Metric, state: &mut Vec<f64>);

    /// The rules that go best with it.
    #[doc(hidden)]
    fn companions(&self) -> Companions {
        Companions::default()
    }

    /// The copies of the variables that it holds, beyond a diagonal.
    #[doc(hidden)]
    fn copies(&self) -> usize {
        0
    }
}

/// What a scaling is used with, unless the run names others or it leaves the choice to the engine.
#[derive(Default)]
pub struct Companions {
    pub(crate) line_search: Option<Arc<dyn LineSearch>>,
    pub(crate) step: Option<Arc<dyn StepRule>>,
    /// Whether it does better than `lbfgs` in a long run.
    pub(crate) outlasts_secants: bool,
}

impl Companions {
    pub(crate) fn new(line_search: impl LineSearch, step: impl StepRule) -> Self {
        Self { line_search: Some(Arc::new(line_search)), step: Some(Arc::new(step)), outlasts_secants: false }
    }
}
