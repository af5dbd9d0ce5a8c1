//! Projection in any metric, by inner iterations around a projection in a simpler one.
//!
//! Each inner iterate w comes with a subgradient ρ of ½‖w − z‖²_D over the set. By strong convexity
//! ‖ρ‖²_{D⁻¹} bounds the gap of Definition 2, and no large numbers cancel in it.

mod accelerated;
mod newton;
mod secant;

use self::accelerated::Accelerated;
use self::secant::Secant;
use crate::linalg::sweep;
use crate::parts::{Accuracy, Factors, Halt, Norm, Projected, Projection, Request};

/// Projects in a diagonal metric around a Euclidean projection, and in a coupled one around a diagonal one.
pub(crate) struct Scaled<P> {
    pub inner: P,
    /// Where inner iterations start: the point that they are relative to, or else their last answer.
    start: Vec<f64>,
    secant: Secant,
    accelerated: Accelerated,
}

impl<P: Projection> Scaled<P> {
    pub fn new(inner: P) -> Self {
        Self { inner, start: Vec::new(), secant: Secant::default(), accelerated: Accelerated::default() }
    }

    fn iterate(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let mut work = 0;
        if let Norm::Coupled(coupling) = request.norm {
            match self.secant.run(&mut self.inner, coupling, request, &self.start, w) {
                Ok((projected, true)) => return Ok(projected),
                Ok((projected, false)) => {
                    work = projected.work;
                    if request.is_penalised || request.norm.progress(request.point, &self.start, w) > 0.0 {
                        sweep::copy(&mut self.start, w);
                    }
                }
                // Its trials can stray too far for the set's own method. Gradient steps stay near.
                Err(Halt::Stalled) => {}
                Err(halt) => return Err(halt),
            }
        }
        let projected = self.accelerated.run(&mut self.inner, request, &mut self.start, w)?;
        Ok(Projected { work: work + projected.work, ..projected })
    }
}

impl<P: Projection> Projection for Scaled<P> {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.inner.handles(request.norm) {
            return self.inner.project(request, w);
        }
        match request.accuracy {
            Accuracy::Relative { from, .. } => from.clone_into(&mut self.start),
            _ if self.start.is_empty() => request.point.clone_into(&mut self.start),
            _ => {}
        }
        let projected = self.iterate(request, w)?;
        sweep::copy(&mut self.start, w);
        Ok(projected)
    }

    fn handles(&self, _: Norm) -> bool {
        true
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.inner.factors()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.inner.violation(point)
    }
}
