//! Step 2: backtracking by safeguarded quadratic interpolation.

use super::direction::Direction;
use super::position::Position;
use super::region::Region;
use crate::linalg::EPSILON;
use crate::parts::Halt;

/// σ of the sufficient decrease.
pub(super) const SIGMA: f64 = 1e-4;
/// The paper's ω̲ and ω̄: each trial is between these shares of the last.
const SHRINK: (f64, f64) = (0.1, 0.9);

/// An accepted step.
pub(super) struct Step {
    pub alpha: f64,
    pub tau: f64,
    /// Its length in the rules' metric, unless it was taken in another.
    pub scaled_length: Option<f64>,
    /// The change in f.
    pub change: f64,
    /// The rounding in that change.
    pub noise: f64,
    /// Whether x was then drawn towards the origin.
    pub is_contracted: bool,
}

/// A search that found no step.
pub(super) struct Failure {
    /// The largest inverse curvature that the trials showed, or 0.
    pub reach: f64,
    pub saw_finite_values: bool,
}

/// Finds τ with f(x + τ(w − x)) ≤ f(x) + στ⟨∇f(x), w − x⟩ + ν, up to the rounding in f.
///
/// τ has no fixed floor: after a huge α, a tiny τ is right. The search fails once x no longer moves.
pub(super) fn backtrack(
    position: &mut Position,
    region: &Region,
    direction: &Direction,
    slack: f64,
    is_paper: bool,
) -> Result<Result<Step, Failure>, Halt> {
    let Direction { alpha, slope, length, .. } = *direction;
    let mut failure = Failure { reach: 0.0, saw_finite_values: length == 0.0 };
    if length == 0.0 {
        return Ok(Err(failure));
    }
    position.objective.aim(&position.x, region.structured(&position.w));
    let (subtracted, size) = (position.objective.subtracted(), position.size);
    let mut change_at = |tau: f64| {
        position.evaluations.objective += 1;
        position.objective.change(&position.x, &position.w, tau)
    };
    let (mut noise, mut is_noise_known) = (4.0 * EPSILON * subtracted.unwrap_or(0.0), subtracted.is_none());
    let mut tau = 1.0;
    loop {
        let change = change_at(tau);
        // The error in the slope shrinks with τ. So does w's part in the rounding of the trial point, which matters
        // only if f is subtracted.
        let base_noise = if subtracted.is_some() { direction.base_noise } else { 0.0 };
        let allowance = base_noise + tau * (direction.noise - base_noise);
        let excess = change - (SIGMA * tau * slope + slack + allowance);
        if excess > noise && !is_noise_known && tau * length <= 1e-6 * size {
            // Terms may cancel inside f. Steps too short to change it show how rough it really is.
            let shortest = (1e-13 * size / length).min(0.01 * tau);
            let roughness = [1.0, 0.7, 0.4].map(|share| {
                // Next to a barrier, f falls far less than its slope says, but not by rounding.
                let change = change_at(share * shortest);
                (change - share * shortest * slope).abs().min(change.abs())
            });
            noise = roughness
                .into_iter()
                .filter(|rough| rough.is_finite())
                .fold(noise, |noise, rough| noise.max(3.0 * rough));
            is_noise_known = true;
        }
        if excess <= noise && change.is_finite() {
            let scaled_length = (!direction.is_confirming).then_some(tau * direction.scaled_length);
            let noise = noise + allowance.max(direction.base_noise);
            return Ok(Ok(Step { alpha, tau, scaled_length, change, noise, is_contracted: false }));
        }
        let bend = 2.0 * (change - tau * slope);
        if change.is_finite() {
            failure =
                Failure { reach: failure.reach.max((tau * length).powi(2) / bend), saw_finite_values: true };
        }
        tau *= match -tau * slope / bend {
            share if (SHRINK.0..=SHRINK.1).contains(&share) => share,
            share if share > SHRINK.1 || is_paper => 0.5,
            _ => SHRINK.0,
        };
        if tau * length <= 0.25 * EPSILON * size || tau < f64::MIN_POSITIVE {
            return Ok(Err(failure));
        }
        region.deadline.check()?;
    }
}
