//! Newton steps as trial points of Algorithm 2: D = H + σM and α = 1, with σ adapted as by Levenberg and Marquardt.

use super::super::direction::{Direction, Source};
use super::super::position::Position;
use super::super::search::Step;
use super::Workspace;
use super::quadratic::Quadratic;
use super::subproblem::{Minimiser, minimise};
use crate::ledger::keep_fields;
use crate::linalg::sweep;
use crate::parts::Halt;
use crate::parts::hessian::Hessian;

/// The first σ, and the least. Below that it would be rounding.
const DAMPING: (f64, f64) = (1e-3, 1e-14);
/// After a good step σ falls by a factor, which is the first after a poor step, the second at first, and at most the third.
const RELIEF: (f64, f64, f64) = (2.0, 10.0, 100.0);
/// A step is poor below this share of the fall in f that the model foretold, and good above this.
const GAIN: (f64, f64) = (0.5, 0.75);
/// A sum of squares changes over to the other Hessian if that missed the fall by at most this share of the miss.
const BETTER: f64 = 0.1;
/// The factor by which σ rises while the model is not convex, and the most tries.
const CONVEXIFY: (f64, usize) = (10.0, 60);
/// Unless f is quadratic, a step is at most this many times as long as x.
const LONGEST: f64 = 1.0;
/// The units keep this share of their last size, so that an entry whose curvature fades is not thrown onto a plateau.
const RETAINED: f64 = 0.5;
/// The steps of power iteration for the largest curvature, and the margin on it.
const POWER: (usize, f64) = (6, 1.3);

pub(in crate::engine) struct Phase {
    /// σ.
    damping: f64,
    /// The factor by which it falls after the next good step.
    relief: f64,
    /// M, at the last step.
    units: Vec<f64>,
    /// Whether a sum of squares takes the exact Hessian, since that foretold the last step much better.
    is_exact: bool,
    foretold: Foretold,
}

/// What the model said of the last trial s, in the units.
#[derive(Default, Clone, Copy)]
struct Foretold {
    /// ⟨∇f, s⟩, with the change in any penalty.
    slope: f64,
    /// ⟨s, Hs⟩ for the Hessian that was used, and for the other.
    curvatures: [f64; 2],
    /// ⟨s, Ms⟩.
    square: f64,
    /// The Newton steps that the subproblem took, or None if they ran out.
    rounds: Option<usize>,
}

keep_fields!(Foretold { slope, curvatures, square, rounds });
keep_fields!(Phase { damping, relief, units, is_exact, foretold });

impl Phase {
    pub fn new() -> Self {
        Self {
            damping: DAMPING.0,
            relief: RELIEF.1,
            units: Vec::new(),
            is_exact: false,
            foretold: Foretold::default(),
        }
    }

    /// The Newton step in place of the `plain` one, if the model finds it at least as good.
    pub fn improve(
        &mut self,
        position: &mut Position,
        workspace: &mut Workspace,
        plain: Direction,
    ) -> Result<Direction, Halt> {
        let mut found = None;
        if position.facts.is_fit && self.is_exact {
            found = self.propose(position, workspace, Hessian::Exact, &plain)?;
            self.is_exact = found.is_some();
        }
        if found.is_none() {
            let kind = if position.facts.is_fit { Hessian::GaussNewton } else { Hessian::Exact };
            found = self.propose(position, workspace, kind, &plain)?;
        }
        let Some(Minimiser { at, .. }) = found else { return Ok(plain) };
        sweep::copy(&mut position.w, &at.projection);
        let Foretold { curvatures, square, .. } = self.foretold;
        Direction::towards(position, Source::Newton, curvatures[0] + self.damping * square, at.infeasibility)
    }

    fn propose(
        &mut self,
        position: &mut Position,
        workspace: &mut Workspace,
        kind: Hessian,
        plain: &Direction,
    ) -> Result<Option<Minimiser>, Halt> {
        let least: Vec<f64> = self.units.iter().map(|unit| RETAINED * unit).collect();
        let has_fallback = position.facts.is_fit && kind == Hessian::Exact;
        let found = workspace.with_model(position, (kind, &least), |model, memory| {
            self.units.clone_from(&model.units);
            let (stiffest, distortion) = (largest_curvature(model), model.distortion());
            let longest = LONGEST * model.length(&model.position.x);
            for _ in 0..CONVEXIFY.1 {
                model.damping = self.damping;
                model.set_step(POWER.1 * (stiffest + self.damping * distortion * distortion));
                let Some(minimiser) = minimise(model, memory.is_hard)? else {
                    if has_fallback {
                        break;
                    }
                    self.damping *= CONVEXIFY.0;
                    continue;
                };
                let step = sweep::difference(&minimiser.at.projection, &model.position.x);
                self.foretold =
                    Foretold { rounds: minimiser.rounds, ..foretell(model, &minimiser.at.projection) };
                let excess = self.foretold.square.sqrt() / longest;
                if excess > 1.0 && excess.is_finite() && !model.position.facts.is_quadratic {
                    self.shorten(0.8 / excess);
                    continue;
                }
                let rival = foretell(model, &model.position.w.clone());
                let [ours, theirs] = [self.foretold, rival]
                    .map(|told| told.slope + 0.5 * (told.curvatures[0] + self.damping * told.square));
                let is_worse = ours.is_nan()
                    || ours
                        > theirs.min(0.0)
                            + plain.noise
                            + plain.base_noise
                            + 8.0 * f64::EPSILON * plain.subtracted;
                return Ok((!is_worse).then_some((minimiser, step)));
            }
            Ok(None)
        })?;
        let Some((minimiser, step)) = found else { return Ok(None) };
        if position.facts.is_fit {
            let other = if kind == Hessian::Exact { Hessian::GaussNewton } else { Hessian::Exact };
            position.objective.hessian_product(&position.x, &step, other, &mut position.z);
            self.foretold.curvatures[1] = sweep::dot(&step, &position.z);
        }
        Ok(Some(minimiser))
    }

    /// Raises σ so that the last trial would have had this share of its length.
    fn shorten(&mut self, share: f64) {
        let curvature = (self.foretold.curvatures[0] / self.foretold.square).max(0.0);
        let wanted = (curvature + self.damping) / share - curvature;
        self.relief = RELIEF.0;
        self.damping = if wanted.is_finite() { wanted } else { CONVEXIFY.0 * self.damping };
    }

    /// Adapts σ to how well the model foretold a Newton step, or to a search along it that failed.
    pub fn record(&mut self, step: Option<&Step>) {
        let Some(&Step { tau, change, noise, .. }) = step else { return self.shorten(0.1) };
        let Foretold { slope, curvatures, rounds, .. } = self.foretold;
        let [expected, other] = curvatures.map(|curvature| tau * (slope + 0.5 * tau * curvature));
        let is_clear = expected.abs() > 10.0 * noise;
        let gain = if is_clear { change / expected } else { 1.0 };
        if is_clear
            && (change - other).abs() < BETTER * (change - expected).abs()
            && (gain - 1.0).abs() > BETTER
        {
            self.is_exact = !self.is_exact;
        }
        // After a whole step with this gain, f is least at about 1 / (2 − gain) of it.
        if tau < 1.0 || gain < GAIN.0 {
            self.shorten(if tau < 1.0 { tau } else { (2.0 - gain).recip() });
        } else if gain > GAIN.1 && rounds.is_some() {
            // While the face still changes, damping is what keeps the subproblem easy.
            self.damping /= if rounds == Some(1) { self.relief } else { self.relief.min(RELIEF.1) };
            self.relief = (RELIEF.0 * self.relief).min(RELIEF.2);
        }
        self.damping = self.damping.max(DAMPING.1);
    }
}

/// The model's terms at a point.
fn foretell(model: &mut Quadratic, point: &[f64]) -> Foretold {
    let (step, [penalty, _]) =
        (&sweep::difference(point, &model.position.x)[..], model.position.penalty_change(point));
    let damping = std::mem::take(&mut model.damping);
    let curvature = sweep::dot(step, &model.product(step));
    model.damping = damping;
    let (slope, square) = (sweep::dot(step, &model.position.gradient) + penalty, model.length(step).powi(2));
    Foretold { slope, curvatures: [curvature; 2], square, rounds: None }
}

/// About the largest eigenvalue of the model's Hessian in the weights, and at least 1.
fn largest_curvature(model: &mut Quadratic) -> f64 {
    let (mut v, mut largest) = (model.sets.random.clone(), 1.0_f64);
    model.sets.blocks.iter().for_each(|block| block.symmetrise(&mut v));
    for _ in 0..POWER.0 {
        let length = sweep::norm(&v);
        sweep::update(&mut v, [], move |entry, []| entry / length);
        v = model.scaled_product(&v, None);
        let stretch = sweep::norm(&v);
        if !stretch.is_normal() {
            break;
        }
        largest = largest.max(stretch);
    }
    largest
}
