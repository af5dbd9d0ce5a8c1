use super::support::{Spread, check_point, entries};
use super::{L1Ball, L2Ball, LinfBall};
use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, summation, sweep};
use crate::parts::{Derivative, Norm, Shape};
use crate::projection::jacobian;
use crate::{Array, Error, Point, PointMut, Projector, Set};

/// Points whose entries have a p-norm of at most a radius.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::ball, check = Self::fits)]
pub struct LpBall {
    /// The exponent. It may be `inf`.
    #[param(range = 1.0..=inf)]
    p: f64,
    /// The greatest norm.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
    /// The point that sizes are measured from: one number, or one for each entry.
    #[param(default = 0.0)]
    center: Array,
}

impl LpBall {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_point("center", &self.center, shape)
    }

    fn ball(&self) -> Set {
        let Self { p, radius, center } = self.clone();
        match p {
            // Norms of up to 2⁴⁰ entries differ from their limits by less than working accuracy.
            ..=1.000_000_000_001 => L1Ball::new().radius(radius).center(center).into(),
            2.0 => L2Ball::new().radius(radius).center(center).into(),
            _ if p >= 1e12 || radius == 0.0 => LinfBall::new().radius(radius).center(center).into(),
            _ => CurvedBall { p, radius, center }.into(),
        }
    }
}

/// The ball for an exponent with no closed form, and a positive radius.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pull_in, derivative = Self::tangent, oracle = Self::far_side)]
#[projector(unlisted, name = "lp-ball")]
struct CurvedBall {
    p: f64,
    radius: f64,
    center: Array,
}

impl CurvedBall {
    /// In units of the radius, each size solves x + (λ / d) xᵖ⁻¹ = z. In logarithms nothing overflows.
    fn pull_in(&self, mut z: PointMut, weights: Point) {
        let (p, center) = (self.p, Spread::new(self.center.entries()));
        let offsets: Vec<f64> = z.iter().enumerate().map(|(k, entry)| entry - center.at(k)).collect();
        let sizes: Vec<f64> = offsets.iter().map(|offset| offset.abs().ln() - self.radius.ln()).collect();
        if log_norm(&sizes, p) <= 0.0 {
            return;
        }
        // λ is at most the dual norm of D z. The search is for the logarithm of how much less it is.
        let pulls: Vec<f64> = sizes.iter().zip(&weights).map(|(size, d)| size + d.ln()).collect();
        let (most, mut logs, mut rates) = (log_norm(&pulls, p / (p - 1.0)), sizes.clone(), sizes.clone());
        root::decreasing(0.0, f64::INFINITY, |less| {
            for k in 0..sizes.len() {
                (logs[k], rates[k]) = shrink(sizes[k], pulls[k] - most + less, p - 1.0);
            }
            let norm = log_norm(&logs, p);
            let decline = logs.iter().zip(&rates).map(|(log, rate)| (p * (log - norm)).exp() * rate).sum();
            Sample { value: -norm, decline, rounding: 4.0 * EPSILON }
        });
        let norm = log_norm(&logs, p);
        for (k, entry) in z.iter_mut().enumerate() {
            *entry = center.at(k) + self.radius.copysign(offsets[k]) * (logs[k] - norm).exp();
        }
    }

    /// With the multiplier frozen, a size x moves by x / (x + (p − 1)(z − x)) times what z does.
    fn tangent(&self, z: Point, answer: Point, weights: Point) -> Option<Derivative> {
        let ([z, answer, weights], center) =
            ([z, answer, weights].map(entries), Spread::new(self.center.entries()));
        if z == answer {
            return Some(jacobian::identity(z.len()));
        }
        let offset = |k: usize| answer[k] - center.at(k);
        let share = |k: usize| match (offset(k).abs(), (z[k] - answer[k]).abs()) {
            // At the centre the boundary's curvature is zero above p = 2, and infinite below.
            (0.0, 0.0) => f64::from(self.p > 2.0),
            (kept, lost) => kept / (kept + (self.p - 1.0) * lost),
        };
        let largest = sweep::max_abs((0..z.len()).map(offset)).max(f64::MIN_POSITIVE);
        let normal = (0..z.len()).map(|k| (offset(k).abs() / largest).powf(self.p - 1.0).copysign(offset(k)));
        let frozen = jacobian::diagonal((0..z.len()).map(share).collect());
        Some(jacobian::with_row(frozen, normal.collect(), Norm::Diagonal(&weights)))
    }

    /// Hölder's inequality is tight where |x|ᵖ⁻¹ is proportional to the cost.
    fn far_side(&self, cost: Point, mut vertex: PointMut) {
        let (center, unit) = (Spread::new(self.center.entries()), cost.amax());
        let log = |cost: &f64| if unit > 0.0 { (cost.abs() / unit).ln() / (self.p - 1.0) } else { 0.0 };
        let logs: Vec<f64> = cost.iter().map(log).collect();
        let norm = log_norm(&logs, self.p);
        for (k, entry) in vertex.iter_mut().enumerate() {
            *entry = center.at(k) - self.radius.copysign(cost[k]) * (logs[k] - norm).exp();
        }
    }
}

/// The logarithm of a p-norm, from those of the entries' sizes.
fn log_norm(logs: &[f64], p: f64) -> f64 {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_infinite() {
        return largest;
    }
    largest + summation::sums([logs], move |[log]| [(p * (log - largest)).exp()])[0].ln() / p
}

/// The t with exp(t − size) + exp(power · t − pull) = 1, and its derivative with respect to `pull`.
///
/// The logarithm of the left side is convex and increasing, so Newton's steps from above never overshoot.
fn shrink(size: f64, pull: f64, power: f64) -> (f64, f64) {
    let (mut t, mut rate) = (size.min(pull / power), 0.0);
    for _ in 0..100 {
        if t.is_infinite() {
            break;
        }
        let (own, other) = ((t - size).exp(), (power * t - pull).exp());
        let step = (own + other).ln() * (own + other) / (own + power * other);
        (t, rate) = (t - step, other / (own + power * other));
        if step <= 1e-9 / power.max(1.0) {
            break;
        }
    }
    (t, rate)
}
