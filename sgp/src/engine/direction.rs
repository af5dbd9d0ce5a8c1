//! Step 1: the projected gradient step, and what is known about the direction w − x.

use super::position::Position;
use super::region::Region;
use crate::linalg::{EPSILON, sweep};
use crate::parts::{Accuracy, Halt, Norm, Request};

/// What to project.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub alpha: f64,
    pub norm: Norm<'a>,
    pub precision: Precision,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// Definition 2 with ζ, or Definition 3 with γ.
    Forcing(f64, f64),
    /// Within this distance of the exact projection, to confirm convergence.
    Confirming(f64),
}

pub(super) struct Direction {
    pub alpha: f64,
    pub is_euclidean: bool,
    /// Whether D has entries off its diagonal.
    pub is_coupled: bool,
    /// σ, if D is σ times its diagonal plus a part of a constant Hessian.
    pub damping: Option<f64>,
    pub is_confirming: bool,
    /// ‖w − x‖.
    pub length: f64,
    /// ‖w − x‖_D.
    pub scaled_length: f64,
    /// The same, without the part of D that is a constant Hessian. A flat direction meets only the rest.
    flat_length: f64,
    /// ⟨∇f(x), w − x⟩.
    pub slope: f64,
    /// ‖w‖.
    pub end_size: f64,
    /// A bound on ‖w − P(z)‖.
    pub error: f64,
    /// How far outside the set w may be.
    pub infeasibility: f64,
    /// How much f can differ between points that are equal but for rounding.
    pub noise: f64,
    /// The most of that which is there at x already, however far w is.
    pub base_noise: f64,
}

impl Direction {
    /// How fast f falls along w − x, by the part of D that a flat direction meets.
    pub fn flat_slope(&self) -> f64 {
        self.flat_length / self.length * self.flat_length / self.alpha
    }

    /// Computes z = x − αD⁻¹∇f(x) and its feasible inexact projection w.
    pub fn find(position: &mut Position, region: &mut Region, plan: Plan) -> Result<Self, Halt> {
        let (Plan { alpha, norm, precision }, Position { x, gradient, w, z, layout, .. }) =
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
        let accuracy = match precision {
            Precision::Forcing(zeta, gamma) => Accuracy::Relative { from: x, zeta, gamma },
            Precision::Confirming(error) => Accuracy::Within(error),
        };
        let deadline = &region.deadline.clone();
        let request = Request { point: z, norm, accuracy, step: alpha, deadline };
        let projected = region.project(&request, w)?;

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
        // Definition 2 guarantees this much descent. Near a solution, rounding can hide it in the sum.
        let careful = || norm.distance(w, x);
        let scaled_length = if norm.is_diagonal() { sweep::root_or(scaled_dd, careful) } else { careful() };
        let slope = slope.min(-0.5 * scaled_length * (scaled_length / alpha));
        let flat_length =
            norm.damping().map_or(scaled_length, |damping| damping.sqrt() * norm.diagonal().distance(w, x));
        let end_size = sweep::root_or(ww, || sweep::norm(w));
        let outside = position.infeasibility + projected.infeasibility;
        let noise = 8.0 * EPSILON * sensitivity + 2.0 * outside * position.gradient_size;
        let base_noise =
            (16.0 * EPSILON * position.size + 4.0 * position.infeasibility) * position.gradient_size;
        Ok(Self {
            alpha,
            is_euclidean: norm.is_euclidean(),
            is_coupled: !norm.is_diagonal(),
            damping: norm.damping(),
            is_confirming: matches!(precision, Precision::Confirming(_)),
            length,
            scaled_length,
            flat_length,
            slope,
            end_size,
            error: if projected.error > 0.0 { projected.error / norm.extremes().0.sqrt() } else { 0.0 },
            infeasibility: projected.infeasibility,
            noise,
            base_noise: base_noise.min(noise),
        })
    }
}
