//! Adapters for a set that is given by a plain function.

use std::sync::Arc;

use crate::linalg::sweep;
use crate::parts::{Halt, Oracle, Point, PointMut, Projected, Projection, Projector, Request, Shape};

struct Function<S, F> {
    set: Arc<S>,
    shape: Shape,
    function: F,
}

/// The projection for `#[projector(exact = ..)]`.
pub fn exact<S: Projector>(set: Arc<S>, shape: Shape, function: fn(&S, PointMut)) -> Box<dyn Projection> {
    Box::new(Function { set, shape, function })
}

/// The oracle for `#[projector(oracle = ..)]`.
pub fn oracle<S: Projector>(set: Arc<S>, shape: Shape, function: fn(&S, Point, PointMut)) -> Box<dyn Oracle> {
    Box::new(Function { set, shape, function })
}

impl<S: Projector> Projection for Function<S, fn(&S, PointMut)> {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        sweep::copy(out, request.point);
        let mut before = sweep::norm(out);
        // A point from afar comes back with the rounding of its old size. Projecting again removes that.
        for _ in 0..20 {
            (self.function)(&self.set, self.shape.view_mut(out));
            let after = sweep::norm(out);
            if !after.is_finite() {
                return Err(Halt::NonFinite);
            }
            if std::mem::replace(&mut before, after) <= 100.0 * after {
                break;
            }
        }
        Ok(Projected::exact(1))
    }
}

impl<S: Projector> Oracle for Function<S, fn(&S, Point, PointMut)> {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        (self.function)(&self.set, self.shape.view(cost), self.shape.view_mut(vertex));
    }
}
