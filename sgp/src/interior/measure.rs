//! How far a point is from a solution, and the certificates that there is none. All is in the scaled units.

use super::cone::{dot, radius};
use super::system::System;
use super::{Program, Solution};
use crate::linalg::sweep;

/// A row or a column whose terms vanish counts as having this share of the mean size, which counts as at least this.
const FLOOR: f64 = 1e-4;
/// Where the objective's terms cancel, it counts as this share of them. If they vanish, it counts as this.
const CANCELLED: (f64, f64) = (1e-4, 1e-8);
/// A certificate holds if it rules out every point within this many times the size of the iterate and the data.
const REACH: f64 = 1e8;

/// The products at a point.
pub(super) struct Residuals {
    /// x, and then Ax.
    pub values: Vec<f64>,
    /// Px + q + Aᵀy, without the bounds' multipliers.
    pub slopes: Vec<f64>,
    /// The sums of the sizes of their terms.
    value_sizes: Vec<f64>,
    slope_sizes: Vec<f64>,
    /// ½xᵀPx and qᵀx.
    terms: [f64; 2],
}

impl Residuals {
    pub fn at(Program { hessian, linear, rows, .. }: &Program, x: &[f64], y: &[f64]) -> Self {
        let sizes = |v: &[f64]| v.iter().map(|entry| entry.abs()).collect::<Vec<f64>>();
        let (mut slopes, mut slope_sizes, mut terms) =
            (linear.clone(), sizes(linear), [0.0, sweep::dot(linear, x)]);
        for i in 0..hessian.height() {
            let (value, size) = hessian.dot(i, x);
            (slopes[i], slope_sizes[i]) = (slopes[i] + value, slope_sizes[i] + size);
            terms[0] += 0.5 * x[i] * value;
        }
        let (mut values, mut value_sizes) = (x.to_vec(), sizes(x));
        for (i, &y) in y[x.len()..].iter().enumerate() {
            let (mut sum, mut size) = (0.0, 0.0);
            for (j, a) in rows.row(i) {
                (sum, size) = (sum + a * x[j], size + (a * x[j]).abs());
                slopes[j] += a * y;
                slope_sizes[j] += (a * y).abs();
            }
            values.push(sum);
            value_sizes.push(size);
        }
        Self { values, slopes, value_sizes, slope_sizes, terms }
    }

    /// The largest of the relative residuals and the relative gap. No multiplier may point at an open side.
    pub fn error(&self, system: &System, x: &[f64], y: &[f64]) -> f64 {
        let (program, n, mut worst, mut gap) = (system.program, x.len(), 0.0_f64, 0.0);
        let [least_value, least_slope] = [&self.value_sizes, &self.slope_sizes]
            .map(|sizes| FLOOR * (sizes.iter().sum::<f64>() / sizes.len() as f64).max(FLOOR));
        let mut note = |residual: f64, size: f64| worst = worst.max(residual / size);
        for (k, (&[lower, upper], &value)) in system.limits.iter().zip(&self.values).enumerate() {
            note((lower - value).max(value - upper), self.value_sizes[k] + least_value);
            if y[k] != 0.0 && (lower.is_finite() || upper.is_finite()) {
                gap += (y[k] * (value - if y[k] > 0.0 { upper } else { lower })).abs();
            }
        }
        let mut slack = Vec::new();
        for rows in &program.cones {
            let nodes = n + rows.start..n + rows.end;
            slack.clear();
            slack.extend(rows.clone().map(|i| self.values[n + i] - program.sides[i][0]));
            let excess = (radius(&slack) - slack[0]).max(0.0);
            note(
                excess,
                sweep::max_abs(self.value_sizes[nodes.clone()].iter().copied())
                    + slack[0].abs()
                    + least_value,
            );
            gap += dot(&y[nodes.clone()], &slack).abs() + (y[nodes.start] * excess).abs();
        }
        for j in 0..n {
            note((self.slopes[j] + y[j]).abs(), self.slope_sizes[j] + least_slope);
            gap += ((self.slopes[j] + y[j]) * x[j]).abs();
        }
        let ([curved, linear], constant) = (self.terms, program.constant);
        let size = curved.abs() + linear.abs();
        let size = (curved + linear + constant).abs().max(CANCELLED.0 * size).min(size) + CANCELLED.1;
        if gap.is_finite() { worst.max(gap / size) } else { f64::INFINITY }
    }

    /// Whether only the constraints hold, to this accuracy.
    pub fn is_feasible(&self, system: &System, accuracy: f64) -> bool {
        let ([slopes, zeros], n) =
            ([self.slopes.len(), self.values.len()].map(|len| vec![0.0; len]), self.slopes.len());
        let (values, value_sizes) = (self.values.clone(), self.value_sizes.clone());
        let bare = Self { values, value_sizes, slope_sizes: slopes.clone(), slopes, terms: self.terms };
        bare.error(system, &self.values[..n], &zeros) <= accuracy
    }
}

impl Solution {
    pub(super) fn measured(system: &System, x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { error: Residuals::at(system.program, &x, &y).error(system, &x, &y), x, y }
    }
}

/// Whether these multipliers of the rows prove that no point is feasible, by Farkas's lemma.
pub(super) fn proves_empty(system: &System, x: &[f64], rows: &[f64]) -> bool {
    let (program, n, mut y) = (system.program, x.len(), rows.to_vec());
    let (mut support, mut terms) = (0.0, 0.0);
    let mut add = |term: f64| (support, terms) = (support + term, terms + term.abs());
    for cone in &program.cones {
        y[cone.start] = y[cone.start].min(-radius(&y[cone.clone()]));
        cone.clone().for_each(|i| add(y[i] * program.sides[i][0]));
    }
    let mut is_in_cone = vec![false; y.len()];
    program.cones.iter().for_each(|cone| is_in_cone[cone.clone()].fill(true));
    for (i, y) in y.iter_mut().enumerate().filter(|(i, _)| !is_in_cone[*i]) {
        let side = program.sides[i][usize::from(*y > 0.0)];
        if side.is_finite() { add(*y * side) } else { *y = 0.0 }
    }
    let (mut pull, mut unmet) = (vec![0.0; n], 0.0);
    program.rows.entries().for_each(|(i, j, a)| pull[j] += a * y[i]);
    for ((pull, bounds), x) in pull.into_iter().zip(&program.bounds).zip(x) {
        let (reach, side) = (REACH * (1.0 + x.abs()), bounds[usize::from(pull < 0.0)]);
        if side.abs() < reach { add(-pull * side) } else { unmet += pull.abs() * reach }
    }
    support + unmet + terms / REACH < 0.0
}

/// Whether the objective falls along this direction, which has no curvature and tightens no constraint.
pub(super) fn is_ray(system: &System, direction: &[f64]) -> bool {
    let (program, n) = (system.program, direction.len());
    let [slope, terms] = sweep::sums([&program.linear, direction], |[q, d]| [q * d, (q * d).abs()]);
    if slope.is_nan() || slope >= -terms / REACH.sqrt() {
        return false;
    }
    let allowed = (-slope).min(sweep::largest(direction)) / REACH;
    let value = |k: usize| if k < n { direction[k] } else { program.rows.dot(k - n, direction).0 };
    let is_open = |(k, &[lower, upper]): (usize, &[f64; 2])| {
        let value = value(k);
        (lower.is_infinite() || value >= -allowed) && (upper.is_infinite() || value <= allowed)
    };
    let is_inside = |rows: &std::ops::Range<usize>| {
        let image: Vec<f64> = rows.clone().map(|i| value(n + i)).collect();
        radius(&image) - image[0] <= allowed
    };
    // A curvature that is merely small still ends the ray, so each row is judged by its own entries.
    let is_flat = |i: usize| {
        let own = sweep::max_abs(program.hessian.row(i).map(|(_, entry)| entry));
        program.hessian.dot(i, direction).0.abs() <= allowed * own.min(1.0) / REACH.sqrt()
    };
    system.limits.iter().enumerate().all(is_open)
        && program.cones.iter().all(is_inside)
        && (0..program.hessian.height()).all(is_flat)
}
