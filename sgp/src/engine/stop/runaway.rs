//! A run that has gone so far that its gradient has no digits left, and so shows nothing.
//!
//! That is where an unbounded loss of bounded slope leads: the rounding of x spans the whole bend of each term.

use super::super::position::Position;
use crate::ledger::keep_fields;
use crate::linalg::sweep;

/// Only an x that has grown by this factor is in question. A start at the solution has a gradient of rounding too.
const GROWN: f64 = 1e12;
/// The gradient has no digits if its rounding is this share of the first one.
const BLURRED: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Runaway {
    /// The first ‖x‖ that was not 0, and the largest ‖∇f‖ up to there.
    size: f64,
    slope: f64,
}

keep_fields!(Runaway { size, slope });

impl Runaway {
    pub fn note(&mut self, position: &Position) {
        if self.size == 0.0 {
            (self.size, self.slope) = (position.size, self.slope.max(position.gradient_size));
        }
    }

    pub fn has_lost_gradient(&self, position: &mut Position) -> bool {
        position.size > GROWN * self.size
            && position.gradient_roundings().any(|noise| sweep::norm(&noise) > BLURRED * self.slope)
    }
}
