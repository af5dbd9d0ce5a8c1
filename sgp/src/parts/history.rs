//! What a line search may look back on.

use crate::ledger::Ledger;

/// The objective at every iterate so far, of which there are at least two.
///
/// A maximised objective appears negated, so lower is always better.
#[derive(Debug, Clone)]
pub struct History {
    objectives: Vec<f64>,
    previous_slack: f64,
}

impl History {
    pub(crate) fn new(first: f64) -> Self {
        Self { objectives: vec![first], previous_slack: 0.0 }
    }

    pub(crate) fn push(&mut self, objective: f64, previous_slack: f64) {
        self.objectives.push(objective);
        self.previous_slack = previous_slack;
    }

    pub(crate) fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("objectives", &mut self.objectives);
        ledger.keep("previous_slack", &mut self.previous_slack);
        ledger.demand(!self.objectives.is_empty());
    }

    /// The number k of the newest iterate, from 1.
    pub fn iteration(&self) -> usize {
        self.objectives.len() - 1
    }

    /// f(xᵏ).
    pub fn objective(&self) -> f64 {
        self.objectives[self.iteration()]
    }

    /// f(xᵏ⁻¹).
    pub fn previous_objective(&self) -> f64 {
        self.objectives[self.iteration() - 1]
    }

    /// νₖ₋₁, after clamping.
    pub fn previous_slack(&self) -> f64 {
        self.previous_slack
    }

    /// f(xᵏ) and up to `memory` values before it, oldest first.
    pub fn recent(&self, memory: usize) -> &[f64] {
        &self.objectives[self.iteration().saturating_sub(memory)..]
    }
}
