//! Units in which a program's matrices, sides and costs are all about 1. They are powers of 2, and so exact.

use super::{Program, Solution};
use crate::linalg::sweep;

/// The passes of Ruiz's equilibration: on the rows alone, and then with the Hessian.
const PASSES: (usize, usize) = (2, 4);
/// A side below this share of the mean one is 0 but for rounding.
const ROUNDING: f64 = 1e-14;

pub(super) struct Scaling {
    /// A variable is this many times its scaled self, and so is a row.
    units: Vec<f64>,
    /// So is the objective.
    cost: f64,
}

/// The nearest power of 2, or 1 for a size that says nothing.
fn rounded(size: f64) -> f64 {
    if size.is_normal() {
        f64::from_bits((size * std::f64::consts::SQRT_2).to_bits() >> 52 << 52)
    } else {
        1.0
    }
}

/// The mean of the sizes that are finite and not 0, or NaN.
fn mean(sizes: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        sizes.filter(|size| size.is_normal()).fold((0.0, 0.0), |(sum, n), size| (sum + size.abs(), n + 1.0));
    sum / count
}

impl Scaling {
    pub fn of(program: &Program) -> (Self, Program) {
        let (n, mut scaled) = (program.bounds.len(), program.clone());
        let mut this = Self { units: vec![1.0; n + program.sides.len()], cost: 1.0 };
        for pass in 0..PASSES.0 + PASSES.1 {
            if pass == PASSES.0 {
                let curvature = mean(curvatures(&scaled));
                this.divide_cost(&mut scaled, rounded(curvature));
            }
            this.equilibrate(&mut scaled, pass >= PASSES.0);
        }
        let limits = || program.bounds.iter().chain(&program.sides).zip(&this.units);
        let costs = |this: &Self| -> Vec<f64> {
            program.linear.iter().zip(&this.units).map(|(cost, unit)| cost * unit / this.cost).collect()
        };
        // The constraints that the origin breaks tell the size of x, unless by mere rounding. Others may be far away.
        let sides: Vec<f64> =
            limits().flat_map(|(sides, unit)| sides.map(|side| side.abs() / unit)).collect();
        let rounding = ROUNDING * mean(sides.iter().copied());
        let broken = limits().map(|(&[lower, upper], unit)| lower.max(-upper) / unit);
        let forced = mean(broken.filter(|excess| *excess > rounding));
        let sides: Vec<f64> = sides.into_iter().filter(|side| *side > rounding).collect();
        let (slope, curvature) = (mean(costs(&this).into_iter()), mean(curvatures(&scaled)));
        // So does the free minimiser, if every variable has curvature.
        let is_curved = curvatures(&scaled).filter(|own| *own > 0.0).count() == n;
        let reach = if is_curved || sides.iter().all(|side| !side.is_normal()) {
            slope / curvature
        } else {
            f64::NAN
        };
        let size = rounded(if forced.is_normal() { forced } else { sweep::median(&sides).min(reach) });
        this.units.iter_mut().for_each(|unit| *unit *= size);
        scaled.hessian.scale(&vec![size; n], &vec![size; n]);
        this.divide_cost(&mut scaled, rounded((slope * size).max(curvature * size * size)));

        (scaled.linear, scaled.constant) = (costs(&this), program.constant / this.cost);
        for (limits, unit) in scaled.bounds.iter_mut().chain(&mut scaled.sides).zip(&this.units) {
            *limits = limits.map(|side| side / unit);
        }
        (this, scaled)
    }

    fn divide_cost(&mut self, program: &mut Program, by: f64) {
        let n = program.bounds.len();
        program.hessian.scale(&vec![by.recip(); n], &vec![1.0; n]);
        self.cost *= by;
    }

    fn equilibrate(&mut self, program: &mut Program, has_hessian: bool) {
        let (n, mut sizes) = (program.bounds.len(), vec![0.0_f64; self.units.len()]);
        if has_hessian {
            sizes.iter_mut().zip(curvatures(program)).for_each(|(size, curvature)| *size = curvature);
        }
        let (columns, rows) = sizes.split_at_mut(n);
        for (i, own) in rows.iter_mut().enumerate() {
            for (j, value) in program.rows.row(i) {
                *own = if value.abs() > *own { value.abs() } else { *own };
                columns[j] = if value.abs() > columns[j] { value.abs() } else { columns[j] };
            }
        }
        for cone in &program.cones {
            let largest = sweep::largest(&rows[cone.clone()]);
            rows[cone.clone()].fill(largest);
        }
        sizes.iter_mut().for_each(|size| *size = rounded(size.sqrt()).recip());
        let (columns, rows) = sizes.split_at(n);
        program.rows.scale(rows, columns);
        program.hessian.scale(columns, columns);
        self.units.iter_mut().zip(&sizes).enumerate().for_each(|(k, (unit, factor))| {
            *unit = if k < n { *unit * factor } else { *unit / factor };
        });
    }

    pub fn applied(&self, mut solution: Solution) -> Solution {
        solution.x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x /= unit);
        solution.y.iter_mut().zip(&self.units).for_each(|(y, unit)| *y *= unit / self.cost);
        solution
    }

    pub fn undone(&self, mut solution: Solution) -> Solution {
        solution.x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x *= unit);
        solution.y.iter_mut().zip(&self.units).for_each(|(y, unit)| *y *= self.cost / unit);
        solution
    }

    /// Applies a map from scaled slopes to scaled steps.
    pub fn around(&self, v: &mut [f64], map: impl FnOnce(&mut [f64])) {
        v.iter_mut().zip(&self.units).for_each(|(v, unit)| *v *= unit / self.cost);
        map(v);
        v.iter_mut().zip(&self.units).for_each(|(v, unit)| *v *= unit);
    }
}

/// The largest entry in each row of the Hessian.
fn curvatures(Program { hessian, .. }: &Program) -> impl Iterator<Item = f64> {
    (0..hessian.height())
        .map(|i| hessian.row(i).fold(0.0, |largest: f64, (_, value)| largest.max(value.abs())))
}
