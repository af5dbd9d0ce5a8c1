use super::{Hyperplane, NonNegative};
use crate::{Point, PointMut, Projector};

/// Points with no negative entry and a given sum.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::pieces, oracle = Self::cheapest_corner)]
pub struct Simplex {
    /// The sum of the entries.
    #[param(default = 1.0, range = 0.0..)]
    total: f64,
}

impl Simplex {
    fn pieces(&self) -> (NonNegative, Hyperplane) {
        (NonNegative::new(), Hyperplane::new(1.0, self.total))
    }

    fn cheapest_corner(&self, cost: Point, mut vertex: PointMut) {
        if let Some(cheapest) = (0..cost.len()).min_by(|&i, &j| cost[i].total_cmp(&cost[j])) {
            vertex[cheapest] = self.total;
        }
    }
}
