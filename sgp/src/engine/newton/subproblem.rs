//! Minimises the quadratic model over the set: the projection of x − D⁻¹∇f in the metric D = H + σM.
//!
//! For α below the inverse of D's largest eigenvalue, (I − αD)R is the gradient of a convex function with the same
//! minimiser, the forward-backward envelope (Patrinos and Bemporad, 2013). Newton steps with a line search on it
//! find the right face from any start, and the result is at least as good as a projected gradient step.

use super::face::Face;
use super::iterative::Ending;
use super::quadratic::{Quadratic, Residual};
use super::{direct, iterative};
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;

/// The most Newton steps. With more damping fewer would have been needed.
const MOST_ROUNDS: usize = 25;
/// A correction of this share of the step ends them.
const SETTLED: f64 = 0.02;
/// The line search ends once the slope is within this share of the first, or after this many projections.
const SEARCH: (f64, usize) = (0.3, 40);
/// The most products for one step, if the face is too large to factor.
const MOST_PRODUCTS: usize = 400;
/// Conjugate gradients are not tried where factoring costs fewer products than this.
const FEWEST_PRODUCTS: f64 = 15.0;

pub(super) struct Minimiser {
    /// Its `projection` is the point.
    pub at: Residual,
    /// The Newton steps that it took, or None if they ran out.
    pub rounds: Option<usize>,
}

/// The products that conjugate gradients may use before the face is factored, if it can be.
pub(super) fn products_before_factoring(model: &Quadratic, face: &Face) -> Option<usize> {
    // A product skips the entries that cannot move.
    let share = 0.5 + 0.5 * face.support.len() as f64 / model.units.len() as f64;
    let products = direct::cost_on(model, face)? / (share * model.position.facts.product_cost);
    Some(if products < FEWEST_PRODUCTS || model.units.len() <= super::SMALL { 0 } else { products as usize })
}

/// None if the model is not convex on a face that it meets. `is_hard` remembers that factoring was needed.
pub(super) fn minimise(model: &mut Quadratic, is_hard: &mut bool) -> Result<Option<Minimiser>, Halt> {
    let [mut step, mut image] = [(); 2].map(|()| zeros(model.units.len()));
    let mut at = model.residual(&step, &image)?;
    let mut face = model.face(&at)?;
    for round in 1..=MOST_ROUNDS {
        let Some(along_face) = solve(model, &mut face, &at, is_hard)? else { return Ok(None) };
        let direction = model.step(&at, &along_face);
        let bent = model.product(&direction);
        let share;
        (share, at) = search(model, [&step, &image], [&direction, &bent], &at)?;
        sweep::add_scaled(&mut step, share, &direction);
        sweep::add_scaled(&mut image, share, &bent);
        let length = model.sets.length(&direction);
        if length <= SETTLED * model.sets.length(&step) + model.residual_noise(&at) {
            return Ok(Some(Minimiser { at, rounds: Some(round) }));
        }
        let before = std::mem::replace(&mut face, model.face(&at)?);
        if share == 1.0 && face.is_like(&before.signature) {
            return Ok(Some(Minimiser { at, rounds: Some(round) }));
        }
    }
    Ok(Some(Minimiser { at, rounds: None }))
}

/// Ju, unless the model is not convex on the face.
fn solve(
    model: &mut Quadratic,
    face: &mut Face,
    at: &Residual,
    is_hard: &mut bool,
) -> Result<Option<Vec<f64>>, Halt> {
    let allowed = products_before_factoring(model, face);
    if allowed.is_none_or(|products| products > 0 && !*is_hard) {
        match iterative::solve(model, face, at, allowed.unwrap_or(MOST_PRODUCTS))? {
            (_, Ending::Bent(_)) => return Ok(None),
            (_, Ending::OutOfProducts) if allowed.is_some() => *is_hard = true,
            (along_face, _) => return Ok(Some(along_face)),
        }
    }
    Ok(direct::Reduced::new(model, face, at)?.solve())
}

/// The share of a direction at which the envelope stops falling, and the model there. Each vector comes with its product.
fn search(
    model: &mut Quadratic,
    [step, image]: [&[f64]; 2],
    [direction, bent]: [&[f64]; 2],
    from: &Residual,
) -> Result<(f64, Residual), Halt> {
    let (mut dual, alpha) = (zeros(step.len()), model.sets.alpha);
    let length = model.sets.length(direction).max(f64::MIN_POSITIVE);
    sweep::update(&mut dual, [direction, bent, &model.sets.weights], move |_, [d, bent, weight]| {
        (weight * d - alpha * bent) / length
    });
    let enough = -SEARCH.0 * sweep::dot(&dual, &from.residual).min(0.0);
    let (mut low, mut high, mut share) = (0.0, None::<(f64, f64)>, 1.0);
    for trial in 1.. {
        let moved = |start: &[f64], way: &[f64]| {
            start.iter().zip(way).map(|(a, b)| a + share * b).collect::<Vec<_>>()
        };
        let at = model.residual(&moved(step, direction), &moved(image, bent))?;
        let slope = sweep::dot(&dual, &at.residual);
        let is_short = slope < -enough && share < 1.0;
        if (!is_short && slope <= enough + model.residual_noise(&at)) || trial == SEARCH.1 {
            return Ok((share, at));
        }
        // The slope is nearly flat until a constraint is met, and then steep. So only points beyond show where that is.
        let beyond =
            high.filter(|_| !is_short).map(|(far, steep)| share - slope * (far - share) / (steep - slope));
        if is_short {
            low = share;
        } else {
            high = Some((share, slope));
        }
        let far = high.map_or(1.0, |high| high.0);
        share = beyond.filter(|guess| low < *guess && *guess < far).unwrap_or(low + 0.5 * (far - low));
    }
    Err(Halt::Stalled)
}
