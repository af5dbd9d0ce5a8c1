use super::nuclear_norm::{image, mapped, singular_values};
use crate::linalg::sweep;
use crate::parts::{Derivative, Norm, Projection};
use crate::projection::jacobian;
use crate::sets::spectral::Limit;
use crate::{Penalty, Point, PointMut};

/// The largest singular value.
#[derive(Penalty)]
#[penalty(value = Self::largest, prox = Self::clip, derivative = Self::turn)]
pub(super) struct SpectralNorm;

/// By Moreau's identity, the map takes away the projection onto a ball of the dual norm.
impl SpectralNorm {
    fn largest(&self, x: Point) -> f64 {
        singular_values(x)[0]
    }

    fn clip(&self, step: f64, mut z: PointMut) {
        let taken = image((Limit::Sum, step), z.as_view());
        z.iter_mut().zip(taken).for_each(|(entry, taken)| *entry -= taken);
    }

    fn turn(&self, step: f64, z: Point, _: Point) -> Option<Derivative> {
        let of_ball = mapped((Limit::Sum, step), z, |map, request| map.derivative(request, &[]))?;
        let (mut of_ball, mut taken) = (jacobian::operator(of_ball, Norm::Euclidean), vec![0.0; z.len()]);
        Some(Derivative::new(move |v| {
            sweep::copy(&mut taken, v);
            of_ball(&mut taken);
            sweep::add_scaled(v, -1.0, &taken);
        }))
    }
}
