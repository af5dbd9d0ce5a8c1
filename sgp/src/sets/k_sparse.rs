use super::{L1Ball, LinfBall};
use crate::{Point, PointMut, Projector};

/// Mixtures of the points that have k entries of size `radius`, and zeros elsewhere.
///
/// No entry is larger than `radius`, and the sizes sum to at most k times that.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::balls, oracle = Self::steepest_entries)]
pub struct KSparse {
    /// The number of entries.
    k: usize,
    /// The greatest size of an entry.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
}

impl KSparse {
    fn balls(&self) -> (L1Ball, LinfBall) {
        (
            L1Ball::new().radius((self.k as f64 * self.radius).min(f64::MAX)),
            LinfBall::new().radius(self.radius),
        )
    }

    fn steepest_entries(&self, cost: Point, mut vertex: PointMut) {
        let mut order: Vec<usize> = (0..cost.len()).collect();
        if self.k < order.len() {
            order.select_nth_unstable_by(self.k, |&i, &j| cost[j].abs().total_cmp(&cost[i].abs()));
        }
        order.into_iter().take(self.k).for_each(|i| vertex[i] = -self.radius.copysign(cost[i]));
    }
}
