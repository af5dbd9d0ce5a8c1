//! What step rules and scalings may look at.

use super::Deadline;
use super::evaluator::Evaluator;

/// The last step s = xᵏ − xᵏ⁻¹ and the change y in the gradient, measured in the current metric.
///
/// Before the first step they are made up, so that both spectral steps equal the engine's first guess.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Secant {
    /// The number k of the iterate, from 0.
    pub iteration: usize,
    /// sᵀDs.
    pub ss: f64,
    /// sᵀy. It is positive where f curves upwards.
    pub sy: f64,
    /// yᵀD⁻¹y.
    pub yy: f64,
    /// sᵀDs in the metric that the step was taken in, before the scaling updated it.
    pub previous_ss: f64,
}

/// The current point. Slices hold all variables in order, each column by column.
pub struct Iterate<'a> {
    pub(crate) iteration: usize,
    pub(crate) current: (&'a [f64], &'a [f64]),
    pub(crate) previous: (&'a [f64], &'a [f64]),
    pub(crate) objective: &'a mut dyn Evaluator,
    pub(crate) deadline: &'a Deadline,
}

impl<'a> Iterate<'a> {
    /// The number k of the iterate, from 0.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// xᵏ.
    pub fn point(&self) -> &'a [f64] {
        self.current.0
    }

    /// ∇f(xᵏ).
    pub fn gradient(&self) -> &'a [f64] {
        self.current.1
    }

    /// xᵏ⁻¹ and ∇f(xᵏ⁻¹), after the first step.
    pub fn previous(&self) -> Option<(&'a [f64], &'a [f64])> {
        (self.iteration > 0).then_some(self.previous)
    }

    /// Writes the diagonal of the Hessian, if the objective offers it, and says whether it did.
    pub fn hessian_diagonal(&mut self, out: &mut [f64]) -> bool {
        self.objective.hessian_diagonal(self.current.0, out)
    }

    /// Writes V of a split ∇f = V − U with V > 0 and U ≥ 0, if the objective offers one, and says whether it did.
    pub fn gradient_split(&mut self, out: &mut [f64]) -> bool {
        self.objective.gradient_split(self.point(), out)
    }
}

crate::ledger::keep_fields!(Secant { iteration, ss, sy, yy, previous_ss });
