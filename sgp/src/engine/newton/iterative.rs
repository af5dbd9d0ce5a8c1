//! The Newton equation on a large face, by conjugate gradients.

use super::FullStep;
use super::face::Face;
use super::quadratic::{Quadratic, Residual};
use crate::linalg::eigen::least::{self, Least};
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;

/// The rounding in a gradient, in roundings of the terms that a product with x would have.
const ROUNDINGS: f64 = 16.0;
/// Below this many roundings, an eigenvalue would ask for a residual that is itself rounding.
const UNRESOLVED: f64 = 1e6;
/// The least eigenvalue that was found is an estimate from above. The true one is taken to be this share of it.
const CAUTION: f64 = 0.8;
/// Products that read this many numbers in all take a few hundredths of a second, and buy more certainty.
const CHEAP: f64 = 1e8;

/// A rough solve leaves this share of its residual.
const ROUGHLY: f64 = 0.03;

/// The least eigenvalue on the face with this signature. It is 0 if the face is singular.
#[derive(Default)]
pub(super) struct Probed {
    signature: Vec<f64>,
    least: f64,
}

/// Returns Ju and ((J − J²)/α + JHJ) u, for a `u` in the range of J.
fn product(model: &mut Quadratic, face: &mut Face, u: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Halt> {
    model.sets.deadline.check()?;
    let (mut moved, alpha) = (u.to_vec(), model.sets.alpha);
    face.apply(model.sets, &mut moved)?;
    let mut image = model.scaled_product(&moved, (!face.is_differenced()).then_some(&face.support));
    if !face.is_flat {
        sweep::update(&mut image, [u, &moved], move |image, [u, moved]| image + (u - moved) / alpha);
    }
    face.apply(model.sets, &mut image)?;
    Ok((moved, image))
}

pub(super) enum Ending {
    Met,
    OutOfProducts,
    /// A direction without positive curvature.
    Bent(Vec<f64>),
}

/// Conjugate gradients, until `is_met` holds for the residual's length and Ju. Returns Ju and that length too.
fn descend(
    (model, face): (&mut Quadratic, &mut Face),
    mut residual: Vec<f64>,
    limit: usize,
    is_met: impl Fn(f64, &[f64]) -> bool,
) -> Result<(Vec<f64>, f64, Ending), Halt> {
    let (unit, mut step) = (sweep::norm(&residual).max(f64::MIN_POSITIVE), zeros(residual.len()));
    sweep::update(&mut residual, [], move |entry, []| entry / unit);
    let (mut search, mut square) = (residual.clone(), sweep::dot(&residual, &residual));
    for products in 0.. {
        let length = unit * square.sqrt();
        if length == 0.0 || is_met(length, &step) {
            return Ok((step, length, Ending::Met));
        } else if products == limit {
            break;
        }
        let (moved, image) = product(model, face, &search)?;
        let share = square / sweep::dot(&search, &image);
        if !(share > 0.0 && share.is_finite()) {
            return Ok((step, length, Ending::Bent(moved)));
        }
        sweep::add_scaled(&mut step, unit * share, &moved);
        sweep::add_scaled(&mut residual, -share, &image);
        let before = std::mem::replace(&mut square, sweep::dot(&residual, &residual));
        let keep = square / before;
        sweep::update(&mut search, [&residual], move |search, [residual]| residual + keep * search);
    }
    Ok((step, unit * square.sqrt(), Ending::OutOfProducts))
}

/// Ju, to a relative residual that shrinks with the step, so that convergence is superlinear.
pub(super) fn solve(
    model: &mut Quadratic,
    face: &mut Face,
    at: &Residual,
    limit: usize,
) -> Result<(Vec<f64>, Ending), Halt> {
    let mut right = model.right_side(at, face.accuracy()).entries;
    face.apply(model.sets, &mut right)?;
    let (first, size) = (sweep::norm(&right), model.sets.length(&model.position.x));
    let enough = first * (first / size).sqrt().clamp(1e-4, 0.1);
    let (step, _, ending) = descend((model, face), right, limit, |residual, _| residual <= enough)?;
    Ok((step, ending))
}

/// Ju as far as the products go, or until it is longer than `goal`. Nothing bounds its error.
pub(super) fn solve_roughly(
    (model, face): (&mut Quadratic, &mut Face),
    at: &Residual,
    (goal, limit): (f64, usize),
) -> Result<FullStep, Halt> {
    let mut right = model.right_side(at, face.accuracy()).entries;
    face.apply(model.sets, &mut right)?;
    let enough = ROUGHLY * sweep::norm(&right);
    let is_decided = |residual: f64, step: &[f64]| residual <= enough || sweep::norm(step) > goal;
    let (step, _, ending) = descend((model, face), right, limit, is_decided)?;
    let downhill = if let Ending::Bent(direction) = ending { Some(direction) } else { None };
    Ok(FullStep { step, error: 0.0, least: 1.0, least_real: 1.0, downhill })
}

/// The least eigenvalue on the face. Its vectors hold only the entries that can move, which are often few.
fn probe(
    (model, face): (&mut Quadratic, &mut Face),
    floor: f64,
    limits: (usize, usize),
) -> Result<Least, Halt> {
    let (support, mut all) = (face.support.clone(), zeros(model.units.len()));
    let spread =
        |all: &mut [f64], own: &[f64]| support.iter().zip(own).for_each(|(&k, entry)| all[k] = *entry);
    let found =
        least::probe(support.iter().map(|&k| face.signature[k]).collect(), floor, limits, |u, out| {
            spread(&mut all, u);
            let (_, image) = product(model, face, &all)?;
            out.iter_mut().zip(&support).for_each(|(entry, &k)| *entry = image[k]);
            Ok::<(), Halt>(())
        })?;
    let Least::Negative(direction) = found else { return Ok(found) };
    spread(&mut all, &direction);
    Ok(Least::Negative(all))
}

/// Ju for the stop test, accurately enough to compare its length with `goal`. None if the products ran out.
///
/// Its error is the residual over the least eigenvalue. Where that is not resolved, the residual must be rounding.
pub(super) fn solve_fully(
    (model, face): (&mut Quadratic, &mut Face),
    at: &Residual,
    (goal, limit): (f64, usize),
    probed: &mut Probed,
) -> Result<Option<FullStep>, Halt> {
    let mut downhill = None;
    // The curvature of a larger face serves too, unless it is so small that rounding would hide the goal.
    let is_ample = probed.least * goal > UNRESOLVED * model.accuracy() * model.length(&model.position.x);
    if !(face.is_like(&probed.signature) || is_ample && face.lies_within(model.sets, &probed.signature)?) {
        let cheap = (CHEAP / model.position.facts.product_cost) as usize;
        let floor = UNRESOLVED * model.accuracy();
        let found = probe((model, face), floor, (cheap, limit))?;
        let least = match found {
            Least::Positive(least) if least > floor => CAUTION * least,
            Least::Negative(mut direction) => {
                face.apply(model.sets, &mut direction)?;
                downhill = Some(direction);
                0.0
            }
            _ => 0.0,
        };
        // Only a verdict that was reached, and that hides nothing, may spare the next probe.
        let signature = if least > 0.0 { face.signature.clone() } else { Vec::new() };
        *probed = Probed { signature, least };
    }
    let mut right = model.right_side(at, face.accuracy());
    let terms = sweep::norm(&right.entries)
        + model.length(&model.position.x)
        + model.position.objective.target_length();
    let (least, rounding) = (probed.least, ROUNDINGS * (f64::EPSILON * terms) + right.error);
    face.apply(model.sets, &mut right.entries)?;
    let error = |residual: f64| match least {
        0.0 if residual <= rounding && rounding <= UNRESOLVED * f64::EPSILON * terms => 0.0,
        _ => (residual + right.error) / least,
    };
    let across: Vec<f64> =
        at.residual.iter().zip(&model.sets.roots).map(|(residual, root)| residual * root).collect();
    let is_decided = |residual: f64, step: &[f64]| {
        let length = sweep::distance(step, &across);
        length + error(residual) <= goal
            || (length > goal && (sweep::norm(step) > goal || length - error(residual) > goal))
            || residual <= 0.1 * rounding
    };
    let (step, residual, ending) = descend((model, face), right.entries.clone(), limit, is_decided)?;
    // A step that is too long already is known well enough.
    let error = if sweep::norm(&step) > goal && least == 0.0 { 0.0 } else { error(residual) };
    let downhill = match ending {
        Ending::OutOfProducts => return Ok(None),
        Ending::Bent(direction) => downhill.or(Some(direction)),
        Ending::Met => downhill,
    };
    Ok(Some(FullStep { step, error, least, least_real: least, downhill }))
}
