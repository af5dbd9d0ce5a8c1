//! A first step towards the origin, for a start that is far too large.
//!
//! Where f grows as ‖x‖ᵖ, even Newton's step takes only 1/(p − 1) off x. A search along the ray takes it all at once.
//! It needs no projection, since the set holds the whole segment, and it looks only at differences of f.

use super::direction::{Direction, Source};
use super::position::Position;
use super::region::Region;
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;
use crate::parts::evaluator::At;

/// The least p for which ordinary steps are slow. They are exact for a square.
const LEAST_DEGREE: f64 = 2.5;
/// The factor between the shares of x that are tried.
const STRIDE: f64 = 0.25;
/// The least share that is tried. A smaller one would have few digits as a τ.
const LEAST_SHARE: f64 = 1e-6;
/// The step must leave at most this share of x. A few halvings are left to ordinary steps, which also turn x.
const MOST_SHARE: f64 = 0.02;

/// The direction to w = 0, starting at the τ that the search found, if that is worth more than an ordinary step.
pub(super) fn towards_origin(
    position: &mut Position,
    region: &mut Region,
) -> Result<Option<Direction>, Halt> {
    let rise = position.layout.dot(&position.gradient, &position.x);
    if position.facts.is_quadratic || position.is_penalised() || rise <= 0.0 || !region.holds_origin() {
        return Ok(None);
    }
    let (Position { objective, x, evaluations, .. }, origin) = (&mut *position, zeros(region.size()));
    objective.set_segment(x, At::plain(&origin));
    let mut change_at = |share: f64| {
        evaluations.objective += 1;
        objective.change(x, &origin, 1.0 - share)
    };
    let (mut share, mut lowest) = (STRIDE, change_at(STRIDE));
    if !(lowest < 0.0 && rise >= LEAST_DEGREE * -lowest) {
        return Ok(None);
    }
    while share > LEAST_SHARE {
        let next = change_at(STRIDE * share);
        // Once the changes are equal to rounding, they no longer show where f is least.
        if next.is_nan() || next >= lowest {
            break;
        }
        (share, lowest) = (STRIDE * share, next);
    }
    if share > MOST_SHARE {
        return Ok(None);
    }
    sweep::fill(&mut position.w, 0.0);
    Ok(Some(Direction { first_tau: 1.0 - share, ..Direction::towards(position, Source::Ray, 0.0, 0.0)? }))
}
