//! Bounds and linear constraints, which fuse into one exact projection.

mod folded;
mod limits;
mod lines;
mod polytope;
mod rows;
mod sparse;

use std::sync::Arc;

pub(crate) use folded::BoundedBall;
pub(crate) use limits::{Limits, between};
pub(crate) use lines::LineSums;
pub(crate) use polytope::{Face, Polytope, most_new_rows};
pub(crate) use rows::Rows;
pub(crate) use sparse::SparsePolytope;

use crate::Projector;
use crate::linalg::zeros;
use crate::parts::{Deadline, Method, Projection, Request, Shape};

impl Projector for Rows {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| projection(Limits::none(), std::slice::from_ref(&self), shape))
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}

/// The exact projection onto bounds and rows, by the method that suits the rows.
pub(super) fn projection(limits: Limits, rows: &[Rows], shape: Shape) -> Box<dyn Projection> {
    match Rows::are_sparse(rows, shape.size()) {
        true => Box::new(SparsePolytope::new(&limits, rows, shape)),
        false => Box::new(Polytope::new(limits, rows, shape)),
    }
}

/// The nearest values within a range whose sum is within another, if there are any.
pub(super) fn nearest_with_sum(values: &[f64], range: (f64, f64), sum: (f64, f64)) -> Option<Vec<f64>> {
    project_with_sum(values, range, sum).map(|(nearest, _)| nearest)
}

/// The same, and the face that they lie on.
pub(super) fn face_with_sum(values: &[f64], range: (f64, f64), sum: (f64, f64)) -> Option<(Vec<f64>, Face)> {
    project_with_sum(values, range, sum).map(|(nearest, polytope)| (nearest, polytope.face(values)))
}

fn project_with_sum(values: &[f64], range: (f64, f64), sum: (f64, f64)) -> Option<(Vec<f64>, Polytope)> {
    let (row, mut nearest) = (Rows::new(1.0, vec![sum.0], vec![sum.1]), zeros(values.len()));
    let mut polytope =
        Polytope::new(Limits::between(vec![range.0], vec![range.1]), &[row], Shape::vector(values.len()));
    polytope.project(&Request::exact(values, &Deadline::default()), &mut nearest).ok()?;
    Some((nearest, polytope))
}
