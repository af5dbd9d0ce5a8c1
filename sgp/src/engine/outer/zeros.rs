//! Makes exactly 0 the entries that a penalty with multipliers holds at 0, which the methods only come near.

use super::super::region::Region;
use super::Outcome;
use crate::linalg::sweep;
use crate::model::Model;
use crate::parts::Deadline;

/// An entry counts as held if its subgradient is inside the penalty's by more than about the inverse of this.
const FIRMLY: f64 = 1e3;
/// The most alternations between those zeros and the variables' sets.
const MOST_ALTERNATIONS: usize = 50;
/// A violation below this share of the largest entry is rounding.
const ROUNDING: f64 = 1e-13;

/// Each entry of x that is held, and where.
fn held_entries(
    model: &Model,
    Outcome { x, subgradients, .. }: &Outcome,
    deadline: &Deadline,
) -> Vec<(usize, f64)> {
    let mut held = Vec::new();
    for (term, y) in subgradients.iter().map(|(place, y)| (&model.extras.penalties[*place].0, y)) {
        let Some(matrix) = term.argument.matrix(term.argument.size(), deadline) else { continue };
        let (argument, offsets) = (term.argument.value(x), term.argument.offsets());
        let step = FIRMLY * sweep::largest(&argument);
        for (_, group, weight) in term.weights.entries() {
            let mut point: Vec<f64> =
                term.groups.entries(group).map(|k| argument[k] + step * y[k] / weight).collect();
            term.atom.prox(term.groups.each(), step, &mut point);
            let zeros = term
                .groups
                .entries(group)
                .zip(point)
                .filter(|&(k, entry)| entry == 0.0 && matrix.row(k).len() == 1);
            held.extend(
                zeros
                    .flat_map(|(k, _)| matrix.row(k).map(move |(j, slope)| (j, k, slope)))
                    .map(|(j, k, slope)| (j, 0.0 - offsets[k] / slope)),
            );
        }
    }
    held
}

/// The point with those zeros, if it lies in the variables' sets as well as the outcome's own does.
pub(super) fn with_exact_zeros(model: &Model, outcome: &Outcome, region: &mut Region) -> Option<Vec<f64>> {
    let (held, mut x) = (held_entries(model, outcome, &region.deadline), outcome.x.clone());
    held.iter().any(|&(j, value)| x[j] != value).then_some(())?;
    let allowed = (10.0 * region.violation(&x)).max(ROUNDING * sweep::largest(&x));
    for _ in 0..MOST_ALTERNATIONS {
        held.iter().for_each(|&(j, value)| x[j] = value);
        if region.violation(&x) <= allowed {
            return Some(x);
        }
        x = region.nearest(&x).ok()?.0;
    }
    None
}
