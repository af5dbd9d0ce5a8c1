use super::linear::{BoundedBall, Limits};
use super::support::{Spread, check_point};
use crate::linalg::root;
use crate::parts::Shape;
use crate::{Array, Error, Point, PointMut, Projector};

/// Points whose entries' sizes sum to at most a radius.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::shrink, oracle = Self::cheapest_corner, check = Self::fits)]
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

    pub(super) fn within(&self, limits: Limits) -> BoundedBall {
        BoundedBall::new(self.radius, &self.center, limits)
    }

    fn shrink(&self, mut z: PointMut, weights: Point) {
        let center = Spread::new(self.center.entries());
        let mut sizes: Vec<f64> =
            z.iter().enumerate().map(|(k, entry)| (entry - center.at(k)).abs()).collect();
        if root::shrink_to_sum(&mut sizes, |k| weights[k], self.radius) {
            for (k, entry) in z.iter_mut().enumerate() {
                *entry = center.at(k) + sizes[k].copysign(*entry - center.at(k));
            }
        }
    }

    fn cheapest_corner(&self, cost: Point, mut vertex: PointMut) {
        let (center, steepest) = (Spread::new(self.center.entries()), cost.iamax_full());
        vertex.iter_mut().enumerate().for_each(|(k, entry)| *entry = center.at(k));
        vertex[steepest] -= self.radius.copysign(cost[steepest]);
    }
}
