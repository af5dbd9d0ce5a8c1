//! Step 0: a feasible start at which f and its gradient are finite.

use super::position::Position;
use super::region::Region;
use crate::linalg::random::Random;
use crate::linalg::{sweep, threads};
use crate::parts::Halt;

/// A push moves entries by this share of their typical size. So a start that is well outside f's domain stays there.
const PUSH: f64 = 0.01;
/// The most pushes.
const MOST_PUSHES: usize = 12;

/// Makes the start feasible, and evaluates it.
pub(super) fn begin(position: &mut Position, region: &mut Region) -> Result<(), Halt> {
    let Position { objective, x, .. } = position;
    // Checking a start seldom keeps all threads busy.
    let (admitted, ()) = threads::join(x.len(), || region.admit(x), || objective.prepare());
    let halt;
    (position.infeasibility, halt) = admitted?;
    position.evaluate_afresh();
    position.facts = position.objective.facts();
    match halt {
        Some(halt) => Err(halt),
        None if position.is_finite() => Ok(()),
        None => move_inwards(position, region),
    }
}

/// Moves a start off the edge of f's domain, by pushes that are projected and averaged in.
///
/// An average of feasible points is off every face that one of them is off, so no push undoes an earlier one.
fn move_inwards(position: &mut Position, region: &mut Region) -> Result<(), Halt> {
    let (edge, mut random) = (position.x.clone(), Random::new(0, "inwards"));
    let typical = position.size / (edge.len() as f64).sqrt();
    let length = PUSH * if typical.is_normal() { typical } else { 1.0 };
    for round in 0..MOST_PUSHES {
        let Position { x, gradient, z, blocks, .. } = &mut *position;
        for block in blocks.iter() {
            let (rows, is_square) = (block.shape.rows, block.shape.rows == block.shape.columns);
            for k in block.range() {
                let is_diagonal = (k - block.offset).is_multiple_of(rows + 1);
                let way = match round % 4 {
                    // Logarithms and roots want positive entries, and determinants want the identity.
                    0 if is_square && block.shape.symmetric => f64::from(is_diagonal),
                    0 | 2 if gradient[k].is_infinite() => -gradient[k].signum(),
                    0 | 2 => f64::from(gradient[k].is_nan()),
                    1 if is_square && round == 1 => f64::from(is_diagonal),
                    1 => 1.0,
                    _ => random.uniform(-1.0, 1.0),
                };
                z[k] = x[k] + length * way;
            }
            block.symmetrise(z);
        }
        let (pushed, projected) = region.nearest(z)?;
        sweep::update(x, [&pushed], |x, [pushed]| 0.5 * (x + pushed));
        position.infeasibility = position.infeasibility.max(projected.infeasibility);
        position.evaluate_afresh();
        if position.is_finite() {
            return Ok(());
        }
    }
    position.x = edge;
    position.evaluate_afresh();
    Err(Halt::NonFinite)
}
