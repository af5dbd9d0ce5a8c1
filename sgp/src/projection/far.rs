//! Projects a point that is too far from an intersection for the method at hand.
//!
//! The projection w of z is also that of every point on the ray from w through z. So projecting a nearer point
//! on the ray from the last answer, again and again, converges to it: these are projected gradient steps.

use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::parts::derivative::Jacobian;
use crate::parts::{Derivative, Factors, Halt, Norm, Projected, Projection, Request};

/// The nearer point lies this many times the answer's size away.
const NEAR: f64 = 1e3;

/// A point this many times the answer's size away leaves it fewer than seven digits.
const DWARFING: f64 = 1e9;

/// Whether `z` is so far from `w` that a method which stalls may do better from nearer.
pub(crate) fn is_far(z: &[f64], w: &[f64], size: f64) -> bool {
    sweep::distance(z, w) > 10.0 * NEAR * size
}

/// Whether the distance from `z` to `w` is so much larger than the answer's size, unless that is exactly zero,
/// that the rounding in `z` leaves it few digits.
pub(crate) fn distance_dwarfs_answer(z: &[f64], w: &[f64], size: f64) -> bool {
    size > 0.0 && sweep::distance(z, w) > DWARFING * size
}

/// Takes over when the inner method stalls, from the iterate that it leaves.
pub(crate) struct FromAfar {
    inner: Box<dyn Projection>,
    last: Route,
}

/// How the last answer was found.
enum Route {
    Direct,
    /// As the inner method's projection of this point.
    Nearer(Vec<f64>),
    /// As the limit of its answers.
    Limit,
}

impl FromAfar {
    pub fn new(inner: Box<dyn Projection>) -> Self {
        Self { inner, last: Route::Direct }
    }
}

impl Projection for FromAfar {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let z = request.point;
        self.last = Route::Direct;
        match self.inner.project(request, w) {
            Err(Halt::Stalled) if is_far(z, w, sweep::norm(w)) => {}
            outcome => return outcome,
        }
        let (mut reach, mut work, mut anchor, mut nearer) =
            (sweep::distance(z, w), 0, w.to_vec(), w.to_vec());
        for _ in 0..300 {
            let (size, distance) = (sweep::norm(w), sweep::distance(z, w));
            reach = if size > 0.0 { NEAR * size } else { 1e-6 * reach }.min(distance);
            if reach < 1e-280 {
                // The answers have shrunk without end, as they do towards the tip of a cone.
                w.fill(0.0);
                self.last = Route::Limit;
                return Ok(Projected::exact(work));
            }
            sweep::copy(&mut anchor, w);
            sweep::update(&mut nearer, [z, &anchor], move |_, [z, w]| w + (z - w) / distance * reach);
            match self.inner.project(&Request { step: 1.0, ..request.exactly(&nearer) }, w) {
                Ok(projected) => {
                    work += projected.work;
                    if reach == distance || sweep::distance(w, &anchor) <= 1e-12 * reach {
                        self.last = Route::Nearer(nearer);
                        return Ok(Projected { work, ..projected });
                    }
                }
                Err(Halt::Stalled) if is_far(&nearer, w, sweep::norm(w)) => {}
                Err(halt) => return Err(halt),
            }
        }
        Err(Halt::Stalled)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.inner.handles(norm)
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.inner.factors()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.inner.violation(point)
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        match &self.last {
            Route::Direct => self.inner.derivative(request, answer),
            Route::Nearer(nearer) => {
                // Only on a flat face is the derivative the same all along the ray.
                let found = self.inner.derivative(&request.exactly(nearer), answer)?;
                matches!(found.0, Jacobian::Flat { .. }).then_some(found)
            }
            Route::Limit => None,
        }
    }

    fn is_entrywise(&self) -> bool {
        self.inner.is_entrywise()
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        self.inner.exchange(ledger);
    }
}
