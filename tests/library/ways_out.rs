//! A user's own atom, operator and objective.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use sgp::prelude::*;

use crate::support::{assert_near, solved, solved_with};

#[derive(Clone)]
struct Cosh;

impl Atom for Cosh {
    fn value(&self, t: f64) -> f64 {
        t.cosh()
    }

    fn derivative(&self, t: f64) -> f64 {
        t.sinh()
    }
}

static APPLIED: AtomicU64 = AtomicU64::new(0);

/// Running sums, which counts its uses.
#[derive(Clone)]
struct Cumulative;

impl Operator for Cumulative {
    fn apply(&mut self, x: Point, mut out: PointMut) {
        APPLIED.fetch_add(1, Ordering::Relaxed);
        (0..x.len()).for_each(|i| out[i] = x.rows(0, i + 1).sum());
    }

    fn adjoint(&mut self, y: Point, mut out: PointMut) {
        (0..y.len()).for_each(|i| out[i] = y.rows_range(i..).sum());
    }
}

/// ‖x − centre‖², with a gradient that is right only for a twist of 0.
#[derive(Clone)]
struct Distance {
    centre: Arc<DVector<f64>>,
    twist: f64,
}

impl Objective for Distance {
    fn value(&mut self, x: Point) -> f64 {
        (x - &*self.centre).norm_squared()
    }

    fn gradient(&mut self, x: Point, mut gradient: PointMut) {
        gradient.copy_from(&((x - &*self.centre) * 2.0).add_scalar(self.twist));
    }
}

problem! {
    increments {
        data totals: Vector[n];
        let cosh: Atom = { Cosh };
        let running: Operator(Vector[n]) -> Vector[n] = { Cumulative };
        var x: Vector[n];
        minimize sum(cosh(3 * (running(x) - totals)));
    }
}

problem! {
    by_hand<twist: f64 = 0> {
        data centre: Vector[3];
        var x: Vector[2];
        var t: Scalar;
        minimize { Distance { centre: centre.clone().into(), twist } };
        subject to t >= 0;
    }
}

problem! {
    composed {
        data centre: Vector[n];
        let distance: Objective = { Distance { centre: centre.clone().into(), twist: 0.0 } };
        var x: Vector[n];
        maximize -ln(1 + distance(2 * x + 1));
    }
}

#[test]
fn a_backtrack_does_not_apply_the_operator() {
    let problem = Increments::builder().totals([1.0, 3.0, 2.0, 2.5]).build().unwrap();
    // The paper's stop test takes no Hessian products.
    let report = solved_with(&problem, &Options::paper().tolerance(1e-9));
    assert_near(report.solution.x.as_slice(), &[1.0, 2.0, -1.0, 0.5], 1e-5);
    assert!(report.evaluations.objective > report.evaluations.gradient, "this instance must backtrack");
    assert!(APPLIED.load(Ordering::Relaxed) <= report.evaluations.gradient);
}

#[test]
fn a_hand_written_objective_stands_alone_or_in_a_formula() {
    let alone = solved(ByHand::builder().centre([1.0, 2.0, -3.0]).build());
    assert_near(&[alone.x[0], alone.x[1], alone.t], &[1.0, 2.0, 0.0], 1e-6);
    assert_near(solved(Composed::builder().centre([3.0, 5.0]).build()).x.as_slice(), &[1.0, 2.0], 1e-5);
}

#[test]
fn a_wrong_gradient_stalls() {
    let problem = ByHand::builder()
        .centre([1.0, 2.0, 3.0])
        .start_x([1.0, 2.0])
        .start_t(3.0)
        .twist(1.0)
        .build()
        .unwrap();
    assert_eq!(sgp::solve(&problem, &Options::default()).unwrap().status, Status::Stalled);
}
