//! Proofs of how far the objective is from its least value, where f is convex.

use super::position::Position;
use super::region::Region;
use crate::linalg::{EPSILON, dense, sweep, zeros};
use crate::model::Model;
use crate::parts::Request;
use crate::parts::hessian::Hessian;
use crate::sets::plan::oracle;

/// Checking a `quad_form`'s matrix may read this many numbers, or else cost this share of the run's gradients.
const BUDGET: (f64, f64) = (2e7, 0.1);
/// The most entries without a penalty, such as intercepts, that are minimised over, and the most Newton steps for that.
const UNPENALISED: (usize, usize) = (20, 4);
/// Their gradient is 0 once it is within this many roundings of the others'.
const ROUNDINGS: f64 = 1e3;

/// None unless f is provably convex, and every variable's set has an oracle or its penalties are norms.
pub(super) fn gap(model: &Model, position: &mut Position, region: &mut Region) -> Option<f64> {
    let oracles: Option<Vec<_>> =
        model.variables.iter().map(|own| oracle(&own.set, own.block.shape)).collect();
    let spent = position.evaluations.gradient as f64 * position.facts.product_cost;
    let is_free = || model.variables.iter().all(|variable| variable.set.members().is_empty());
    let may_be_bounded =
        oracles.is_some() || (position.is_penalised() && is_free() && model.is_non_negative());
    if model.is_augmented()
        || !may_be_bounded
        || !position.objective.is_convex(BUDGET.0.max(BUDGET.1 * spent))
    {
        return None;
    }
    let Some(oracles) = oracles else { return by_dual_norms(position).filter(|gap| gap.is_finite()) };
    // f(x) − f* ≤ ⟨∇f, x − s⟩, with s from the oracle. A penalty adds its own linearisation at a proximal point w.
    let (mut cost, mut rest, mut vertex) = (position.gradient.clone(), 0.0, zeros(model.size()));
    if position.is_penalised() {
        let step = Some(position.natural_step()).filter(|step| step.is_normal()).unwrap_or(1.0);
        let (Position { x, gradient, z, w, .. }, deadline) = (&mut *position, region.deadline.clone());
        sweep::update(z, [x, gradient], move |_, [x, g]| x - step * g);
        region.project(&Request { step, is_penalised: true, ..Request::exact(z, &deadline) }, w).ok()?;
        sweep::update(&mut cost, [x, w], move |_, [x, w]| (x - w) / step);
        let [linear] = sweep::sums([&cost, gradient, x, w], |[cost, g, x, w]| [(cost - g) * (w - x)]);
        let [change, size] = position.penalty_change(&position.w);
        rest = linear - change + 4.0 * EPSILON * (size + position.gradient_size * position.size);
    }
    for (block, mut oracle) in position.blocks.iter().zip(oracles) {
        oracle.minimise(&cost[block.range()], &mut vertex[block.range()]);
    }
    let [gap, terms] =
        sweep::sums([&cost, &position.x, &vertex], |[g, x, s]| [g * (x - s), g.abs() * (x.abs() + s.abs())]);
    Some((gap + rest).max(0.0) + 4.0 * EPSILON * terms).filter(|gap| gap.is_finite())
}

/// For f ≥ 0 and norms g, as in the lasso: g(x*) ≤ F(x), so a gradient of dual norm r gains at most (r − 1) F(x) there.
fn by_dual_norms(position: &mut Position) -> Option<f64> {
    let (mut y, mut gradient) = (position.x.clone(), position.gradient.clone());
    for _ in 0..UNPENALISED.1 {
        let (mut slope, mut ratio, mut free) = (0.0, 1.0_f64, Vec::new());
        for block in &position.blocks {
            let (mut own, range) = (Vec::new(), block.range());
            match position.penalties.iter().find(|(other, _)| other == block) {
                Some((_, penalty)) => {
                    let [part, norm] = penalty.dual_bound(&y[range.clone()], &gradient[range], &mut own)?;
                    (slope, ratio) = (slope + part, ratio.max(norm));
                }
                None => own.extend(0..range.len()),
            }
            free.extend(own.into_iter().map(|k| block.offset + k));
        }
        let (Position { objective, x, value, .. }, mut step) =
            (&mut *position, Vec::from_iter(free.iter().map(|&k| gradient[k])));
        if sweep::largest(&step) <= ROUNDINGS * EPSILON * sweep::largest(&gradient) {
            let fall = objective.base_value(x) - objective.value_at(&y);
            let rounding = ROUNDINGS * EPSILON * (*value + sweep::norm(&gradient) * sweep::norm(&y));
            return Some((fall + slope + (ratio - 1.0) * *value).max(0.0) + rounding);
        }
        let mut block =
            (free.len() <= UNPENALISED.0).then(|| objective.hessian_block(x, &free, Hessian::Exact))?;
        dense::cholesky(block.as_mut()).then(|| dense::cholesky_solve(block.as_ref(), &mut step))?;
        free.iter().zip(step).for_each(|(&k, step)| y[k] -= step);
        objective.gradient_at(&y, &mut gradient);
    }
    None
}
