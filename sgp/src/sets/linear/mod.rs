//! Bounds and linear constraints, which fuse into one exact projection.

mod folded;
mod limits;
mod polytope;
mod rows;

pub(crate) use folded::BoundedBall;
pub(crate) use limits::{Limits, between};
pub(crate) use polytope::Polytope;
pub(crate) use rows::Rows;

use crate::linalg::zeros;
use crate::parts::{Deadline, Projection, Request, Shape};

/// The nearest values within a range whose sum is within another, if there are any.
pub(super) fn nearest_with_sum(values: &[f64], range: (f64, f64), sum: (f64, f64)) -> Option<Vec<f64>> {
    let (row, mut nearest) = (Rows::new(1.0, vec![sum.0], vec![sum.1]), zeros(values.len()));
    let mut polytope =
        Polytope::new(Limits::between(vec![range.0], vec![range.1]), &[row], Shape::vector(values.len()));
    polytope.project(&Request::exact(values, &Deadline::default()), &mut nearest).ok().map(|_| nearest)
}
