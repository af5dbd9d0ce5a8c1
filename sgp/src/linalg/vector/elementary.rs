//! The exponential and the logarithm without a branch or a call, so that a loop over them vectorises.
//!
//! Both are within two units in the last place, and give the same bits on every platform.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// ln 2 in two parts. The first has 32 bits, so its product with any exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0x1f_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// Adding this rounds a number to a whole one, which then lies in the last bits of the sum.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// c₀ + c₁x + … by Estrin's scheme, whose short chains the processor overlaps. It takes nine or twelve terms.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, c: [f64; N]) -> f64 {
    let (square, pair) = (x * x, |k: usize| c[k] + c[k + 1] * x);
    let (fourth, four) = (square * square, |k: usize| pair(k) + pair(k + 2) * square);
    four(0) + fourth * four(4) + (fourth * fourth) * if N == 9 { c[8] } else { four(8) }
}

/// eˣ = 2ᵏ eʳ, with |r| ≤ (ln 2)/2.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    /// 1/2!, 1/3!, …
    const SERIES: [f64; 12] = {
        let (mut series, mut factorial, mut k) = ([0.0; 12], 1.0, 0);
        while k < 12 {
            factorial *= (k + 2) as f64;
            series[k] = 1.0 / factorial;
            k += 1;
        }
        series
    };
    let x = x.clamp(-746.0, 710.0);
    let k = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    // In two factors, the power of 2 overflows and underflows only where the result does.
    let half = (0.5 * k + ROUNDER) - ROUNDER;
    let power = |k: f64| f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52);
    (1.0 + (r + r * r * polynomial(r, SERIES))) * power(half) * power(k - half)
}

/// ln x = k ln 2 + ln(1 + f), with 1 + f within a factor √2 of 1, and ln(1 + f) = 2 artanh(f / (2 + f)).
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    /// 2/3, 2/5, …
    const SERIES: [f64; 9] = {
        let (mut series, mut k) = ([0.0; 9], 0);
        while k < 9 {
            series[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        series
    };
    let (factor, bias) = if x < f64::MIN_POSITIVE { ((1_u64 << 54) as f64, 1077.0) } else { (1.0, 1023.0) };
    let bits = (x * factor).to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - (ROUNDER + bias);
    let near_one = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let (f, s) = (near_one - 1.0, (near_one - 1.0) / (near_one + 1.0));
    // All else is finite whatever x is, so the special values are added, beside the long chain.
    let (outside, inside) =
        (if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN }, if x > f64::MAX { x } else { 0.0 });
    let whole = k * LN_2_HIGH + if x > 0.0 { inside } else { outside };
    whole + (f - ((s * f - k * LN_2_LOW) - s * (s * s) * polynomial(s * s, SERIES)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn both_agree_with_the_standard_library() {
        let mut random = Random::new(1, "elementary");
        let ends = [
            0.0,
            -0.0,
            1.0,
            -1.0,
            5e-324,
            1e-310,
            f64::MAX,
            f64::INFINITY,
            f64::NEG_INFINITY,
            f64::NAN,
            709.7,
            709.8,
            -745.0,
            -745.2,
        ];
        let drawn = (0..100_000).map(|k| match k % 4 {
            0 => random.uniform(-750.0, 750.0),
            1 => random.uniform(-2.0, 2.0),
            2 => 1.0 + random.uniform(-1e-6, 1e-6),
            _ => random.uniform(-745.0, 709.0).exp(),
        });
        for x in ends.into_iter().chain(drawn) {
            for (ours, theirs) in [(exp(x), x.exp()), (ln(x), x.ln())] {
                let is_near = if theirs.is_nan() {
                    ours.is_nan()
                } else {
                    ours.to_bits().abs_diff(theirs.to_bits()) <= 2
                };
                assert!(is_near, "{x:e}: {ours:e} against {theirs:e}");
            }
        }
    }
}
