//! The total variation of a sequence, whose proximal map is the taut string.

use std::collections::VecDeque;

use crate::parts::Derivative;
use crate::{Penalty, Point, PointMut};

/// The sum of the sizes of the jumps from each entry to the next. It makes runs of equal entries.
#[derive(Penalty)]
#[penalty(value = Self::jumps, prox = Self::tighten, derivative = Self::runs)]
pub(super) struct Tv;

impl Tv {
    fn jumps(&self, x: Point) -> f64 {
        (1..x.len()).map(|k| (x[k] - x[k - 1]).abs()).sum()
    }

    fn tighten(&self, step: f64, mut z: PointMut) {
        let mut out = vec![0.0; z.len()];
        flatten(z.clone_owned().as_slice(), |_| 1.0, |_| step, &mut out);
        z.copy_from_slice(&out);
    }

    fn runs(&self, _: f64, _: Point, answer: Point) -> Option<Derivative> {
        Some(by_runs(answer.clone_owned().as_slice(), |_| 1.0, |_| true, |_| true))
    }
}

/// Minimises Σ mass(k) (yₖ − zₖ)² / 2 + Σ price(k) |yₖ₊₁ − yₖ|, by Johnson's (2013) dynamic program in linear time.
///
/// The slope of the least cost of the first entries, as a function of the last, is piecewise linear. Each jump clips it.
pub(super) fn flatten(z: &[f64], mass: impl Fn(usize) -> f64, price: impl Fn(usize) -> f64, out: &mut [f64]) {
    // Each knot has its place, and what the slope's two coefficients gain there.
    let (mut knots, mut highs, mut last) = (VecDeque::<[f64; 3]>::new(), Vec::with_capacity(z.len()), 0.0);
    for (k, (&entry, low)) in z.iter().zip(out.iter_mut()).enumerate() {
        let (mass, price) = (mass(k), if k + 1 < z.len() { price(k) } else { 0.0 });
        let [mut left, mut right] = [-last, last].map(|clipped| [mass, clipped - mass * entry]);
        while let Some([_, a, b]) = knots.pop_front_if(|knot| left[0] * knot[0] + left[1] < -price) {
            left = [left[0] + a, left[1] + b];
        }
        while let Some([_, a, b]) = knots.pop_back_if(|knot| right[0] * knot[0] + right[1] > price) {
            right = [right[0] - a, right[1] - b];
        }
        *low = (-price - left[1]) / left[0];
        highs.push((price - right[1]) / right[0]);
        knots.push_front([*low, left[0], left[1] + price]);
        knots.push_back([highs[k], -right[0], price - right[1]]);
        last = price;
    }
    (1..z.len()).rev().for_each(|k| out[k - 1] = out[k].max(out[k - 1]).min(highs[k - 1]));
}

/// The derivative of that map: a run of equal entries that are `tied` moves by its mean, if its value `is_free`.
pub(super) fn by_runs(
    answer: &[f64],
    mass: impl Fn(usize) -> f64,
    is_tied: impl Fn(usize) -> bool,
    is_free: impl Fn(f64) -> bool,
) -> Derivative {
    let (mut shares, mut runs, mut start): (Vec<f64>, _, _) =
        ((0..answer.len()).map(mass).collect(), Vec::new(), 0);
    for end in
        (1..=answer.len()).filter(|&end| answer.get(end) != Some(&answer[end - 1]) || !is_tied(end - 1))
    {
        let total = if is_free(answer[start]) { shares[start..end].iter().sum() } else { f64::INFINITY };
        shares[start..end].iter_mut().for_each(|share| *share /= total);
        runs.push(std::mem::replace(&mut start, end)..end);
    }
    Derivative::new(move |v| {
        for run in &runs {
            let mean = run.clone().map(|k| shares[k] * v[k]).sum();
            v[run.clone()].fill(mean);
        }
    })
}
