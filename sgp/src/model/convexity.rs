//! The composition rules of convex analysis, as they are applied while a problem is built.
//!
//! A function's domain is where it is finite, whatever the constraints are. Each claim of curvature includes
//! that this domain is convex, so 1/x and x³ are refused, while x^1.5 passes.

use sgp_lang::plan::{Claim, Shaping};

use super::program::Form;
use crate::Array;

/// Completes a proof with its numbers and arrays. The form holds what is proven of the `objective`.
pub fn verdicts(
    claims: &[Claim],
    (numbers, arrays): (&[f64], &[&Array]),
    (objective, weights): (usize, &[usize]),
) -> Form {
    let mut known: Vec<Convexity> = Vec::with_capacity(claims.len());
    for claim in claims {
        known.push(match *claim {
            Claim::Unknown => Convexity::UNKNOWN,
            Claim::Affine => Convexity::AFFINE,
            Claim::Concave => Convexity::CONCAVE,
            Claim::OfNumber(number) => Convexity::of_number(numbers[number]),
            Claim::AtLeast(number) => Convexity::at_least(numbers[number]),
            Claim::OfArray(array) => Convexity::of_array(arrays[array]),
            Claim::Shaped(shaping, operand) => known[operand].shaped(shaping),
            Claim::Plus(a, b) => known[a].plus(known[b]),
            Claim::Scaled(operand, factor) => known[operand].scaled(known[factor]),
            Claim::KlDiv(p, q) => known[p].kl_div(known[q]),
            Claim::Power(base, exponent) => known[base].power(numbers[exponent]),
            Claim::ExponentOf(exponent, base) => known[exponent].exponent_of(numbers[base]),
        });
    }
    let Convexity { convex: is_convex, concave: is_concave, non_negative: is_non_negative, .. } =
        known[objective];
    let is_fit = !weights.is_empty() && weights.iter().all(|&weight| known[weight].non_negative);
    Form { is_convex, is_concave, is_non_negative, is_fit, ..Form::default() }
}

/// What is proven of an expression, or of every entry of an array. False means unknown.
#[derive(Debug, Clone, Copy)]
struct Convexity {
    convex: bool,
    concave: bool,
    non_negative: bool,
    non_positive: bool,
    /// It is not negative and its logarithm is convex, as for a sum of exponentials.
    log_convex: bool,
    /// It is not negative and its square root is convex, as for a sum of squares.
    root_convex: bool,
}

impl Convexity {
    /// Any function.
    const UNKNOWN: Self = Self {
        convex: false,
        concave: false,
        non_negative: false,
        non_positive: false,
        log_convex: false,
        root_convex: false,
    };
    /// An affine function.
    const AFFINE: Self = Self { convex: true, concave: true, ..Self::UNKNOWN };
    /// A concave function.
    const CONCAVE: Self = Self { concave: true, ..Self::UNKNOWN };
    const NON_NEGATIVE: Self = Self { non_negative: true, ..Self::UNKNOWN };

    /// The sign of a number.
    fn of_number(value: f64) -> Self {
        Self { non_negative: value >= 0.0, non_positive: value <= 0.0, ..Self::UNKNOWN }
    }

    /// The sign of all numbers from this one up.
    fn at_least(value: f64) -> Self {
        Self { non_negative: value >= 0.0, ..Self::UNKNOWN }
    }

    /// The sign that all entries share.
    fn of_array(array: &Array) -> Self {
        let non_negative = array.find(|entry| entry < 0.0 || entry.is_nan()).is_none();
        let non_positive = array.find(|entry| entry > 0.0 || entry.is_nan()).is_none();
        Self { non_negative, non_positive, ..Self::UNKNOWN }
    }

    /// A constant with the same sign.
    fn constant(self) -> Self {
        let Self { non_negative, .. } = self;
        Self { convex: true, concave: true, log_convex: non_negative, root_convex: non_negative, ..self }
    }

    fn shaped(self, shaping: Shaping) -> Self {
        match shaping {
            Shaping::Unknown => Self::UNKNOWN,
            Shaping::Constant => self.constant(),
            Shaping::Negated => self.negated(),
            Shaping::PlusOne => self.plus(Self::of_number(1.0).constant()),
            Shaping::Exp => self.exp(),
            Shaping::Ln => self.ln(),
            Shaping::Root => self.power(0.5),
            Shaping::TimesOwnLn => Self { convex: self.is_affine(), ..Self::UNKNOWN },
            Shaping::Even => self.even(),
            Shaping::Ramp => Self { convex: self.convex, ..Self::NON_NEGATIVE },
        }
    }

    fn is_affine(self) -> bool {
        self.convex && self.concave
    }

    /// Whether |f| is convex.
    fn has_convex_size(self) -> bool {
        self.is_affine() || (self.convex && self.non_negative) || (self.concave && self.non_positive)
    }

    /// −f.
    fn negated(self) -> Self {
        Self {
            convex: self.concave,
            concave: self.convex,
            non_negative: self.non_positive,
            non_positive: self.non_negative,
            ..Self::UNKNOWN
        }
    }

    /// f + g. Sums keep every property: the last two by the inequalities of Hölder and Minkowski.
    fn plus(self, other: Self) -> Self {
        Self {
            convex: self.convex && other.convex,
            concave: self.concave && other.concave,
            non_negative: self.non_negative && other.non_negative,
            non_positive: self.non_positive && other.non_positive,
            log_convex: self.log_convex && other.log_convex,
            root_convex: self.root_convex && other.root_convex,
        }
    }

    /// c · f for a constant c.
    fn scaled(self, factor: Self) -> Self {
        match (factor.non_negative, factor.non_positive) {
            // A term that is switched off still has its domain.
            (true, true) if self.convex || self.concave => factor.constant(),
            (true, _) => self,
            (false, true) => self.negated(),
            (false, false) => Self { convex: self.is_affine(), concave: self.is_affine(), ..Self::UNKNOWN },
        }
    }

    /// e to the power f.
    fn exp(self) -> Self {
        Self { convex: self.convex, log_convex: self.convex, root_convex: self.convex, ..Self::NON_NEGATIVE }
    }

    /// A number to the power f.
    fn exponent_of(self, base: f64) -> Self {
        if base > 0.0 { self.scaled(Self::of_number(base.ln())).exp() } else { Self::UNKNOWN }
    }

    /// ln f.
    fn ln(self) -> Self {
        Self { convex: self.log_convex, concave: self.concave, ..Self::UNKNOWN }
    }

    /// A convex function of |f| that grows from 0, such as Huber's.
    fn even(self) -> Self {
        Self { convex: self.has_convex_size(), ..Self::NON_NEGATIVE }
    }

    /// The divergence of f from g, which is monotone in neither.
    fn kl_div(self, other: Self) -> Self {
        Self { convex: self.is_affine() && other.is_affine(), ..Self::NON_NEGATIVE }
    }

    /// f to a constant power. Only a whole power admits a negative f.
    fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 {
            return self;
        }
        if exponent > 0.0 && exponent % 2.0 == 0.0 {
            return Self { root_convex: self.has_convex_size(), ..self.even() };
        }
        if !exponent.is_finite() || (exponent.fract() == 0.0 && !self.non_negative) {
            return Self { non_negative: self.non_negative || exponent % 2.0 == 0.0, ..Self::UNKNOWN };
        }
        if exponent < 0.0 {
            return self.ln().negated().exp();
        }
        // The domain of a fractional power is f ≥ 0, which must be convex too.
        let is_base_convex = self.is_affine() || (self.convex && self.non_negative);
        Self {
            convex: (exponent > 1.0 && is_base_convex)
                || (exponent >= 0.5 && self.root_convex)
                || self.log_convex,
            concave: exponent < 1.0 && self.concave,
            log_convex: self.log_convex,
            ..Self::NON_NEGATIVE
        }
    }
}
