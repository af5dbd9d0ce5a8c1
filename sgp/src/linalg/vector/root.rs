//! Searches for one multiplier.

use super::summation::{self, Total};
use super::sweep;
use crate::linalg::EPSILON;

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

/// The same with no limit, for a function that gives only its value and its rounding, and has this value at 0.
pub(crate) fn by_secants(at_zero: f64, guess: f64, mut function: impl FnMut(f64) -> (f64, f64)) -> f64 {
    let mut last = (0.0, at_zero);
    decreasing(guess, f64::INFINITY, |t| {
        let (value, rounding) = function(t);
        let (before, earlier) = std::mem::replace(&mut last, (t, value));
        Sample { value, decline: (earlier - value) / (t - before), rounding }
    })
}

/// Replaces sizes by the nearest ones, with these weights, that sum to at most `total`. False if they already do.
///
/// They become (size − θ / weight)₊. Michelot's iteration finds θ in a few passes over ever fewer of them.
pub(crate) fn shrink_to_sum(sizes: &mut [f64], weight: impl Fn(usize) -> f64, total: f64) -> bool {
    let sum_of = |sizes: &[f64]| summation::sums([sizes], |[size]| [size])[0];
    if sum_of(sizes) <= total {
        return false;
    }
    // Measured down from the largest, the sizes that survive keep their digits however large they are.
    let (top, first) = (0..sizes.len())
        .map(|k| (weight(k) * sizes[k], k))
        .fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a });
    let below = |k: usize, size: f64| weight(k) * size - top;
    let all = sizes.iter().enumerate().map(|(k, &size)| (below(k, size), weight(k).recip()));
    let mut near: Vec<(f64, f64)> = all.filter(|(below, _)| *below >= -weight(first) * total).collect();
    let shift = loop {
        let (count, mut sum, mut all_ease) = (near.len(), Total::default(), Total::default());
        for &(below, ease) in &near {
            sum.add(below * ease);
            all_ease.add(ease);
        }
        let shift = (sum.value() - total) / all_ease.value();
        near.retain(|(below, _)| *below > shift);
        if near.len() == count || near.is_empty() {
            break shift;
        }
    };
    sizes
        .iter_mut()
        .enumerate()
        .for_each(|(k, size)| *size = ((below(k, *size) - shift) / weight(k)).max(0.0));
    // A light entry magnifies the rounding in θ.
    let share = (total / sum_of(sizes)).min(1.0);
    sizes.iter_mut().for_each(|size| *size *= share);
    true
}

/// The least λ ≥ 0 at which the vector of `values / (poles + λ)` is no longer than 1. If λ > 0, `values` becomes it.
///
/// The reciprocal of that length is concave in λ, so Newton's steps from below never overshoot (Moré and Sorensen).
pub(crate) fn secular(values: &mut [f64], poles: &[f64]) -> f64 {
    let mut shift = values.iter().zip(poles).map(|(value, pole)| value.abs() - pole).fold(0.0, f64::max);
    let share = |value: f64, divisor: f64| if value == 0.0 { 0.0 } else { value / divisor };
    for _ in 0..100 {
        let [square, slope] = summation::sums([values, poles], move |[value, pole]| {
            let square = share(value, pole + shift).powi(2);
            [square, share(square, pole + shift)]
        });
        if square.sqrt() <= 1.0 + 2.0 * EPSILON || square.is_nan() {
            break;
        }
        shift += (square.sqrt() - 1.0) * square / slope;
    }
    if shift > 0.0 {
        sweep::update(values, [poles], move |value, [pole]| share(value, pole + shift));
        let length = sweep::norm(values);
        sweep::update(values, [], move |value, []| value / length);
    }
    shift
}
