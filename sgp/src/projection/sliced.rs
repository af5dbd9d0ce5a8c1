//! The exact projection onto any set and one linear constraint, by a search on its multiplier.
//!
//! The answer is P(z − λD⁻¹a) for some λ, and its product with a never rises as λ does.

use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Halt, Norm, Projected, Projection, Request};

/// A shift of this many times the size of the problem stands for an infinite one.
const FAR: f64 = 1e7;

pub(crate) struct Sliced {
    inner: Box<dyn Projection>,
    /// a, of length 1.
    normal: Vec<f64>,
    sides: (f64, f64),
    /// The last shift that was needed, for each unit of step.
    last_rate: f64,
    shifted: Vec<f64>,
    /// The last projections short of the plane, and beyond it.
    ends: [Vec<f64>; 2],
}

impl Sliced {
    /// For lower ≤ ⟨normal, x⟩ ≤ upper. The normal has length 1.
    pub fn new(inner: Box<dyn Projection>, normal: Vec<f64>, sides: (f64, f64)) -> Self {
        let [shifted, short, beyond] = [(); 3].map(|()| zeros(normal.len()));
        Self { inner, normal, sides, last_rate: 0.0, shifted, ends: [short, beyond] }
    }
}

impl Projection for Sliced {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let Self { inner, normal, sides, last_rate, shifted, ends } = self;
        let (z, mut total) = (request.point, inner.project(&request.exactly(request.point), w)?);
        let value = sweep::dot(normal, w);
        let target = value.min(sides.1).max(sides.0);
        let (sign, first) = ((value - target).signum(), (value - target).abs());
        if first <= 2.0 * EPSILON * sweep::norm(w) {
            return Ok(total);
        }
        let mut push = normal.clone();
        request.norm.solve(&mut push);
        let length = sign * sweep::norm(&push);
        sweep::copy(&mut ends[0], w);

        let (mut excesses, mut last, mut outcome) = ([first, f64::NAN], (0.0, first), Ok(()));
        let limit = (FAR * (sweep::norm(z) + sweep::norm(w) + target.abs())).min(1e305);
        let shift = root::decreasing(first.max(*last_rate * request.step), limit, |t| {
            sweep::update(shifted, [z, &push], move |_, [z, push]| z - t * (push / length));
            outcome =
                request.deadline.check().and_then(|()| inner.project(&request.exactly(shifted), w)).map(
                    |part| {
                        total = Projected { work: total.work + part.work, ..part };
                    },
                );
            let value = if outcome.is_ok() { sign * (sweep::dot(normal, w) - target) } else { f64::NAN };
            let side = usize::from(value <= 0.0);
            excesses[side] = value;
            sweep::copy(&mut ends[side], w);
            let (before, old_value) = std::mem::replace(&mut last, (t, value));
            Sample {
                value,
                decline: (old_value - value) / (t - before),
                rounding: 4.0 * EPSILON * sweep::norm(w),
            }
        });
        outcome?;
        *last_rate = if shift < limit { shift / request.step } else { 0.0 };

        let (left, size) = (last.1.abs(), sweep::norm(w) + target.abs());
        if excesses[1].is_nan() || left <= 4.0 * EPSILON * size {
            return match left {
                _ if left <= 1e-11 * size => {
                    Ok(Projected { infeasibility: total.infeasibility.max(left), ..total })
                }
                _ if left > 1e-6 * size => Err(Halt::Empty),
                _ => Err(Halt::Stalled),
            };
        }
        // The shift has no more digits. Between the two ends the set meets the plane exactly.
        let share = excesses[0] / (excesses[0] - excesses[1]);
        sweep::update(w, [&ends[0], &ends[1]], move |_, [short, beyond]| {
            (1.0 - share) * short + share * beyond
        });
        Ok(total)
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal() && self.inner.handles(norm)
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let value = sweep::dot(&self.normal, point);
        Some(self.inner.violation(point)?.max(value - self.sides.1).max(self.sides.0 - value))
    }
}
