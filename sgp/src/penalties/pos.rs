use crate::parts::Derivative;
use crate::{Penalty, Point, PointMut};

/// The sum of the positive entries: the hinge.
#[derive(Penalty)]
#[penalty(value = Self::total, prox = Self::lower, derivative = Self::support)]
pub(super) struct Pos;

impl Pos {
    fn total(&self, x: Point) -> f64 {
        x.iter().map(|&entry| if entry < 0.0 { 0.0 } else { entry }).sum()
    }

    fn lower(&self, step: f64, mut z: PointMut) {
        z.apply(|entry| *entry -= entry.clamp(0.0, step));
    }

    fn support(&self, step: f64, z: Point, _: Point) -> Option<Derivative> {
        Some(Derivative::flat((0..z.len()).filter(|&k| z[k] <= 0.0 || z[k] >= step).collect(), Vec::new()))
    }
}
