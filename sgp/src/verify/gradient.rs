//! The gradient against central differences.

use super::Finding;
use crate::engine::region::Region;
use crate::linalg::random::Random;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::evaluator::{Block, Evaluator};
use crate::parts::{Deadline, Halt, Method};
use crate::{Error, Model, Status};

const TRIALS: usize = 3;

/// One finding for each variable.
pub(crate) fn check_gradient(model: &Model, seed: u64) -> Result<Vec<Finding>, Error> {
    let (mut region, mut random) =
        (Region::new(model.sets(), &[Method::Auto], Deadline::default())?, Random::new(seed, "check"));
    let (mut objective, mut errors) = (model.evaluator(), vec![0.0; model.variables.len()]);
    for _ in 0..TRIALS {
        let halted = |halt| {
            Error::Invalid(format!("there is no point to check: projecting ended as {}", Status::from(halt)))
        };
        let (x, mut gradient) = (
            inner_point(model, &mut region, objective.as_mut(), &mut random).map_err(halted)?,
            zeros(model.size()),
        );
        objective.reset(&x, &mut gradient);
        for (block, worst) in model.blocks().into_iter().zip(&mut errors) {
            // Where the domain ends at entries of zero, the second direction leaves them alone.
            let mut along = |floor| {
                mismatch(objective.as_mut(), &x, &gradient, &direction(&x, block, floor, &mut random))
            };
            let error = [1e-2, 0.0].into_iter().map(&mut along).find(|error| !error.is_nan());
            *worst = sweep::max_abs([*worst, error.unwrap_or(f64::NAN)]);
        }
    }
    let finding = |(variable, error): (&crate::model::Variable, f64)| Finding {
        property: format!("the gradient in `{}` matches finite differences", variable.name),
        error,
        tolerance: 1e-5,
    };
    Ok(model.variables.iter().zip(errors).map(finding).collect())
}

/// A random point near the start. A mixture of feasible points tends to lie off the boundary.
fn inner_point(
    model: &Model,
    region: &mut Region,
    objective: &mut dyn Evaluator,
    random: &mut Random,
) -> Result<Vec<f64>, Halt> {
    let start = region.nearest(&model.start())?.0;
    let (mut point, spread) = (start.clone(), typical(&start));
    for _ in 0..3 {
        let mut other: Vec<f64> = start.iter().map(|entry| entry + random.normal(0.0, spread)).collect();
        model.blocks().iter().for_each(|block| block.symmetrise(&mut other));
        sweep::shorten(&mut point, &region.nearest(&other)?.0, 0.7);
    }
    // The objective's domain may be smaller than the set.
    for _ in 0..20 {
        if !objective.value_at(&point).is_finite() {
            sweep::shorten(&mut point, &start, 0.2);
        }
    }
    Ok(point)
}

/// The typical size of an entry, or 1 if all are zero.
fn typical(x: &[f64]) -> f64 {
    Some(sweep::norm(x) / (x.len() as f64).sqrt()).filter(|size| *size > 0.0).unwrap_or(1.0)
}

/// A direction in one variable, in proportion to each entry so that it stays in the domain.
fn direction(x: &[f64], block: Block, floor: f64, random: &mut Random) -> Vec<f64> {
    let (mut direction, floor) = (zeros(x.len()), floor * typical(&x[block.range()]));
    block.range().for_each(|k| direction[k] = random.normal(0.0, x[k].abs().max(floor)));
    block.symmetrise(&mut direction);
    direction
}

/// The relative error in the slope, at whichever step balances truncation and rounding best.
fn mismatch(objective: &mut dyn Evaluator, x: &[f64], gradient: &[f64], direction: &[f64]) -> f64 {
    let (slope, size) =
        (sweep::dot(gradient, direction), sweep::safe_norm([gradient, direction], |[g, d]| g * d));
    let at_step = |step: f64| {
        let [ahead, behind] = [step, -step].map(|step| {
            objective.value_at(&x.iter().zip(direction).map(|(x, d)| x + step * d).collect::<Vec<f64>>())
        });
        let (estimate, level) = ((ahead - behind) / (2.0 * step), ahead.abs().max(behind.abs()));
        ((estimate - slope).abs() + EPSILON * level / step)
            / (size + estimate.abs() + 1e-8 * level + f64::MIN_POSITIVE)
    };
    (2..=10).map(|power| 10.0_f64.powi(-power)).map(at_step).fold(f64::NAN, f64::min)
}
