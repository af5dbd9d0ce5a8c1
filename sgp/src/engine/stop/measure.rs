//! The relative distance to a solution: the length of the full Newton step, in the units M of the Hessian's diagonal.

use super::super::newton::{self, Effort, NewtonStep, Workspace, units};
use super::super::position::Position;
use super::{Situation, origin};
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::hessian::Hessian;
use crate::parts::{Halt, Norm};

/// A bound within this factor of the tolerance is cheaper to wait for than the step is to compute.
const WORTH_WAITING: f64 = 300.0;
/// Along a step, curvature changes by about the step's relative length. Curvature this many times that is steady.
const STEADY: f64 = 100.0;
/// Below this curvature, x may be much longer than its effect on f.
const FLAT: f64 = 1e-2;
/// A step below this share of the size of x is rounding.
const ROUNDING: f64 = 32.0 * EPSILON;
/// The model is tested at least this far away, relatively, so that rounding does not fail it.
const NEAREST_TEST: f64 = 1e-8;
/// It holds for an entry if its gradient is off by at most this share of the change.
const MODEL_ERROR: f64 = 0.1;
/// A negligible entry whose step is this share of itself or more is on its way to 0.
const VANISHING: f64 = 0.1;

pub(super) struct Estimate {
    /// It is infinite if it cannot be known.
    pub distance: f64,
    /// The longest step of a part that is not within the tolerance of its own size, relative to x, or 0.
    pub unsettled: f64,
    /// The factor by which the step must shrink to be within the tolerance, for every part too.
    pub excess: f64,
    /// A point that the run should go on to, and how far outside the set it may be.
    pub better: Option<(Vec<f64>, f64)>,
    pub is_factored: bool,
}

impl Estimate {
    const UNKNOWN: Self = Self {
        distance: f64::INFINITY,
        unsettled: 0.0,
        excess: f64::INFINITY,
        better: None,
        is_factored: false,
    };

    fn raise(&mut self, distance: f64, tolerance: f64) {
        (self.distance, self.excess) = (self.distance.max(distance), self.excess.max(distance / tolerance));
    }
}

pub(super) fn estimate(
    position: &mut Position,
    workspace: &mut Workspace,
    situation: Situation,
    effort: Effort,
    is_stalled: bool,
) -> Result<Estimate, Halt> {
    let (tolerance, is_small) = (effort.tolerance, position.x.len() <= newton::SMALL);
    if !is_small && let Some(bound) = bound(position, situation, tolerance) {
        let patience = if is_stalled || situation.uses_newton { 1.0 } else { WORTH_WAITING };
        if bound.distance <= patience * tolerance {
            return Ok(bound);
        }
    }
    let Some(NewtonStep { units, step, error, least, least_real, end, escape, is_factored }) =
        workspace.full_step(position, effort)?
    else {
        return Ok(Estimate::UNKNOWN);
    };
    if escape.is_some() {
        return Ok(Estimate { better: escape, is_factored, ..Estimate::UNKNOWN });
    }
    let refines_entries = is_small && situation.may_use_newton;
    let mut estimate =
        judge(position, &units, &step, length(&step, &units) + error, tolerance, refines_entries);
    if estimate.distance <= tolerance && !position.facts.is_quadratic {
        estimate.raise(distrusted(position, &units, &step, tolerance), tolerance);
    }
    if let Some((end, _)) = &end
        && is_factored
        && !position.facts.is_quadratic
        && estimate.distance <= tolerance
        && least_real < STEADY * estimate.distance
    {
        estimate.raise(estimate.distance + second_step(position, workspace, end, effort)?, tolerance);
    }
    if estimate.distance <= tolerance && least < FLAT {
        let own = length_by_curvature(position, &step)
            / length_by_curvature(position, &position.x.clone())
            / tolerance;
        if own > 1.0 && estimate.distance > ROUNDING {
            (estimate.unsettled, estimate.excess) =
                (estimate.unsettled.max(estimate.distance), estimate.excess.max(own));
        }
    }
    if is_stalled && estimate.distance > tolerance && error.is_finite() {
        let length = length(&position.x, &units).max(length(&step, &units));
        if origin::is_lost_in_rounding(position, &units, length) {
            estimate.distance = 0.0;
        }
    }
    Ok(Estimate { better: end.filter(|_| refines_entries), is_factored, ..estimate })
}

/// The relative length of the Newton step from the end of the first.
///
/// Beside the floor of a narrow curved valley, f has a curvature along it that it lacks on the floor.
fn second_step(
    position: &mut Position,
    workspace: &mut Workspace,
    end: &[f64],
    effort: Effort,
) -> Result<f64, Halt> {
    let (start, evaluations) = (std::mem::replace(&mut position.x, end.to_vec()), position.evaluations);
    position.evaluate_afresh();
    let found = if position.is_finite() { workspace.full_step(position, effort) } else { Ok(None) };
    position.x = start;
    position.evaluate_afresh();
    position.evaluations = evaluations;
    Ok(found?.map_or(f64::INFINITY, |NewtonStep { units, step, error, .. }| {
        (length(&step, &units) + error) / length(end, &units).max(f64::MIN_POSITIVE)
    }))
}

/// √|⟨v, Hv⟩|. A part of x along flat directions, as a far start may leave, adds nothing to it.
fn length_by_curvature(position: &mut Position, v: &[f64]) -> f64 {
    position.objective.hessian_product(&position.x, v, Hessian::Exact, &mut position.z);
    sweep::dot(v, &position.z).abs().sqrt()
}

fn length(v: &[f64], units: &[f64]) -> f64 {
    let [square] = sweep::sums([v, units], |[v, unit]| [v * v * unit]);
    sweep::root_or(square, || sweep::safe_norm([v, units], |[v, unit]| v * unit.sqrt()))
}

/// A bound on the Newton step from the plain one, if the quadratic terms show that H ⪰ μD for some μ > 0.
///
/// The Newton step is then at most ‖w − x‖ / (αμ), on any face and at the cost of no product.
fn bound(
    position: &mut Position,
    Situation { plain, norm, .. }: Situation,
    tolerance: f64,
) -> Option<Estimate> {
    let Position { objective, x, z: minorant, .. } = position;
    if !norm.is_diagonal() || !objective.hessian_minorant(x, minorant) {
        return None;
    }
    // A minorant that is not positive gives an infinite reach.
    let size = match norm {
        Norm::Diagonal(weights) => {
            sweep::update(minorant, [weights], |low, [weight]| weight / low.max(0.0));
            length(x, weights)
        }
        _ => {
            sweep::update(minorant, [], |low, []| low.max(0.0).recip());
            position.size
        }
    };
    let stretch =
        Some(sweep::largest(minorant) / plain.alpha).filter(|stretch| stretch.is_finite())?.max(1.0);
    let whole = stretch * (plain.scaled_length + plain.error);
    if whole > tolerance * size {
        return Some(Estimate {
            distance: whole / size,
            excess: whole / size / tolerance,
            ..Estimate::UNKNOWN
        });
    }
    let mut units = zeros(x.len());
    if !objective.hessian_diagonal(x, &mut units) {
        return None;
    }
    units::complete(&mut units, position);
    let Position { x, w, z: scratch, .. } = &mut *position;
    let distortion = match norm {
        Norm::Diagonal(weights) => {
            sweep::update(scratch, [&units, weights], |_, [unit, weight]| unit / weight);
            sweep::largest(scratch)
        }
        _ => sweep::largest(&units),
    };
    sweep::update(scratch, [w, x], move |_, [w, x]| stretch * (w - x));
    let step = std::mem::take(scratch);
    // The step stands for any of the same length in D, whose length in the units is at most this.
    let longest = distortion.sqrt() * (whole + stretch * EPSILON * size);
    let estimate = judge(position, &units, &step, longest, tolerance, false);
    position.z = step;
    Some(estimate)
}

/// The estimate from a step, whose `whole` length includes its error. The parts that should settle are the variables, or else the entries.
fn judge(
    position: &Position,
    units: &[f64],
    step: &[f64],
    whole: f64,
    tolerance: f64,
    by_entry: bool,
) -> Estimate {
    let x = &position.x;
    let size = length(x, units).max(whole.min(f64::MAX));
    let distance = if whole == 0.0 { 0.0 } else { whole / size };
    if distance.is_nan() || distance > tolerance || size == 0.0 {
        let distance = if distance.is_nan() { f64::INFINITY } else { distance };
        return Estimate { distance, excess: distance / tolerance, ..Estimate::UNKNOWN };
    }
    let parts: Vec<_> = match by_entry {
        true => (0..x.len()).map(|k| k..k + 1).collect(),
        false => position.blocks.iter().map(|block| block.range()).collect(),
    };
    let (mut unsettled, mut excess) = (0.0_f64, distance / tolerance);
    for part in parts {
        let (step, units) = (&step[part.clone()], &units[part.clone()]);
        let own = sweep::norm(step) / sweep::norm(&x[part]) / tolerance;
        if own > 1.0 && length(step, units) > ROUNDING * size {
            (unsettled, excess) = (unsettled.max(length(step, units) / size), excess.max(own));
        }
    }
    Estimate { distance, unsettled, excess, ..Estimate::UNKNOWN }
}

/// The longest step, relative to its own entry, among those for which the quadratic model fails within the tolerance.
///
/// On a plateau an entry's curvature fades, and its unit with it, so that any step looks short.
fn distrusted(position: &mut Position, units: &[f64], step: &[f64], tolerance: f64) -> f64 {
    let size = length(&position.x, units);
    let (Position { objective, x, .. }, mut probe) = (position, zeros(step.len()));
    let negligible = (tolerance * tolerance).max(ROUNDING) * size;
    sweep::update(&mut probe, [x, step, units], move |_, [x, step, unit]| {
        let is_vanishing =
            step.abs() >= VANISHING * x.abs() && step.abs().max(x.abs()) * unit.sqrt() <= negligible;
        if step.abs() <= tolerance * x.abs() || is_vanishing { 0.0 } else { 1.0_f64.copysign(step) }
    });
    let count = sweep::dot(&probe, &probe);
    if count == 0.0 {
        return 0.0;
    }
    let (each, mut errors) = (tolerance.max(NEAREST_TEST) * size / count.sqrt(), zeros(step.len()));
    sweep::update(&mut probe, [units], move |sign, [unit]| sign * each / unit.sqrt());
    objective.model_error(x, &probe, &mut errors);
    sweep::update(&mut errors, [x, step, units, &probe], move |error, [x, step, unit, probe]| {
        let holds = probe == 0.0 || error.abs() <= MODEL_ERROR * each * unit.sqrt();
        if holds { 0.0 } else { step.abs() / x.abs().max(step.abs()) }
    });
    sweep::largest(&errors)
}
