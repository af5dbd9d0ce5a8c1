//! The full Newton step: from x to the minimiser of the undamped quadratic model over the set.

use super::super::position::Position;
use super::quadratic::Quadratic;
use super::subproblem::products_before_factoring;
use super::{FullStep, Memory, Workspace, direct, iterative};
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;
use crate::parts::hessian::Hessian;

/// The most faces that it follows. A step that is short enough to pass seldom changes the face twice.
const MOST_FACES: usize = 10;
/// On a new face, a correction of this share of the goal shows that the change does not matter.
const SETTLED: f64 = 0.05;
/// Steps along a direction of negative curvature are tried at these shares of the size of x.
const ESCAPES: [f64; 4] = [1.0, 0.1, 1e-2, 1e-3];
/// One succeeds if it lowers f by this many times what the Newton step and the rounding could.
const CLEARLY: f64 = 100.0;

/// What the stop test wants of the step.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Effort {
    /// The relative length beyond which it need not be known well.
    pub tolerance: f64,
    /// The most products for one solve on a face that is too large to factor.
    pub products: usize,
    /// Whether what those products find of the step may stand for all of it.
    pub is_provisional: bool,
}

pub(in crate::engine) struct NewtonStep {
    pub units: Vec<f64>,
    pub step: Vec<f64>,
    /// A bound on its error, in the units.
    pub error: f64,
    /// The least curvature on its face, and the least that is more than rounding.
    pub least: f64,
    pub least_real: f64,
    /// A feasible point at its end, with how far outside the set it may be, if the step is short enough.
    pub end: Option<(Vec<f64>, f64)>,
    /// The same for a clearly better point along a direction of negative curvature.
    pub escape: Option<(Vec<f64>, f64)>,
    pub is_factored: bool,
}

impl Workspace<'_> {
    /// None if it cannot be found with this effort.
    pub fn full_step(&mut self, position: &mut Position, effort: Effort) -> Result<Option<NewtonStep>, Halt> {
        self.with_model(position, (Hessian::Exact, &[]), |model, memory| follow_faces(model, memory, effort))
    }
}

fn follow_faces(model: &mut Quadratic, memory: Memory, effort: Effort) -> Result<Option<NewtonStep>, Halt> {
    model.set_step(1.0);
    let (mut step, distortion) = (zeros(model.units.len()), model.distortion());
    let goal = effort.tolerance * model.length(&model.position.x);
    let mut at = model.residual(&step, &step)?;
    let mut face = model.face(&at)?;
    for round in 0..MOST_FACES {
        let (allowed, travelled) = (products_before_factoring(model, &face), model.length(&step));
        let mut found = None;
        model.drop_free_residual(&mut at, &face);
        if allowed.is_none_or(|products| products > 0 && !*memory.is_hard) {
            let demand = ((goal - travelled) / distortion, allowed.unwrap_or(effort.products));
            found = match effort.is_provisional {
                true => Some(iterative::solve_roughly(
                    (model, &mut face),
                    &at,
                    (demand.0, demand.1.min(effort.products)),
                )?),
                false => iterative::solve_fully((model, &mut face), &at, demand, memory.probed)?,
            };
        }
        let is_factored = found.is_none();
        let FullStep { step: along_face, error, least, least_real, downhill } = match found {
            Some(found) => found,
            None if allowed.is_none() => return Ok(None),
            None => {
                *memory.is_hard |= allowed != Some(0);
                let travelled = travelled + model.length(&at.residual);
                direct::Reduced::new(model, &mut face, &at)?.solve_fully(model, travelled, memory.flatness)?
            }
        };
        let (correction, error) = (model.step(&at, &along_face), distortion * (error + at.error));
        sweep::add_scaled(&mut step, 1.0, &correction);
        let (mut end, mut escape) = (None, None);
        if model.length(&step) + error <= goal {
            let image = model.product(&step);
            at = model.residual(&step, &image)?;
            let before = std::mem::replace(&mut face, model.face(&at)?);
            let is_settled = round > 0 && model.length(&correction) <= SETTLED * goal;
            if !is_settled && !face.is_like(&before.signature) {
                continue;
            }
            if let Some(direction) = downhill {
                escape = escape_along(model, &direction, &step)?;
            }
            end = Some((at.projection, at.infeasibility));
        }
        return Ok(Some(NewtonStep {
            units: std::mem::take(&mut model.units),
            step,
            error,
            least,
            least_real,
            end,
            escape,
            is_factored,
        }));
    }
    Ok(None)
}

/// A feasible point, either way along a direction, at which f is clearly lower than the Newton `step` could make it.
fn escape_along(
    model: &mut Quadratic,
    direction: &[f64],
    step: &[f64],
) -> Result<Option<(Vec<f64>, f64)>, Halt> {
    let direction = model.unscaled(direction);
    let size = Some(model.length(&model.position.x)).filter(|size| *size > 0.0).unwrap_or(1.0);
    let unit = size / model.length(&direction);
    let Position { objective, x, gradient, .. } = &mut *model.position;
    let [gain, terms] = sweep::sums([gradient, step, x], |[g, step, x]| [g * step, (g * x).abs()]);
    let value = objective.base_value(x);
    let level = value - CLEARLY * (gain.abs() + f64::EPSILON * (value.abs() + terms));
    let (mut point, mut projection) = (zeros(step.len()), zeros(step.len()));
    for share in ESCAPES.into_iter().flat_map(|share| [share, -share]) {
        let x = &model.position.x;
        sweep::update(&mut point, [x, &direction], move |_, [x, way]| x + share * unit * way);
        model.sets.blocks.iter().for_each(|block| block.symmetrise(&mut point));
        let (_, infeasibility) = model.sets.project(&point, &mut projection)?;
        if model.position.objective.value_at(&projection) + model.position.penalty_change(&projection)[0]
            < level
        {
            return Ok(Some((projection, infeasibility)));
        }
    }
    Ok(None)
}
