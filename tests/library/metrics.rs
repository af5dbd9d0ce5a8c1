//! Projection in a full metric, and the scalings that need it.

use sgp::prelude::*;
use sgp::rules::{AbbMin, Armijo, Bb1, Bb2, Identity, Lbfgs, LowRank, SplitGradient};
use sgp::{Set, Target};

use crate::catalogue::square_sets;
use crate::support::{Draws, assert_near, projected, projected_with, solved_with};

#[test]
fn every_set_meets_the_optimality_condition_and_definition_2_in_a_full_metric() {
    let mut draws = Draws::new(8);
    for set in square_sets() {
        let (z, root) = (draws.matrix(4, 4) * 2.0, draws.matrix(20, 16));
        let metric = root.tr_mul(&root) / 20.0;
        let pull = |w: &DMatrix<f64>| {
            DMatrix::from_column_slice(
                4,
                4,
                (&metric * DVector::from_column_slice((&z - w).as_slice())).as_slice(),
            )
        };
        // The minimiser is a fixed point of the Euclidean projected gradient step.
        let exact = projected(set.clone(), Target::new(&z).metric(&metric));
        assert_near(projected(set.clone(), &exact + pull(&exact)).as_slice(), exact.as_slice(), 1e-9);

        let from = projected(set.clone(), draws.matrix(4, 4));
        let target = Target::new(&z).metric(&metric).relative_to(&from);
        let w = projected_with(set.clone(), target, &Options::default().zeta(0.7));
        let [ours, best, start] = [&w, &exact, &from].map(|point| pull(point).dot(&(&z - point)));
        assert!(ours <= 0.7 * best + 0.3 * start + 1e-12, "{set}");
        assert_near(projected(set, &w).as_slice(), w.as_slice(), 1e-11);
    }
}

#[test]
fn a_metric_must_be_positive_definite_and_fit() {
    for (metric, expected) in
        [(DMatrix::from_element(2, 2, 1.0), "positive definite"), (DMatrix::identity(3, 3), "2×2")]
    {
        let error = sgp::project(Simplex::new(), Target::new([1.0, 2.0]).metric(metric), &Options::default());
        assert!(error.unwrap_err().to_string().contains(expected));
    }
}

problem! {
    fit {
        data a: Matrix[m, n];
        data b: Vector[m];
        var x: Vector[n];
        minimize sum_squares(a * x - b) / 2;
        subject to x >= 0;
    }
}

/// A user's set that knows nothing of metrics.
#[derive(Projector)]
#[projector(exact = |_, mut z| z.apply(|entry| *entry = entry.clamp(0.0, 0.8)), unlisted)]
struct Clipped;

#[test]
fn lbfgs_saves_most_iterations_on_any_set() {
    let mut draws = Draws::new(9);
    let a = draws.matrix(160, 80).add_scalar(1.0);
    let b = &a * draws.vector(80).map(|v| v.max(0.0)) + draws.vector(160) / 10.0;
    let sets: [Set; 3] =
        [NonNegative::new().into(), Clipped::new().into(), L2Ball::new().radius(4.0) & NonNegative::new()];
    for set in sets {
        let problem = Fit::builder().a(&a).b(&b).set_x(set.clone()).build().unwrap();
        let options = Options::default().step(Bb1::new()).line_search(Armijo::new());
        let [plain, scaled] = [options.clone().scaling(Identity::new()), options.scaling(Lbfgs::new())]
            .map(|options| solved_with(&problem, &options));
        assert_near(scaled.solution.x.as_slice(), plain.solution.x.as_slice(), 1e-4);
        assert!(
            4 * scaled.iterations < plain.iterations,
            "{set}: {} and {}",
            scaled.iterations,
            plain.iterations
        );
    }
}

#[test]
fn the_defaults_take_newton_steps_in_a_long_run_only() {
    // Fitting a polynomial in the monomials, whose Hessian has a condition number of 1e10.
    let a = DMatrix::from_fn(60, 8, |i, j| (i as f64 / 59.0).powi(j as i32));
    let truth = DVector::from_fn(8, |j, _| 1.0 + j as f64);
    let report = solved_with(&Fit::builder().b(&a * &truth).a(a).build().unwrap(), &Options::default());
    assert_near(report.solution.x.as_slice(), truth.as_slice(), 1e-4);
    assert!(report.settings.newton_steps && report.settings.rules_since > 0);

    let easy = Fit::builder().a(DMatrix::identity(2, 2)).b([1.0, 2.0]).build().unwrap();
    let settings = solved_with(&easy, &Options::default()).settings;
    assert_eq!((&settings.scaling[..], settings.rules_since, settings.newton_steps), ("jacobi", 0, false));
}

#[test]
fn low_rank_solves_an_ill_conditioned_fit_in_few_iterations_on_flat_and_curved_sets() {
    let a = DMatrix::from_fn(60, 8, |i, j| (i as f64 / 59.0).powi(j as i32));
    let truth = DVector::from_fn(8, |j, _| (j as f64 - 2.0).max(0.0));
    // A residual r with Aᵀr in the normal cone at the truth makes that the solution.
    let normals: [(Set, DVector<f64>); 2] = [
        (NonNegative::new().into(), truth.map(|entry| -1e-6 * f64::from(entry == 0.0))),
        (L2Ball::new().radius(truth.norm()).into(), &truth * 1e-7),
    ];
    for (set, normal) in normals {
        let residual = a.transpose().svd(true, true).solve(&normal, 0.0).unwrap();
        let problem = Fit::builder().b(&a * &truth + residual).a(&a).set_x(set).build().unwrap();
        let report = solved_with(&problem, &Options::default().scaling(LowRank::new()));
        assert_near(report.solution.x.as_slice(), truth.as_slice(), 1e-4);
        assert!(report.iterations < 30, "{}", report.iterations);
    }
}

#[test]
fn every_scaling_and_step_reach_a_solution_that_is_known_by_construction() {
    let mut draws = Draws::new(10);
    let (a, truth) = (draws.matrix(30, 10), draws.vector(10).map(|v| v.max(0.0)));
    let problem = Fit::builder().b(&a * &truth).a(a).start_x(vec![1.0; 10]).build().unwrap();
    let base = Options::default();
    for scaled in [
        base.clone().scaling(SplitGradient::new()),
        base.clone().scaling(LowRank::new().rank(4)),
        base.scaling(Lbfgs::new().memory(3)),
    ] {
        for options in [scaled.clone().step(Bb2::new()), scaled.clone().step(AbbMin::new()), scaled] {
            assert_near(solved_with(&problem, &options).solution.x.as_slice(), truth.as_slice(), 1e-5);
        }
    }
}

#[test]
fn an_ellipsoid_takes_weights_that_span_sixteen_decades() {
    // The light entry is free to make room, and the heavy ones then fit as they are: they only need
    // x₁² + x₁x₂ + x₂² + x₃² ≤ 1, whose root nearest to 5 is the answer.
    let shape = DMatrix::from_row_slice(3, 3, &[1.0, 0.5, 0.0, 0.5, 1.0, 0.0, 0.0, 0.0, 1.0]);
    let target = |z: [f64; 3]| Target::new(z).metric([1.0, 1e16, 1e16]);
    let root = -0.3 + (1.0_f64 - 0.75 * 0.36 - 0.16).sqrt();
    assert_near(
        projected(Ellipsoid::new(&shape), target([5.0, 0.6, 0.4])).as_slice(),
        &[root, 0.6, 0.4],
        1e-9,
    );
    // Beyond that room, the heavy entry stops at the ellipsoid's extent along its axis.
    let extent = 0.75_f64.sqrt().recip();
    let nearest = projected(Ellipsoid::new(&shape), target([5.0, 3.0, 0.0]));
    assert_near(nearest.as_slice(), &[-extent / 2.0, extent, 0.0], 1e-6);
}
