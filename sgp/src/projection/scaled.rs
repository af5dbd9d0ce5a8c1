//! Projection in any metric, for a set that knows only the Euclidean one.

use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Accuracy, Factors, Halt, Norm, Projected, Projection, Request};

/// Minimises ½‖w − z‖²_D by accelerated projected gradient steps, with adaptive restarts.
///
/// A step from y to w = P(y − D(y − z)/L) leaves the subgradient ρ = (D − L)(w − y) at w. By strong
/// convexity ‖ρ‖²_{D⁻¹} bounds the gap of Definition 2, and no large numbers cancel in it.
pub(crate) struct Scaled {
    inner: Box<dyn Projection>,
    /// The last answer, then the last inner iterate.
    last: Vec<f64>,
    ahead: Vec<f64>,
    scratch: Vec<f64>,
}

impl Scaled {
    pub fn new(inner: Box<dyn Projection>) -> Self {
        Self { inner, last: Vec::new(), ahead: Vec::new(), scratch: Vec::new() }
    }

    fn iterate(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (z, norm) = (request.point, request.norm);
        if self.last.is_empty() {
            (self.last, self.ahead, self.scratch) = (z.to_vec(), zeros(z.len()), zeros(z.len()));
        }
        if let Accuracy::Relative { from, .. } = request.accuracy {
            sweep::copy(&mut self.last, from);
        }
        sweep::copy(&mut self.ahead, &self.last);
        let (lowest, highest) = norm.extremes();
        let patience = 100 + (20.0 * (highest / lowest).sqrt()).min(1e5) as usize;
        let (mut work, mut momentum, mut best, mut idle) = (0, 0.0, f64::INFINITY, 0);
        loop {
            request.deadline.check()?;
            sweep::update(&mut self.scratch, [&self.ahead, z], move |_, [y, z]| (z - y) / highest);
            norm.apply(&mut self.scratch);
            sweep::add_scaled(&mut self.scratch, 1.0, &self.ahead);
            let rounding = 4.0 * EPSILON * sweep::norm(&self.scratch);
            let inner =
                Request { step: request.step / highest, ..Request::exact(&self.scratch, request.deadline) };
            let projected = self.inner.project(&inner, w)?;
            work += projected.work;

            let error = self.subgradient_norm(norm, highest, w) + projected.error * highest / lowest.sqrt();
            if request.accepts_gap(w, error * error) {
                return Ok(Projected { work, error, ..projected });
            }
            (best, idle) = if error < 0.9 * best { (error, 0) } else { (best, idle + 1) };
            if sweep::distance(w, &self.ahead) <= rounding || idle > patience {
                return Ok(Projected { work, error, ..projected });
            }
            let [uphill] = sweep::sums([&self.ahead, w, &self.last], |[y, w, last]| [(y - w) * (w - last)]);
            momentum = if uphill > 0.0 { 0.0 } else { momentum + 1.0 };
            let share = momentum / (momentum + 3.0);
            sweep::update(&mut self.ahead, [w, &self.last], move |_, [w, last]| w + share * (w - last));
            sweep::copy(&mut self.last, w);
        }
    }

    /// ‖ρ‖_{D⁻¹}.
    fn subgradient_norm(&mut self, norm: Norm, highest: f64, w: &[f64]) -> f64 {
        // D⁻¹ρ = (I − L D⁻¹)(w − y), so its D-norm is the distance between those two terms.
        sweep::update(&mut self.scratch, [w, &self.ahead], move |_, [w, y]| highest * (w - y));
        norm.solve(&mut self.scratch);
        sweep::add_scaled(&mut self.scratch, 1.0, &self.ahead);
        norm.distance(w, &self.scratch)
    }
}

impl Projection for Scaled {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        if self.inner.handles(request.norm) {
            self.inner.project(request, out)
        } else {
            self.iterate(request, out)
        }
    }

    /// It takes every norm. This tells those that need no inner iterations.
    fn handles(&self, norm: Norm) -> bool {
        self.inner.handles(norm)
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.inner.factors()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.inner.violation(point)
    }
}
