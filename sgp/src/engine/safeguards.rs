//! The choices that Algorithm 2 leaves to an implementation, beside its rules.

use serde::{Deserialize, Serialize};

use super::position::Position;
use crate::parts::Method;

/// α stays within this factor of its unit.
const RANGE: f64 = 1e10;
/// With no curvature to go by, α grows by this factor, until z is this many times as far as x is long.
const GROWTH: (f64, f64) = (10.0, 1e4);
/// The paper's ω̲ and ω̄: each trial τ is between these shares of the last.
const SHRINK: (f64, f64) = (0.1, 0.9);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Safeguards {
    /// In the problem's own units.
    Relative,
    /// Those of the paper's experiments, whatever the units.
    Paper,
}

/// What a step α is judged against.
pub(super) struct Scales {
    /// A typical α for D = I.
    pub unit: f64,
    /// The α that moves x by its own length, for D = I.
    pub natural: f64,
    /// The last step τα, for D = I.
    pub taken: f64,
    /// A typical eigenvalue of D.
    pub typical: f64,
}

impl Safeguards {
    /// The first α for D = I, given the mean curvature of any quadratic terms.
    pub(super) fn first_step(self, position: &Position, curvature: Option<f64>) -> f64 {
        if self == Self::Paper {
            return position.gradient_size.recip();
        }
        let natural = position.natural_step();
        // The step at which a parabola with this slope would bring f to zero.
        let by_value = 2.0 * position.value.abs() / position.gradient_size / position.gradient_size;
        // The quadratic terms know their curvature, but far from a solution other terms may be much steeper.
        let by_curvature = curvature.map(|curvature| {
            let longest = natural.max(by_value);
            if longest.is_normal() { longest.min(curvature.recip()) } else { curvature.recip() }
        });
        let mut guesses = by_curvature.into_iter().chain([natural, by_value, position.gradient_size.recip()]);
        guesses.find(|guess| guess.is_normal()).unwrap_or(1.0)
    }

    /// Brings a rule's α within bounds, or chooses one if that is not a positive number.
    pub(super) fn bound_step(self, wanted: f64, Scales { unit, natural, taken, typical }: Scales) -> f64 {
        let is_usable = wanted > 0.0 && wanted.is_finite();
        if self == Self::Paper {
            return if is_usable { wanted.clamp(RANGE.recip(), RANGE) } else { RANGE };
        }
        // It grows by stages, since a huge z would cost the projection its digits.
        let relative =
            if is_usable { wanted / typical } else { (GROWTH.0 * taken).min(taken.max(GROWTH.1 * natural)) };
        typical * relative.max(unit.min(natural) / RANGE).min(unit.max(natural) * RANGE)
    }

    /// The share of τ that the next trial keeps, given that from interpolation.
    pub(super) fn bound_share(self, share: f64) -> f64 {
        match share {
            _ if (SHRINK.0..=SHRINK.1).contains(&share) => share,
            _ if share > SHRINK.1 || self == Self::Paper => 0.5,
            _ => SHRINK.0,
        }
    }

    /// The methods of projection to try, in order, if none is named.
    pub(super) fn methods(self) -> &'static [Method] {
        match self {
            Self::Relative => &[Method::Auto],
            Self::Paper => &[Method::FrankWolfe, Method::Dykstra, Method::Auto],
        }
    }
}
