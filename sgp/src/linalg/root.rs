//! Roots of decreasing piecewise linear functions: the search for one multiplier.

use super::EPSILON;

/// The function at one point.
pub(crate) struct Sample {
    pub value: f64,
    /// Minus the derivative.
    pub decline: f64,
    /// A value this small counts as zero.
    pub rounding: f64,
}

/// The root in `[0, limit]` of a function that never increases, or `limit` if it stays positive.
///
/// Newton's step is exact on the piece that holds the root; a bracket keeps it safe elsewhere. With no
/// limit, the function must reach zero.
pub(crate) fn decreasing(guess: f64, limit: f64, mut function: impl FnMut(f64) -> Sample) -> f64 {
    let (mut low, mut high, mut bracketed) = (0.0, limit, false);
    let (mut t, mut growth) = (guess.min(limit), 2.0_f64);
    for round in 0..400 {
        let Sample { value, decline, rounding } = function(t);
        if value.abs() <= rounding || value.is_nan() {
            break;
        }
        if value > 0.0 {
            low = t;
        } else {
            (high, bracketed) = (t, true);
        }
        if high.is_finite() && high - low <= 2.0 * EPSILON * high {
            break;
        }
        let newton = t + value / decline;
        t = if low < newton && newton < high && (round < 10 || round % 2 == 0 || !bracketed) {
            newton
        } else if !bracketed {
            growth = (growth * growth).min(1e8);
            (growth * t.max(f64::MIN_POSITIVE)).min(limit).min(f64::MAX)
        } else if high > 16.0 * low {
            // The bracket may span many orders of magnitude, so halve it in the exponent.
            growth = (growth * growth).min(1e8);
            (low.sqrt() * high.sqrt()).max(high / growth)
        } else {
            0.5 * low + 0.5 * high
        };
    }
    t
}

/// The shift θ for which the excesses `(v - θ)₊` sum to `total > 0`, by Michelot's iteration.
///
/// `values` is scratch space, and is left holding the entries above θ.
pub(crate) fn simplex_shift(values: &mut Vec<f64>, total: f64) -> f64 {
    loop {
        let (count, shift) = (values.len(), (values.iter().sum::<f64>() - total) / values.len() as f64);
        values.retain(|&value| value > shift);
        if values.len() == count || values.is_empty() {
            return shift;
        }
    }
}
