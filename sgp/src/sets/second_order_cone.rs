use super::support::entries;
use crate::linalg::{root, sweep};
use crate::parts::Derivative;
use crate::projection::jacobian;
use crate::{Point, PointMut, Projector};

/// Points whose last entry is at least the 2-norm of the others.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pull_in, derivative = Self::tangent)]
#[non_exhaustive]
pub struct SecondOrderCone;

/// The projection of a point outside the cone: `height` times (q, 1).
struct Ray {
    /// q, which has length 1 unless the height is 0.
    direction: Vec<f64>,
    height: f64,
    /// How far the last entry rose.
    lift: f64,
}

impl Ray {
    /// Take the last weight as 1, and the last entry as t. The answer is (t₊ + λ) (q, 1), where q has length 1
    /// and qᵢ = dᵢzᵢ / (dᵢt₊ + t₋ + λ (1 + dᵢ)). With λ = 0, z lies in the cone or projects to its tip.
    fn nearest(z: Point, weights: Point) -> Option<Self> {
        let last = z.len() - 1;
        let (above, below) = (z[last].max(0.0), (-z[last]).max(0.0));
        let share = |own: f64, other: f64| own / (own + other);
        let mut direction: Vec<f64> = (0..last).map(|k| share(weights[k], weights[last]) * z[k]).collect();
        let pole =
            |k: usize| share(weights[k], weights[last]) * above + share(weights[last], weights[k]) * below;
        let rise = root::secular(&mut direction, &(0..last).map(pole).collect::<Vec<f64>>());
        (rise > 0.0 || below > 0.0).then_some(Self { direction, height: above + rise, lift: below + rise })
    }
}

impl SecondOrderCone {
    fn pull_in(&self, mut z: PointMut, weights: Point) {
        if let Some(Ray { mut direction, height, .. }) = Ray::nearest(z.as_view(), weights) {
            direction.push(1.0);
            z.iter_mut().zip(direction).for_each(|(entry, along)| *entry = height * along + 0.0);
        }
    }

    /// Take the last weight as 1, and let μ be the lift over the height. The last entry moves by ⟨q, y⟩ if the
    /// others move by y, and (D + μI + (1 − μ) qqᵀ) y = Dv + q v_last. Sherman and Morrison's formula solves that.
    fn tangent(&self, z: Point, _: Point, weights: Point) -> Option<Derivative> {
        let Some(Ray { direction, height, lift }) = Ray::nearest(z, weights) else {
            return Some(jacobian::identity(z.len()));
        };
        let (bend, last, mut weights) = (lift / height, direction.len(), entries(weights));
        if bend.is_infinite() {
            return Some(jacobian::zero());
        }
        let unit = weights.pop()?;
        sweep::update(&mut weights, [], move |d, []| d / unit);
        let shares: Vec<f64> = weights.iter().map(|d| d / (d + bend)).collect();
        let solved: Vec<f64> = direction.iter().zip(&weights).map(|(q, d)| q / (d + bend)).collect();
        let [own, others] = sweep::sums([&direction, &solved, &weights], |[q, s, d]| [q * s, q * s * d]);
        Some(Derivative::new(move |v| {
            sweep::update(&mut v[..last], [&shares], |v, [share]| v * share);
            let along = sweep::dot(&direction, &v[..last]);
            let rise = (along + own * v[last]) / (own + others);
            let push = (others * v[last] - along) / (own + others) + bend * rise;
            sweep::add_scaled(&mut v[..last], push, &solved);
            v[last] = rise;
        }))
    }
}
