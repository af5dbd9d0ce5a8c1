use crate::linalg::root;
use crate::{Point, PointMut, Projector};

/// Points whose last entry is at least the 2-norm of the others.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pull_in)]
#[non_exhaustive]
pub struct SecondOrderCone;

impl SecondOrderCone {
    /// Take the last weight as 1, and the last entry as t. The answer is (t₊ + λ) (q, 1), where q has length 1
    /// and qᵢ = dᵢzᵢ / (dᵢt₊ + t₋ + λ (1 + dᵢ)). With λ = 0, z lies in the cone or projects to its tip.
    fn pull_in(&self, mut z: PointMut, weights: Point) {
        let last = z.len() - 1;
        let (above, below) = (z[last].max(0.0), (-z[last]).max(0.0));
        let share = |own: f64, other: f64| own / (own + other);
        let mut direction: Vec<f64> = (0..last).map(|k| share(weights[k], weights[last]) * z[k]).collect();
        let pole =
            |k: usize| share(weights[k], weights[last]) * above + share(weights[last], weights[k]) * below;
        let rise = root::secular(&mut direction, &(0..last).map(pole).collect::<Vec<f64>>());
        if rise > 0.0 || below > 0.0 {
            direction.push(1.0);
            z.iter_mut().zip(direction).for_each(|(entry, along)| *entry = (above + rise) * along + 0.0);
        }
    }
}
