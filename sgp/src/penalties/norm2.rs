use crate::linalg::sweep;
use crate::parts::Derivative;
use crate::projection::jacobian;
use crate::{Penalty, Point, PointMut};

/// The Euclidean length. It sets all entries to zero together.
#[derive(Penalty)]
#[penalty(value = Self::length, prox = Self::shrink, derivative = Self::turn)]
pub(super) struct Norm2;

impl Norm2 {
    fn length(&self, x: Point) -> f64 {
        sweep::root_or(x.norm_squared(), || match x.iter().all(|entry| *entry == 0.0) {
            true => 0.0,
            false => sweep::norm(x.into_owned().as_slice()),
        })
    }

    fn shrink(&self, step: f64, mut z: PointMut) {
        let share = 1.0 - step / self.length(z.as_view());
        if share <= 0.0 { z.fill(0.0) } else { z.scale_mut(share) }
    }

    fn turn(&self, step: f64, z: Point, _: Point) -> Option<Derivative> {
        let length = self.length(z);
        if length < step {
            return Some(jacobian::zero());
        }
        let (unit, lost): (Vec<f64>, _) = (z.iter().map(|entry| entry / length).collect(), step / length);
        Some(Derivative::new(move |v| {
            let along = lost * v.iter().zip(&unit).map(|(v, unit)| v * unit).sum::<f64>();
            v.iter_mut().zip(&unit).for_each(|(v, unit)| *v = (1.0 - lost) * *v + along * unit);
        }))
    }
}
