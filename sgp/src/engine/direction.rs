//! Step 1: the projected gradient step, and what is known about a direction w − x.

use super::position::Position;
use super::region::Region;
use crate::linalg::{EPSILON, sweep};
use crate::parts::{Accuracy, Halt, Norm, Request};

/// What to project.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub alpha: f64,
    pub norm: Norm<'a>,
    /// ζ of Definition 2, and γ of Definition 3.
    pub forcing: (f64, f64),
}

/// Where w comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// It is the run's last projection, with the rules' α and D.
    Rules,
    Newton,
    /// It is the origin.
    Ray,
    /// The stop test came upon it.
    StopTest,
}

#[derive(Clone, Copy)]
pub(super) struct Direction {
    pub source: Source,
    pub alpha: f64,
    /// The τ that the search starts from.
    pub first_tau: f64,
    /// ‖w − x‖.
    pub length: f64,
    /// ‖w − x‖_D.
    pub scaled_length: f64,
    /// ⟨∇f(x), w − x⟩ + g(w) − g(x), and the size of the numbers that were subtracted in the last two.
    pub slope: f64,
    pub subtracted: f64,
    /// ‖w‖.
    pub end_size: f64,
    /// A bound on ‖w − P(z)‖_D.
    pub error: f64,
    /// How far outside the set w may be.
    pub infeasibility: f64,
    /// How much f can differ between points that are equal but for rounding.
    pub noise: f64,
    /// The most of that which is there at x already, however far w is.
    pub base_noise: f64,
}

impl Direction {
    /// Computes z = x − αD⁻¹∇f(x) and its feasible inexact projection w.
    pub fn find(position: &mut Position, region: &mut Region, plan: Plan) -> Result<Self, Halt> {
        let is_penalised = position.is_penalised();
        let (Plan { alpha, norm, forcing: (zeta, gamma) }, Position { x, gradient, w, z, .. }) =
            (plan, &mut *position);
        match norm {
            Norm::Euclidean => sweep::update(z, [x, gradient], move |_, [x, g]| x - alpha * g),
            Norm::Diagonal(d) => sweep::update(z, [x, gradient, d], move |_, [x, g, d]| x - alpha * g / d),
            Norm::Coupled(_) => {
                sweep::copy(z, gradient);
                norm.solve(z);
                sweep::update(z, [x], move |step, [x]| x - alpha * step);
            }
        }
        let (accuracy, deadline) = (Accuracy::Relative { from: x, zeta, gamma }, region.deadline.clone());
        let projected = region.project(
            &Request { norm, accuracy, step: alpha, is_penalised, ..Request::exact(z, &deadline) },
            w,
        )?;
        let direction = Self::measure(position, norm, projected.infeasibility)?;
        // Definition 2 guarantees this much descent. Near a solution, rounding can hide it in the sum.
        let slope = direction.slope.min(-0.5 * direction.scaled_length * (direction.scaled_length / alpha));
        Ok(Self { alpha, slope, error: projected.error, ..direction })
    }

    /// The direction to the point that an accelerator has left in w, as a step with α = 1 and this ‖w − x‖²_D.
    pub fn towards(
        position: &Position,
        source: Source,
        square: f64,
        infeasibility: f64,
    ) -> Result<Self, Halt> {
        let direction = Self::measure(position, Norm::Euclidean, infeasibility)?;
        let square = square.max(0.0);
        Ok(Self {
            source,
            scaled_length: square.sqrt(),
            slope: direction.slope.min(-0.5 * square),
            ..direction
        })
    }

    fn measure(position: &Position, norm: Norm, infeasibility: f64) -> Result<Self, Halt> {
        let Position { x, w, gradient, layout, .. } = position;
        let terms = |x: f64, w: f64, g: f64, d: f64| {
            [g * (w - x), (w - x) * (w - x), d * (w - x) * (w - x), w * w, g.abs() * (x.abs() + w.abs())]
        };
        let [slope, dd, scaled_dd, ww, sensitivity] = match norm {
            Norm::Diagonal(d) => layout.sums([x, w, gradient, d], move |[x, w, g, d]| terms(x, w, g, d)),
            _ => layout.sums([x, w, gradient], move |[x, w, g]| terms(x, w, g, 1.0)),
        };
        let length = sweep::root_or(dd, || sweep::distance(w, x));
        if !length.is_finite() {
            return Err(Halt::NonFinite);
        }
        let [penalty, subtracted] = position.penalty_change(w);
        let careful = || norm.distance(w, x);
        let outside = position.infeasibility + infeasibility;
        let noise = 8.0 * EPSILON * sensitivity + 2.0 * outside * position.gradient_size;
        let base_noise =
            (16.0 * EPSILON * position.size + 4.0 * position.infeasibility) * position.gradient_size;
        Ok(Self {
            source: Source::Rules,
            alpha: 1.0,
            first_tau: 1.0,
            length,
            scaled_length: if norm.is_diagonal() { sweep::root_or(scaled_dd, careful) } else { careful() },
            slope: slope + penalty,
            subtracted,
            end_size: sweep::root_or(ww, || sweep::norm(w)),
            error: 0.0,
            infeasibility,
            noise,
            base_noise: base_noise.min(noise),
        })
    }
}
