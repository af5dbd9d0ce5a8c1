//! Three mistakes that compile, and that `check` catches.
//!
//! `cargo run --release --example faulty -- check overshoot`

use sgp::prelude::*;

sgp::main!();

/// Lands in the unit ball, but not at the nearest point.
#[derive(Projector)]
#[projector(exact = |_, mut z| z /= z.norm_squared().max(1.0))]
struct Overshoot;

/// Maximises the cost that an oracle must minimise.
#[derive(Projector)]
#[projector(oracle = |_, cost, mut vertex| vertex.copy_from(&cost.map(f64::signum)))]
struct Backwards;

/// ‖x‖², with the factor 2 missing from its gradient.
#[derive(Clone)]
struct Squares;

impl Objective for Squares {
    fn value(&mut self, x: Point) -> f64 {
        x.norm_squared()
    }

    fn gradient(&mut self, x: Point, mut gradient: PointMut) {
        gradient.copy_from(&x);
    }
}

problem! {
    /// Has half of its gradient.
    halved {
        var x: Vector[5];
        minimize { Squares };
    }
}
