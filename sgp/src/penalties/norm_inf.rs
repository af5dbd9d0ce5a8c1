use super::max::{level_of, together};
use crate::parts::Derivative;
use crate::projection::jacobian;
use crate::{Penalty, Point, PointMut};

/// The largest size of an entry.
#[derive(Penalty)]
#[penalty(value = Self::largest, prox = Self::clip, derivative = Self::level)]
pub(super) struct NormInf;

impl NormInf {
    fn largest(&self, x: Point) -> f64 {
        x.amax()
    }

    fn clip(&self, step: f64, mut z: PointMut) {
        let level = level_of(z.iter().map(|entry| entry.abs()).collect(), step);
        z.apply(|entry| {
            *entry = if level <= 0.0 {
                0.0
            } else if entry.abs() < level {
                *entry
            } else {
                level.copysign(*entry)
            }
        });
    }

    fn level(&self, _: f64, z: Point, answer: Point) -> Option<Derivative> {
        Some(if answer.amax() == 0.0 { jacobian::zero() } else { together(z, answer) })
    }
}
