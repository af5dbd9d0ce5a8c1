use crate::parts::Derivative;
use crate::{Penalty, Point, PointMut};

/// The sum of the entries' sizes. It sets entries to zero.
#[derive(Penalty)]
#[penalty(value = Self::total, prox = Self::shrink, derivative = Self::support)]
pub(super) struct Norm1;

impl Norm1 {
    fn total(&self, x: Point) -> f64 {
        x.iter().map(|entry| entry.abs()).sum()
    }

    fn shrink(&self, step: f64, mut z: PointMut) {
        z.apply(|entry| *entry -= entry.clamp(-step, step));
    }

    fn support(&self, step: f64, z: Point, _: Point) -> Option<Derivative> {
        Some(Derivative::flat((0..z.len()).filter(|&k| z[k].abs() >= step).collect(), Vec::new()))
    }
}
