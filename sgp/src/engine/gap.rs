//! A proof of how far f is from its least value: for convex f, f(x) − f* ≤ ⟨∇f(x), x − s⟩, with s from the oracle.

use super::position::Position;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::model::Model;
use crate::sets::plan::oracle;

/// Checking a `quad_form`'s matrix may read this many numbers, or else cost this share of the run's gradients.
const BUDGET: (f64, f64) = (2e7, 0.1);

/// None unless f is provably convex and every variable's set has an oracle.
pub(super) fn gap(model: &Model, position: &mut Position) -> Option<f64> {
    let oracles: Vec<_> = model.sets().map(|(block, set)| oracle(set, block.shape)).collect::<Option<_>>()?;
    let spent = position.evaluations.gradient as f64 * position.facts.product_cost;
    if !position.objective.is_convex(BUDGET.0.max(BUDGET.1 * spent)) {
        return None;
    }
    let (Position { x, gradient, blocks, .. }, mut vertex) = (&*position, zeros(model.size()));
    for (block, mut oracle) in blocks.iter().zip(oracles) {
        oracle.minimise(&gradient[block.range()], &mut vertex[block.range()]);
    }
    let [gap, terms] =
        sweep::sums([gradient, x, &vertex], |[g, x, s]| [g * (x - s), g.abs() * (x.abs() + s.abs())]);
    Some(gap.max(0.0) + 4.0 * EPSILON * terms).filter(|gap| gap.is_finite())
}
