use super::support::{Spread, check_point};
use crate::linalg::{root, sweep};
use crate::parts::Shape;
use crate::{Array, Error, Point, PointMut, Projector};

/// Points whose entries' sizes sum to at most a radius.
#[derive(Debug, Clone, Projector)]
#[projector(exact = Self::shrink, oracle = Self::cheapest_corner, check = Self::fits)]
pub struct L1Ball {
    /// The greatest 1-norm.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
    /// The point that sizes are measured from: one number, or one for each entry.
    #[param(default = 0.0)]
    center: Array,
}

impl L1Ball {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_point("center", &self.center, shape)
    }

    fn shrink(&self, mut z: PointMut) {
        let center = Spread::new(self.center.entries());
        let sizes = || z.iter().enumerate().map(|(k, entry)| (entry - center.at(k)).abs());
        if sizes().sum::<f64>() <= self.radius {
            return;
        }
        // Measured down from the largest, the entries that survive keep their digits however large they are.
        let largest = sweep::max_abs(sizes());
        let mut near: Vec<f64> =
            sizes().map(|size| size - largest).filter(|below| *below >= -self.radius).collect();
        let shift = if self.radius > 0.0 { root::simplex_shift(&mut near, self.radius) } else { 0.0 };
        for (k, entry) in z.iter_mut().enumerate() {
            let offset = *entry - center.at(k);
            *entry = center.at(k) + (offset.abs() - largest - shift).max(0.0).copysign(offset);
        }
    }

    fn cheapest_corner(&self, cost: Point, mut vertex: PointMut) {
        let (center, steepest) = (Spread::new(self.center.entries()), cost.iamax_full());
        vertex.iter_mut().enumerate().for_each(|(k, entry)| *entry = center.at(k));
        vertex[steepest] -= self.radius.copysign(cost[steepest]);
    }
}
