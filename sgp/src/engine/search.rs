//! Step 2: backtracking by safeguarded quadratic interpolation.

use super::direction::{Direction, Source};
use super::position::Position;
use super::region::Region;
use super::safeguards::Safeguards;
use crate::linalg::EPSILON;
use crate::parts::Halt;
use crate::parts::evaluator::At;

/// σ of the sufficient decrease.
const SIGMA: f64 = 1e-4;
/// A step below this share of ‖x‖ that fails may have met only the rounding in f, which is then measured.
const SUSPECT: f64 = 1e-6;
/// Steps of this share of ‖x‖ measure it, since they are too short to change f otherwise.
const PROBE: f64 = 1e-13;

/// An accepted step.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub source: Source,
    pub tau: f64,
    /// Its length in the metric that it was taken in.
    pub scaled_length: f64,
    /// The change in f.
    pub change: f64,
    /// The rounding in that change.
    pub noise: f64,
}

impl Step {
    /// Moves x, and returns the step as it was taken.
    pub fn take(self, position: &mut Position, direction: &Direction) -> Result<Self, Halt> {
        let tau = position.advance(self.tau, self.tau < direction.first_tau, direction.infeasibility)?;
        let change = if tau == self.tau { self.change } else { position.value - position.previous_value };
        Ok(Self { tau, change, ..self })
    }
}

/// Finds τ with f(x + τ(w − x)) ≤ f(x) + στ⟨∇f(x), w − x⟩ + ν, up to the rounding in f.
///
/// τ has no fixed floor: after a huge α, a tiny τ is right. There is no step once x no longer moves,
/// and it is an error if f was never finite.
pub(super) fn backtrack(
    position: &mut Position,
    region: &Region,
    direction: &Direction,
    slack: f64,
    safeguards: Safeguards,
) -> Result<Option<Step>, Halt> {
    let Direction { source, slope, length, first_tau: mut tau, .. } = *direction;
    if length == 0.0 {
        return Ok(None);
    }
    let end = if source == Source::Rules { region.structured(&position.w) } else { At::plain(&position.w) };
    let subtracted = position.objective.set_segment(&position.x, end) + direction.subtracted;
    let (size, is_subtracted) = (position.size, !position.facts.is_quadratic);
    let mut change_at = |tau: f64| position.change(tau);
    // The error in the slope shrinks with τ. So does w's part in the rounding of the trial point, which matters
    // only if f is subtracted.
    let base_noise = if is_subtracted { direction.base_noise } else { 0.0 };
    let (mut noise, mut is_noise_known) = (4.0 * EPSILON * subtracted, !is_subtracted);
    let mut failure = Err(Halt::NonFinite);
    loop {
        let (change, allowance) = (change_at(tau), base_noise + tau * (direction.noise - base_noise));
        let excess = change - (SIGMA * tau * slope + slack + allowance);
        if excess > noise && !is_noise_known && tau * length <= SUSPECT * size {
            noise = noise.max(roughness(&mut change_at, (PROBE * size / length).min(0.01 * tau), slope));
            is_noise_known = true;
        }
        if change.is_finite() {
            if excess <= noise {
                let (scaled_length, noise) =
                    (tau * direction.scaled_length, noise + allowance.max(direction.base_noise));
                return Ok(Some(Step { source, tau, scaled_length, change, noise }));
            }
            failure = Ok(None);
        }
        tau *= safeguards.bound_share(-tau * slope / (2.0 * (change - tau * slope)));
        if tau * length <= 0.25 * EPSILON * size || tau < f64::MIN_POSITIVE {
            return failure;
        }
        region.deadline.check()?;
    }
}

/// The rounding in f, from steps up to a tiny τ. Terms that cancel inside f make it more than f's size suggests.
fn roughness(change_at: &mut impl FnMut(f64) -> f64, tau: f64, slope: f64) -> f64 {
    let deviations = [1.0, 0.7, 0.4].map(|share| {
        // Next to a barrier, f falls far less than its slope says, but not by rounding.
        let change = change_at(share * tau);
        (change - share * tau * slope).abs().min(change.abs())
    });
    3.0 * deviations.into_iter().filter(|deviation| deviation.is_finite()).fold(0.0, f64::max)
}
