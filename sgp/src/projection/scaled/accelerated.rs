//! Accelerated projected gradient steps on ½‖w − z‖²_D, with adaptive restarts. They converge in any metric.
//!
//! In the simpler metric B, a step from y to w = P(y − B⁻¹D(y − z)/L) leaves ρ = (D − LB)(w − y).

use crate::linalg::{EPSILON, sweep};
use crate::parts::{Halt, Norm, Projected, Projection, Request};

#[derive(Default)]
pub(super) struct Accelerated {
    ahead: Vec<f64>,
    scratch: Vec<f64>,
}

impl Accelerated {
    /// `last` is the start, and is spent.
    pub fn run(
        &mut self,
        inner: &mut dyn Projection,
        request: &Request,
        last: &mut [f64],
        w: &mut [f64],
    ) -> Result<Projected, Halt> {
        let (z, norm) = (request.point, request.norm);
        let (simpler, (lowest, highest)) = match norm {
            Norm::Coupled(coupling) => (norm.diagonal(), coupling.extremes()),
            _ => (Norm::Euclidean, norm.extremes()),
        };
        last[..].clone_into(&mut self.ahead);
        self.scratch.resize(z.len(), 0.0);
        let patience = 100 + (20.0 * (highest / lowest).sqrt()).min(1e5) as usize;
        let (mut work, mut momentum, mut best, mut idle) = (0, 0.0, f64::INFINITY, 0);
        loop {
            request.deadline.check()?;
            sweep::update(&mut self.scratch, [&self.ahead, z], move |_, [y, z]| (z - y) / highest);
            norm.apply(&mut self.scratch);
            simpler.solve(&mut self.scratch);
            sweep::add_scaled(&mut self.scratch, 1.0, &self.ahead);
            let rounding = 4.0 * EPSILON * sweep::norm(&self.scratch);
            let exact = request.exactly(&self.scratch);
            let projected =
                inner.project(&Request { norm: simpler, step: request.step / highest, ..exact }, w)?;
            work += projected.work;

            // D⁻¹ρ = (I − L D⁻¹B)(w − y), so its D-norm is the distance between those two terms.
            sweep::update(&mut self.scratch, [w, &self.ahead], move |_, [w, y]| highest * (w - y));
            simpler.apply(&mut self.scratch);
            norm.solve(&mut self.scratch);
            sweep::add_scaled(&mut self.scratch, 1.0, &self.ahead);
            let error = norm.distance(w, &self.scratch) + projected.error * highest / lowest.sqrt();
            (best, idle) = if error < 0.9 * best { (error, 0) } else { (best, idle + 1) };
            if request.accepts_gap(w, error * error)
                || sweep::distance(w, &self.ahead) <= rounding
                || idle > patience
            {
                return Ok(Projected { work, error, ..projected });
            }
            let uphill = simpler.product([&self.ahead, w, last], |[y, w, _]| y - w, |[_, w, last]| w - last);
            momentum = if uphill > 0.0 { 0.0 } else { momentum + 1.0 };
            let share = momentum / (momentum + 3.0);
            sweep::update(&mut self.ahead, [w, last], move |_, [w, last]| w + share * (w - last));
            sweep::copy(last, w);
        }
    }
}
