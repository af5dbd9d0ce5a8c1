//! A linear map with no matrix, and an atom of your own: a robust fit to running totals.

use sgp::prelude::*;

#[derive(Clone)]
struct RunningTotal;

impl Operator for RunningTotal {
    fn apply(&mut self, x: Point, mut out: PointMut) {
        out.copy_from(&x);
        (1..x.len()).for_each(|i| out[i] += out[i - 1]);
    }

    fn adjoint(&mut self, y: Point, mut out: PointMut) {
        out.copy_from(&y);
        (1..y.len()).rev().for_each(|i| out[i - 1] += out[i]);
    }
}

#[derive(Clone)]
struct Cauchy;

impl Atom for Cauchy {
    fn value(&self, t: f64) -> f64 {
        (t * t).ln_1p()
    }

    fn derivative(&self, t: f64) -> f64 {
        2.0 * t / (1.0 + t * t)
    }
}

problem! {
    /// Daily amounts, from meter readings of which some are wrong.
    daily {
        data readings: Vector[n];
        let total: Operator(Vector[n]) -> Vector[n] = { RunningTotal };
        let loss: Atom = { Cauchy };
        var amounts: Vector[n] = 1;
        minimize sum(loss(total(amounts) - readings)) + sum_squares(amounts - mean(amounts)) / 10;
        subject to amounts >= 0;
    }
}

fn main() -> Result<(), sgp::Error> {
    let problem = Daily::builder().readings([1.0, 2.1, 2.9, 40.0, 5.0, 6.2]).build()?;
    let report = sgp::solve(&problem, &Options::default())?;
    println!("{}: {:.2?}", report.status, report.solution.amounts.as_slice());
    Ok(())
}
