//! The long way in from a start that is far from any solution.

use sgp::prelude::*;
use sgp::rules::{Identity, Lbfgs, Max};

use crate::support::{assert_near, solved_with, traced};

problem! {
    far_start {
        data pull: Vector[n];
        var x: Vector[n] = 1e6;
        minimize sum(i in 0..n, x[i]^4 / 4 - pull[i] * x[i]) + 100;
        subject to x >= 0;
    }
}

#[test]
fn a_start_that_is_far_too_large_costs_few_iterations() {
    // Taking a third off x at each step, as Newton's method does here, would need 33 to reach its size.
    let report =
        solved_with(&FarStart::builder().pull([1.0, 8.0, -1.0]).build().unwrap(), &Options::default());
    assert_near(report.solution.x.as_slice(), &[1.0, 2.0, 0.0], 1e-5);
    assert!(report.iterations < 33, "{}", report.iterations);
}

#[test]
fn a_leap_towards_the_origin_is_an_ordinary_row_of_the_trace() {
    let problem = FarStart::builder().pull([1.0, 8.0, -1.0]).build().unwrap();
    let rows = traced(&problem, &Options::default());
    let (first, tau) = (&rows[0], rows[0].tau.unwrap());
    let value = |x: f64| 0.75 * x.powi(4) - 8.0 * x + 100.0;
    assert_near(&[first.objective / value(1e6), first.slope / -(3e24 - 8e6)], &[1.0, 1.0], 1e-14);
    assert!(first.projection_work == 0 && tau > 0.999);
    assert!((rows[1].objective / value((1.0 - tau) * 1e6) - 1.0).abs() < 1e-9);

    let unmoved = sgp::solve(&problem, &Options::default().max_iterations(0)).unwrap();
    assert_eq!(unmoved.solution.x.as_slice(), [1e6; 3]);
}

#[test]
fn a_long_crawl_ends_at_the_value_that_lbfgs_finds() {
    for (n, m, seed) in [(3, 5, 2), (4, 8, 2)] {
        let valley = sgp_paper::PaperSdd::builder().n(n).m(m).c(1e5).seed(seed).build().unwrap();
        let least = solved_with(&valley, &Options::default().scaling(Lbfgs::new())).objective;
        assert!(solved_with(&valley, &Options::default()).objective < least * (1.0 + 1e-8), "order {n}");
    }
}

problem! {
    parabola { var x: Scalar = 101; minimize (x - 1)^2; }
}

step_rule! {
    /// On that parabola it lands near the solution, jumps far away, and comes back by a hundredth at a time.
    wayward(secant) { [0.49999, 4e4].get(secant.iteration).copied().unwrap_or(0.005) }
}

#[test]
fn the_way_back_to_a_point_that_slack_gave_up_is_no_stall() {
    let options = Options::default().step(Wayward::new()).line_search(Max::new()).scaling(Identity::new());
    let report = solved_with(&Parabola::builder().build().unwrap(), &options);
    assert!((report.solution.x - 1.0).abs() < 1e-5 && report.iterations > 1000, "{report:?}");
}

/// Far out, the loss is linear but for its kinks, and the Hessian's diagonal all but underflows.
#[test]
fn a_loss_with_no_curvature_left_stays_finite_and_obeys_the_line_search() {
    for (seed, size) in [(0, 1e10), (1, 1e8), (5, 1e10), (6, 1e6)] {
        let builder = || sgp_statistics::Logistic::builder().seed(seed).intercept(false).set_w(Free::new());
        let least = solved_with(&builder().build().unwrap(), &Options::default()).objective;
        let far = builder().start_w([size, -size, size, -size, size]).build().unwrap();
        let rows = traced(&far, &Options::default());
        for (row, next) in rows.iter().zip(&rows[1..]) {
            let limit = row.objective + row.slack + 1e-4 * row.tau.unwrap() * row.slope;
            assert!(next.objective <= limit + 1e-9 * (row.objective + row.slack), "seed {seed}: {row:?}");
        }
        assert!(rows[rows.len() - 1].objective < least * (1.0 + 1e-9), "seed {seed}");
    }
}
