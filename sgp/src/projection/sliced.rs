//! The exact projection onto any set and one more constraint, by a search on that constraint's multiplier λ.
//!
//! The answer is the set's own projection of a point that depends on λ, and its excess never rises as λ does.

use super::far::distance_dwarfs_answer;
use super::jacobian;
use crate::ledger::Ledger;
use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, summation, sweep, zeros};
use crate::parts::derivative::Jacobian;
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request};

/// A shift of this many times the size of the problem stands for an infinite one.
const FAR: f64 = 1e7;

/// The one more constraint.
pub(crate) enum Cut {
    /// lower ≤ ⟨a, x⟩ ≤ upper, with ‖a‖ = 1. The point is z − λD⁻¹a.
    Slab { normal: Vec<f64>, sides: (f64, f64) },
    /// ‖x − c‖ ≤ r. The point is (Dz + λc) / (D + λ), in the metric D + λ.
    Ball { center: Vec<f64>, radius: f64 },
}

impl Cut {
    /// The quantity that is limited, and the nearest value that it may have.
    fn measure(&self, x: &[f64]) -> (f64, f64) {
        let (value, (lower, upper)) = match self {
            Self::Slab { normal, sides } => (summation::dot(normal, x), *sides),
            Self::Ball { center, radius } => (summation::distance(center, x), (0.0, *radius)),
        };
        (value, value.min(upper).max(lower))
    }

    /// Writes the point for a multiplier, and returns the norm to project it in, which may use `weights`.
    fn shift<'a>(
        &self,
        request: &Request<'a>,
        t: f64,
        point: &mut [f64],
        weights: &'a mut Vec<f64>,
    ) -> Norm<'a> {
        match (self, request.norm) {
            (Self::Slab { normal, .. }, norm) => {
                sweep::copy(point, normal);
                norm.solve(point);
                let length = sweep::norm(point);
                sweep::update(point, [request.point], move |push, [z]| z - t * (push / length));
                norm
            }
            (Self::Ball { center, .. }, Norm::Diagonal(d)) => {
                // Over 1 + t, the weights stay in range however large t is.
                let (unit, kept) = (request.norm.extremes().1, (1.0 + t).recip());
                weights.clear();
                weights.extend(d.iter().map(|d| kept * d + kept * t * unit));
                sweep::update(point, [request.point, center, d, weights], move |_, [z, c, d, new]| {
                    c + d / new * kept * (z - c)
                });
                Norm::Diagonal(weights)
            }
            (Self::Ball { center, .. }, norm) => {
                sweep::update(point, [request.point, center], move |_, [z, c]| c + (z - c) / (1.0 + t));
                norm
            }
        }
    }
}

pub(crate) struct Sliced {
    inner: Box<dyn Projection>,
    cut: Cut,
    /// The last multiplier, for each unit of step.
    last_rate: f64,
    point: Vec<f64>,
    weights: Vec<f64>,
    /// The last projections short of the constraint, and beyond it.
    ends: [Vec<f64>; 2],
    /// The multiplier behind the last inner projection, and which of the ends that is. None if there was no search.
    last_trial: Option<(f64, usize)>,
}

/// Where a search ended.
struct Found {
    /// The excess at each of the ends, or NaN if there is no such end.
    excesses: [f64; 2],
    /// The size of the excess at the last projection.
    left: f64,
}

impl Sliced {
    pub fn new(inner: Box<dyn Projection>, cut: Cut, size: usize) -> Self {
        let [point, short, beyond] = [(); 3].map(|()| zeros(size));
        Self {
            inner,
            cut,
            last_rate: 0.0,
            point,
            weights: Vec::new(),
            ends: [short, beyond],
            last_trial: None,
        }
    }

    /// Starts from the projection `w` for λ = 0, which violates the constraint.
    fn search(&mut self, request: &Request, w: &mut [f64], total: &mut Projected) -> Result<Found, Halt> {
        let Self { inner, cut, last_rate, point, weights, ends, last_trial } = self;
        let ((value, target), is_ball) = (cut.measure(w), matches!(cut, Cut::Ball { .. }));
        let (sign, first) = ((value - target).signum(), (value - target).abs());
        // For a ball, the reciprocal of the distance is nearly linear in the multiplier.
        let straightened =
            |excess: f64| if is_ball { excess / (excess.max(-0.9 * target) + target) } else { excess };
        let (guess, limit) = match is_ball {
            true => (first / target, 1e305),
            false => (first, (FAR * (sweep::norm(request.point) + sweep::norm(w) + target.abs())).min(1e305)),
        };
        sweep::copy(&mut ends[0], w);
        let (mut found, mut last, mut outcome) =
            (Found { excesses: [first, f64::NAN], left: first }, (0.0, straightened(first)), Ok(()));
        let multiplier = root::decreasing(guess.max(*last_rate * request.step), limit, |t| {
            let norm = cut.shift(request, sign * t, point, weights);
            let projected = request
                .deadline
                .check()
                .and_then(|()| inner.project(&Request { norm, ..request.exactly(point) }, w));
            outcome = projected.map(|part| *total = Projected { work: total.work + part.work, ..part });
            let excess = if outcome.is_ok() { sign * (cut.measure(w).0 - target) } else { f64::NAN };
            let (side, value) = (usize::from(excess <= 0.0), straightened(excess));
            (found.excesses[side], found.left) = (excess, excess.abs());
            sweep::copy(&mut ends[side], w);
            *last_trial = Some((sign * t, side));
            let (before, old_value) = std::mem::replace(&mut last, (t, value));
            let is_met = excess.abs() <= 4.0 * EPSILON * sweep::norm(w).max(total.cancelled);
            Sample {
                value: if is_met { 0.0 } else { value },
                decline: (old_value - value) / (t - before),
                rounding: 0.0,
            }
        });
        *last_rate = if multiplier < limit { multiplier / request.step } else { 0.0 };
        outcome.map(|()| found)
    }
}

impl Projection for Sliced {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if let Cut::Ball { center, radius: 0.0 } = &self.cut {
            // No multiplier reaches a single point, which is the answer if the set holds it.
            let projected = self.inner.project(&request.exactly(center), w)?;
            let is_held = sweep::distance(w, center) <= 1e-11 * sweep::norm(center).max(projected.cancelled);
            return if is_held { Ok(projected) } else { Err(Halt::Empty) };
        }
        self.last_trial = None;
        let mut total = self.inner.project(&request.exactly(request.point), w)?;
        let (value, target) = self.cut.measure(w);
        if (value - target).abs() <= 2.0 * EPSILON * sweep::norm(w).max(total.cancelled) {
            return Ok(total);
        }
        let Found { excesses: [short, beyond], left } = self.search(request, w, &mut total)?;
        let size = sweep::norm(w).max(total.cancelled) + target.abs();
        let is_lost = |w: &[f64], size| {
            matches!(self.cut, Cut::Slab { .. }) && distance_dwarfs_answer(request.point, w, size)
        };
        if !beyond.is_nan() && left > 4.0 * EPSILON * size {
            // The multiplier has no more digits. Between the two ends, the set meets the constraint.
            let [a, b] = [-beyond, short].map(|excess| excess / (short - beyond));
            sweep::update(w, [&self.ends[0], &self.ends[1]], move |_, [short, beyond]| {
                a * short + b * beyond
            });
        } else if left <= 1e-11 * size {
            total.infeasibility = total.infeasibility.max(left);
        } else {
            let is_clear = matches!(self.cut, Cut::Ball { .. }) || (left > 1e-6 * size && !is_lost(w, size));
            return Err(if is_clear { Halt::Empty } else { Halt::Stalled });
        }
        if is_lost(w, sweep::norm(w).max(total.cancelled)) { Err(Halt::Stalled) } else { Ok(total) }
    }

    fn handles(&self, norm: Norm) -> bool {
        // Adding λ to the weights keeps whatever pattern the set needs in them.
        norm.is_diagonal() && self.inner.handles(norm)
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let (value, target) = self.cut.measure(point);
        Some(self.inner.violation(point)?.max((value - target).abs()))
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let Self { inner, cut, point, weights, ends, last_trial, .. } = self;
        if let Cut::Ball { radius: 0.0, .. } = cut {
            return Some(jacobian::zero());
        }
        let Some((multiplier, side)) = *last_trial else {
            let derivative = inner.derivative(request, answer)?;
            return Some(match cut {
                Cut::Slab { normal, sides } if sides.0 == sides.1 => {
                    on_hyperplane(derivative, normal, request.norm)
                }
                _ => derivative,
            });
        };
        let norm = cut.shift(request, multiplier, point, weights);
        let derivative = inner.derivative(&Request { norm, ..request.exactly(point) }, &ends[side])?;
        Some(match cut {
            Cut::Slab { normal, .. } => on_hyperplane(derivative, normal, request.norm),
            Cut::Ball { center, .. } => {
                // The inner point moves by D / (D + λ) times what z does.
                let mut shares = vec![(1.0 + multiplier).recip(); answer.len()];
                if let (Norm::Diagonal(old), Norm::Diagonal(new)) = (request.norm, norm) {
                    sweep::update(&mut shares, [old, new], |kept, [old, new]| old / new * kept);
                }
                let (mut shrink, mut inner) =
                    (jacobian::diagonal(shares), jacobian::operator(derivative, norm));
                let both = Box::new(move |v: &mut [f64]| {
                    shrink(v);
                    inner(v);
                });
                jacobian::with_row(both, sweep::difference(answer, center), request.norm)
            }
        })
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        self.inner.exchange(ledger);
    }
}

/// A derivative with one more active row. A flat face stays flat.
fn on_hyperplane(derivative: Derivative, normal: &[f64], norm: Norm) -> Derivative {
    match derivative.0 {
        Jacobian::Operator(inner) => jacobian::with_row(inner, normal.to_vec(), norm),
        Jacobian::Flat { free, mut normals } => {
            normals.push(free.iter().map(|&k| normal[k]).collect());
            Derivative::flat(free, normals)
        }
    }
}
