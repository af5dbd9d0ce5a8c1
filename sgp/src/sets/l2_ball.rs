use super::support::{Spread, check_point, entries};
use crate::linalg::{root, summation, sweep};
use crate::parts::{Derivative, Norm, Shape};
use crate::projection::jacobian;
use crate::projection::sliced::Cut;
use crate::{Array, Error, Point, PointMut, Projector};

/// Points within a Euclidean distance of a centre.
#[derive(Debug, Clone, Projector)]
#[projector(exact = Self::pull_in, weighted = Self::pull_in_unevenly, derivative = Self::tangent)]
#[projector(oracle = Self::far_side, check = Self::fits)]
pub struct L2Ball {
    /// The greatest distance.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
    /// The centre: one number, or one for each entry.
    #[param(default = 0.0)]
    center: Array,
}

impl L2Ball {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_point("center", &self.center, shape)
    }

    /// Its center and its radius.
    pub(super) fn extent(&self) -> (&[f64], f64) {
        (self.center.entries(), self.radius)
    }

    pub(super) fn as_cut(&self, size: usize) -> Cut {
        let center = Spread::new(self.center.entries());
        Cut::Ball { center: (0..size).map(|k| center.at(k)).collect(), radius: self.radius }
    }

    fn pull_in(&self, mut z: PointMut) {
        let center = Spread::new(self.center.entries());
        let distance = length(|| z.iter().enumerate().map(|(k, entry)| entry - center.at(k)));
        if distance > self.radius {
            for (k, entry) in z.iter_mut().enumerate() {
                *entry = center.at(k) + (*entry - center.at(k)) / distance * self.radius;
            }
        }
    }

    /// From the centre, the answer is D z / (D + λ). Returns the values and the poles of that secular equation.
    fn secular_terms(&self, z: Point, weights: Point) -> (Vec<f64>, Vec<f64>) {
        let (mut direction, mut poles) = (entries(z), entries(weights));
        let (center, heaviest) = (Spread::new(self.center.entries()), sweep::largest(&poles));
        for (k, (entry, pole)) in direction.iter_mut().zip(&mut poles).enumerate() {
            let share = (*pole / heaviest).max(1e-200);
            (*entry, *pole) = (share * (*entry - center.at(k)), share * self.radius);
        }
        (direction, poles)
    }

    fn pull_in_unevenly(&self, mut z: PointMut, weights: Point) {
        let center = Spread::new(self.center.entries());
        let (mut direction, poles) = self.secular_terms(z.as_view(), weights);
        if root::secular(&mut direction, &poles) > 0.0 {
            direction
                .iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry = center.at(k) + self.radius * *entry);
            z.copy_from_slice(&direction);
        }
    }

    fn tangent(&self, z: Point, _: Point, weights: Point) -> Option<Derivative> {
        if self.radius == 0.0 {
            return Some(jacobian::zero());
        }
        let (mut normal, mut shares) = self.secular_terms(z, weights);
        let multiplier = root::secular(&mut normal, &shares);
        if multiplier == 0.0 {
            return Some(jacobian::identity(z.len()));
        }
        sweep::update(&mut shares, [], move |pole, []| pole / (pole + multiplier));
        Some(jacobian::with_row(jacobian::diagonal(shares), normal, Norm::Diagonal(&entries(weights))))
    }

    fn far_side(&self, cost: Point, mut vertex: PointMut) {
        let center = Spread::new(self.center.entries());
        let size = length(|| cost.iter().copied()).max(f64::MIN_POSITIVE);
        for (k, (entry, cost)) in vertex.iter_mut().zip(&cost).enumerate() {
            *entry = center.at(k) - cost / size * self.radius;
        }
    }
}

/// The 2-norm, in units of the largest entry so that no square overflows.
fn length<I: Iterator<Item = f64>>(entries: impl Fn() -> I) -> f64 {
    let unit = sweep::max_abs(entries()).max(f64::MIN_POSITIVE);
    unit * summation::total(entries().map(|entry| (entry / unit).powi(2))).sqrt()
}
