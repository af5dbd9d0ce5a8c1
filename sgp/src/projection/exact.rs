//! Adapters for a set that is given by a plain function.

use std::sync::Arc;

use crate::linalg::sweep;
use crate::parts::{
    Derivative, Halt, Norm, Oracle, Point, PointMut, Projected, Projection, Projector, Request, Shape,
};

struct Function<S, F> {
    set: Arc<S>,
    shape: Shape,
    function: F,
}

/// From the point, its projection and the weights.
type Differentiate<S> = fn(&S, Point, Point, Point) -> Option<Derivative>;

/// A set's functions for the Euclidean norm and for a diagonal metric. It has at least one.
struct Formulas<S> {
    plain: Option<fn(&S, PointMut)>,
    weighted: Option<fn(&S, PointMut, Point)>,
    derivative: Option<Differentiate<S>>,
    /// The Euclidean weights, once they are needed.
    ones: Vec<f64>,
}

/// The projection for `#[projector(exact = ..)]` and `#[projector(weighted = ..)]`.
pub fn exact<S: Projector>(
    set: Arc<S>,
    shape: Shape,
    plain: Option<fn(&S, PointMut)>,
    weighted: Option<fn(&S, PointMut, Point)>,
    derivative: Option<Differentiate<S>>,
) -> Box<dyn Projection> {
    Box::new(Function { set, shape, function: Formulas { plain, weighted, derivative, ones: Vec::new() } })
}

/// The oracle for `#[projector(oracle = ..)]`.
pub fn oracle<S: Projector>(set: Arc<S>, shape: Shape, function: fn(&S, Point, PointMut)) -> Box<dyn Oracle> {
    Box::new(Function { set, shape, function })
}

impl<S> Function<S, Formulas<S>> {
    fn apply(&mut self, norm: Norm, point: &mut [f64]) {
        let Self { set, shape, function: Formulas { plain, weighted, ones, .. } } = self;
        match (norm, plain, weighted) {
            (Norm::Diagonal(weights), _, Some(weighted)) => {
                weighted(set, shape.view_mut(point), shape.view(weights))
            }
            (_, Some(plain), _) => plain(set, shape.view_mut(point)),
            (_, None, Some(weighted)) => {
                ones.resize(point.len(), 1.0);
                weighted(set, shape.view_mut(point), shape.view(ones));
            }
            (_, None, None) => {}
        }
    }
}

impl<S: Projector> Projection for Function<S, Formulas<S>> {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        sweep::copy(out, request.point);
        let mut before = sweep::norm(out);
        // A point from afar comes back with the rounding of its old size. Projecting again removes that.
        for _ in 0..20 {
            self.apply(request.norm, out);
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

    fn handles(&self, norm: Norm) -> bool {
        norm.is_euclidean() || (norm.is_diagonal() && self.function.weighted.is_some())
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let Self { set, shape, function: Formulas { derivative, ones, .. } } = self;
        let derivative = (*derivative)?;
        let weights = if let Norm::Diagonal(weights) = request.norm {
            weights
        } else {
            ones.resize(answer.len(), 1.0);
            ones
        };
        derivative(set, shape.view(request.point), shape.view(answer), shape.view(weights))
    }
}

impl<S: Projector> Oracle for Function<S, fn(&S, Point, PointMut)> {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        (self.function)(&self.set, self.shape.view(cost), self.shape.view_mut(vertex));
    }
}
