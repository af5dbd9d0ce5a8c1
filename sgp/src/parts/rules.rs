//! The three choices that Algorithm 2 leaves open.
//!
//! A rule is its parameters alone. What it must remember goes into `state`, a list of numbers that starts
//! empty and that the engine holds, so that a run can be saved and restored.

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
}
