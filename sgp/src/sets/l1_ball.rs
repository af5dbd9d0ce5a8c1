use super::linear::{BoundedBall, Limits};
use super::support::{Spread, check_point, entries};
use crate::linalg::{root, summation};
use crate::parts::{Derivative, Shape};
use crate::projection::jacobian;
use crate::{Array, Error, Point, PointMut, Projector};

/// Points whose entries' sizes sum to at most a radius.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::shrink, derivative = Self::tangent, oracle = Self::cheapest_corner, check = Self::fits)]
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

    /// Its center and its radius.
    pub(super) fn extent(&self) -> (&[f64], f64) {
        (self.center.entries(), self.radius)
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

    fn tangent(&self, z: Point, answer: Point, weights: Point) -> Option<Derivative> {
        if self.radius == 0.0 {
            return Some(jacobian::zero());
        }
        let ([z, answer, weights], center) =
            ([z, answer, weights].map(entries), Spread::new(self.center.entries()));
        let offset = |k: usize| z[k] - center.at(k);
        if summation::total((0..z.len()).map(|k| offset(k).abs())) <= self.radius {
            return Some(jacobian::identity(z.len()));
        }
        // The lightest entry moves the farthest, so it shows the threshold with the least rounding.
        let is_kept = |k: usize| answer[k] != center.at(k);
        let lightest =
            (0..z.len()).filter(|&k| is_kept(k)).min_by(|&i, &j| weights[i].total_cmp(&weights[j]));
        let threshold = lightest.map_or(f64::INFINITY, |k| weights[k] * (z[k] - answer[k]).abs());
        let is_tied = |k: usize| weights[k] * offset(k).abs() >= threshold;
        let free: Vec<usize> = (0..z.len()).filter(|&k| is_kept(k) || is_tied(k)).collect();
        let signs = free.iter().map(|&k| offset(k).signum()).collect();
        Some(Derivative::flat(free, vec![signs]))
    }

    fn cheapest_corner(&self, cost: Point, mut vertex: PointMut) {
        let (center, steepest) = (Spread::new(self.center.entries()), cost.iamax_full());
        vertex.iter_mut().enumerate().for_each(|(k, entry)| *entry = center.at(k));
        vertex[steepest] -= self.radius.copysign(cost[steepest]);
    }
}
