//! What the engine may, and may not, conclude from a constant Hessian.

use proptest::prelude::*;
use sgp::prelude::*;
use sgp::rules::Identity;

use crate::support::{Draws, assert_near, both_scalings, seeded, solved_with};

problem! {
    weighted_distance {
        data weights: Vector[n];
        data target: Vector[n];
        var x: Vector[n];
        minimize sum(hadamard(weights, (x - target)^2));
        subject to 0 <= x <= 2;
    }
}

#[test]
fn a_separable_quadratic_needs_no_step_to_learn_its_curvature() {
    let solve = |weights: [f64; 2], start: [f64; 2]| {
        let problem =
            WeightedDistance::builder().weights(weights).target([3.0, 1.0]).start_x(start).build().unwrap();
        solved_with(&problem, &Options::default().scaling(Identity::new()))
    };
    assert_eq!(solve([1.0, 5.0], [2.0, 1.0 + 1e-9]).iterations, 0);
    // The first step is tiny in both, though one start is far along a flat coordinate, and the other near a peak.
    assert_near(solve([1.0, 1e-9], [2.0, 0.5]).solution.x.as_slice(), &[2.0, 1.0], 1e-6);
    assert_near(solve([1.0, -1.0], [2.0, 1.0 + 1e-6]).solution.x.as_slice(), &[2.0, 2.0], 1e-6);
}

problem! {
    tied_by_index { var x: Vector[2]; minimize 1e9 * (x[0] - x[1])^2 + sum_squares(x - 1); }
}

problem! {
    tied_by_sum {
        data target: Vector[2];
        var x: Vector[2];
        minimize 1e9 * sum(x)^2 + sum_squares(x - target);
    }
}

#[test]
fn a_diagonal_says_nothing_of_a_valley_between_entries() {
    let options = Options::default().scaling(Identity::new());
    let by_index = TiedByIndex::builder().start_x([5.0, 5.0]).build().unwrap();
    assert_near(solved_with(&by_index, &options).solution.x.as_slice(), &[1.0, 1.0], 1e-5);
    let by_sum = TiedBySum::builder().target([1.0, -1.0]).start_x([5.0, -5.0]).build().unwrap();
    assert_near(solved_with(&by_sum, &options).solution.x.as_slice(), &[1.0, -1.0], 1e-5);
}

problem! {
    partly_linear {
        data weights: Vector[n];
        data pull: Vector[n];
        var x: Vector[n];
        minimize dot(weights, x^2) / 2 - dot(pull, x);
        subject to -1 <= x <= 1;
    }
}

#[test]
fn a_faint_slope_without_curvature_is_followed_to_its_bound() {
    let problem = PartlyLinear::builder()
        .weights([0.0, 1e6])
        .pull([1e-6, 3e5])
        .start_x([0.1, 0.3000001])
        .build()
        .unwrap();
    for options in both_scalings() {
        assert_near(solved_with(&problem, &options).solution.x.as_slice(), &[1.0, 0.3], 1e-6);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn linear_entries_among_curved_ones_are_solved(seed: u64) {
        let mut draws = Draws::new(seed);
        let weights = draws.vector(6).map(|v| if v > 0.0 { 10.0_f64.powf(3.0 * v) } else { 0.0 });
        let pull = draws.vector(6).zip_map(&draws.vector(6), |v, size| v * 10.0_f64.powf(2.0 * size - 1.0));
        let best = pull.zip_map(&weights, |pull, weight| (pull / weight).clamp(-1.0, 1.0));
        let problem = PartlyLinear::builder().weights(weights).pull(pull).build().unwrap();
        assert_near(solved_with(&problem, &Options::default()).solution.x.as_slice(), best.as_slice(), 1e-5);
    }
}

#[test]
fn the_value_does_not_drift_over_thousands_of_small_steps() {
    let (n, mut draws) = (20, Draws::new(1));
    let a =
        draws.matrix(2 * n, n) * DMatrix::from_fn(n, n, |i, j| f64::from(i == j) * 0.6_f64.powi(i as i32));
    let b = draws.matrix(2 * n, 1);
    let problem = sgp_statistics::LeastSquares::builder().a(&a).b(&b).build().unwrap();
    let options = Options::default().scaling(Identity::new()).tolerance(1e-15).max_iterations(5007);
    let report = sgp::solve(&problem, &options).unwrap();
    let exact = (a * &report.solution.x - b).norm_squared() / 2.0;
    assert!(report.iterations > 1000, "{report:?}");
    assert_near(&[report.objective / exact], &[1.0], 1e-14);
}
