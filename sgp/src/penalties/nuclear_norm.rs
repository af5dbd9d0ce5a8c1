use crate::linalg::product::view;
use crate::linalg::{dense, sweep};
use crate::parts::{Deadline, Derivative, Projection, Request, Shape};
use crate::sets::spectral::{Limit, SingularValues};
use crate::{Penalty, Point, PointMut};

/// The sum of the singular values. It lowers the rank.
#[derive(Penalty)]
#[penalty(value = Self::total, prox = Self::shrink, derivative = Self::turn)]
pub(super) struct NuclearNorm;

/// From the largest down, or one NaN.
pub(super) fn singular_values(x: Point) -> Vec<f64> {
    let unit = sweep::max_abs(x.iter().copied());
    if !unit.is_normal() {
        return vec![unit];
    }
    let values = dense::singular_values(view((x / unit).as_slice(), x.nrows()));
    values.map_or(vec![f64::NAN], |values| values.into_iter().map(|value| value * unit).collect())
}

/// Runs `work` on an exact map of the singular values, with the request for z.
pub(super) fn mapped<T>(
    (limit, radius): (Limit, f64),
    z: Point,
    work: impl FnOnce(&mut SingularValues, &Request) -> T,
) -> T {
    let (point, deadline) = (z.into_owned(), Deadline::default());
    let mut map = SingularValues::by_svd_alone(limit, radius, Shape::matrix(z.nrows(), z.ncols()));
    work(&mut map, &Request { step: radius, ..Request::exact(point.as_slice(), &deadline) })
}

/// The image of z under such a map, or NaNs.
pub(super) fn image(map: (Limit, f64), z: Point) -> Vec<f64> {
    let mut out = vec![0.0; z.len()];
    if mapped(map, z, |map, request| map.project(request, &mut out)).is_err() {
        out.fill(f64::NAN);
    }
    out
}

impl NuclearNorm {
    fn total(&self, x: Point) -> f64 {
        singular_values(x).into_iter().sum()
    }

    fn shrink(&self, step: f64, mut z: PointMut) {
        z.copy_from_slice(&image((Limit::Threshold, step), z.as_view()));
    }

    fn turn(&self, step: f64, z: Point, _: Point) -> Option<Derivative> {
        mapped((Limit::Threshold, step), z, |map, request| map.derivative(request, &[]))
    }
}
