//! Problems that only their curvature tells apart from solved ones: flat directions, saddles and plateaus.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sgp::Set;
use sgp::prelude::*;
use sgp::rules::{Identity, Jacobi, Lbfgs};

use crate::support::{Draws, assert_near, both_scalings, simplex_by_sorting, solved, solved_with};

problem! {
    squares { data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n]; minimize sum_squares(a * x - b) / 2; }
}

/// The simplex as a user would write it, with no derivative.
#[derive(Projector)]
#[projector(exact = Self::sort, unlisted)]
struct OwnSimplex;

impl OwnSimplex {
    fn sort(&self, mut z: PointMut) {
        let nearest = simplex_by_sorting(&z.iter().copied().collect::<Vec<_>>(), 1.0);
        z.copy_from_slice(&nearest);
    }
}

/// A perfect fit whose first and last columns differ by `apart`, and its solution, which lies on the simplex.
fn twins(seed: u64, n: usize, apart: f64, set: Set) -> (Squares, DVector<f64>) {
    let mut draws = Draws::new(seed);
    let (mut a, mut truth) = (draws.matrix(2 * n, n), draws.vector(n).add_scalar(2.0));
    a.set_column(0, &(a.column(n - 1) + draws.vector(2 * n) * apart));
    truth[0] = n as f64;
    truth /= truth.sum();
    (Squares::builder().b(&a * &truth).a(a).set_x(set).build().unwrap(), truth)
}

#[test]
fn two_nearly_equal_columns_are_told_apart() {
    let sets =
        || [Free::new().into(), NonNegative::new().into(), Simplex::new().into(), L2Ball::new().into()];
    // The larger face is left to conjugate gradients at first.
    for (seed, n, apart) in [(0, 3, 1e-3), (1, 6, 1e-5), (2, 10, 1e-4), (3, 300, 1e-4)] {
        for set in sets().into_iter().chain((n < 10 && apart > 1e-4).then(|| Set::from(OwnSimplex))) {
            let (problem, truth) = twins(seed, n, apart, set);
            assert!(
                (solved_with(&problem, &Options::default()).solution.x - &truth).norm()
                    <= 1e-5 * truth.norm()
            );
        }
    }
}

#[test]
fn named_rules_take_their_own_steps_and_claim_no_more_than_they_reached() {
    let base = Options::default().max_iterations(300);
    for set in [Set::from(Simplex::new()), OwnSimplex.into()] {
        for options in [
            base.clone().scaling(Identity::new()),
            base.clone().scaling(Jacobi::new()),
            base.clone().scaling(Lbfgs::new()),
        ] {
            let (problem, truth) = twins(4, 6, 1e-5, set.clone());
            let report = sgp::solve(&problem, &options).unwrap();
            assert!(!report.settings.newton_steps && report.settings.rules_since == 0);
            let error = (&report.solution.x - &truth).norm() / truth.norm();
            assert!(report.status != Status::Converged || error <= 1e-5, "{report:?}");
        }
    }
}

problem! {
    saturation {
        data t: Vector[m];
        data y: Vector[m];
        var b: Vector[2];
        minimize sum_squares(b[0] * (1 - exp(-b[1] * t)) - y);
    }
}

#[test]
fn a_fit_in_any_units_is_solved_in_every_entry_and_a_plateau_is_no_solution() {
    for (height, rate) in [(240.0, 5.5e-4), (1e-9, 1e7), (1e12, 1e-12)] {
        let t = DVector::from_fn(14, |i, _| (1.0 + i as f64) * 0.03 / rate);
        let y = t.map(|t| -height * (-rate * t).exp_m1());
        let from = |start: [f64; 2]| Saturation::builder().t(&t).y(&y).start_b(start).build();
        let b = solved(from([2.0 * height, 0.2 * rate])).b;
        assert_near(&[b[0] / height, b[1] / rate], &[1.0, 1.0], 1e-6);
        // At this rate the model is constant to 17 digits.
        for options in both_scalings() {
            let report =
                sgp::solve(&from([y.mean(), 1300.0 * rate]).unwrap(), &options.max_iterations(500)).unwrap();
            assert!(
                report.status != Status::Converged || report.objective < 1e-10 * y.norm_squared(),
                "{report:?}"
            );
        }
    }
}

problem! {
    softmax {
        data a: Matrix[m, n];
        data classes: Matrix[m, k];
        var w: Matrix[n, k];
        var bias: Vector[k];
        let each_sample: Vector[m] = 1;
        let each_class: Vector[k] = 1;
        let scores = a * w + each_sample * bias.t();
        minimize sum(ln(exp(scores) * each_class)) - dot(classes, scores) + sum_squares(w) / 2;
    }
}

#[test]
fn a_singular_hessian_with_no_slope_along_its_null_space_is_a_solution() {
    // With a constant feature the classes' shares decide the biases, but only up to their sum.
    let classes = DMatrix::from_fn(10, 3, |i, j| f64::from([0, 1, 1, 1, 2, 2, 2, 2, 2, 2][i] == j));
    let solution = solved(Softmax::builder().a(DMatrix::repeat(10, 1, 300.0)).classes(classes).build());
    assert_near(solution.w.as_slice(), &[0.0; 3], 1e-7);
    assert_near(
        solution.bias.add_scalar(-solution.bias[0]).as_slice(),
        &[0.0, 3.0_f64.ln(), 6.0_f64.ln()],
        1e-5,
    );
}

#[test]
fn columns_that_are_exactly_dependent_converge_without_drifting() {
    for (seed, m) in [(0, 4), (1, 12), (2, 200)] {
        // An intercept beside two dummies that add up to it.
        let (a, b) =
            (DMatrix::from_fn(m, 3, |i, j| f64::from(j == 2 || i % 2 == j)), Draws::new(seed).vector(m));
        let means = [0, 1].map(|first| b.iter().skip(first).step_by(2).sum::<f64>() / (m / 2) as f64);
        for set in [Set::from(Free::new()), L2Ball::new().radius(1e9).into()] {
            for options in both_scalings() {
                let problem = Squares::builder().a(&a).b(&b).set_x(set.clone()).build().unwrap();
                let x = solved_with(&problem, &options).solution.x;
                assert_near(&[x[0] + x[2], x[1] + x[2]], &means, 1e-6);
                assert!(x.norm() < 2.0, "{x}");
            }
        }
    }
}

#[test]
fn a_far_start_in_the_null_space_does_not_loosen_the_fit() {
    let mut draws = Draws::new(5);
    let (a, b) = (draws.matrix(3, 14), draws.vector(3));
    let problem = Squares::builder().a(a).b(&b).start_x(draws.vector(14) * 1e4).build().unwrap();
    for options in both_scalings() {
        assert!(solved_with(&problem, &options).objective < 1e-11 * b.norm_squared());
    }
}

macro_rules! small {
    ($($name:ident { $($statements:tt)* })*) => {$(problem! { $name { $($statements)* } })*};
}

small! {
    saddle { var x: Vector[2]; minimize x[0]^2 + (x[1]^2 - 1)^2; }
    corner { var x: Vector[2]; minimize x[0] * x[1]; subject to x >= 0; }
    trough { var x: Vector[2] = 1; minimize (x[0] - 3 * x[1])^2 + 1e-3 * x[0]; }
    rounded_zero { var x: Vector[2] = 1; minimize sum(exp(x + 0.1) - exp(0.1) * x + sin(x + 0.3) - cos(0.3) * x); }
    log_barrier { var x: Symmetric[2]; minimize trace(x) - logdet(x); subject to x in Psd::new(); }
    roots { var x: Vector[3]; maximize sum(sqrt(x)) - sum(x); subject to x >= 0; }
}

#[test]
fn a_saddle_is_left_but_curvature_that_the_set_blocks_is_none() {
    let x = solved(Saddle::builder().build()).x;
    assert_near(&[x[0], x[1].abs()], &[0.0, 1.0], 1e-6);
    let named = sgp::solve(&Saddle::builder().build().unwrap(), &Options::default().scaling(Identity::new()))
        .unwrap();
    assert_eq!(named.status, Status::Stalled);
    assert_eq!(solved(Corner::builder().build()).x.as_slice(), [0.0; 2]);
}

#[test]
fn a_slope_along_a_null_direction_is_never_lost_in_the_rounding_of_a_growing_point() {
    for options in both_scalings() {
        let report = sgp::solve(&Trough::builder().build().unwrap(), &options.max_iterations(3000)).unwrap();
        assert_ne!(report.status, Status::Converged, "{report:?}");
    }
}

#[test]
fn a_solution_that_is_zero_but_for_rounding_converges() {
    for options in both_scalings() {
        assert_near(
            solved_with(&RoundedZero::builder().build().unwrap(), &options).solution.x.as_slice(),
            &[0.0; 2],
            1e-12,
        );
    }
}

problem! {
    die {
        let pips: Vector[6] = { [1.0, 2.0, 3.0, 4.0, 5.0, 6.0] };
        var p: Vector[6] = 1 / 6;
        minimize kl_div(p, 1 / 6);
        subject to p in Simplex::new(), dot(pips, p) == 5.5;
    }
}

#[test]
fn a_start_on_the_edge_of_the_domain_moves_inwards() {
    // The probabilities of greatest entropy form a geometric sequence.
    let p = solved(Die::builder().build()).p;
    assert_near(&[1, 2, 3, 4].map(|k| p[k + 1] * p[k - 1] / (p[k] * p[k])), &[1.0; 4], 1e-5);
    assert_near(solved(LogBarrier::builder().build()).x.as_slice(), &[1.0, 0.0, 0.0, 1.0], 1e-6);
    assert_near(solved(Roots::builder().build()).x.as_slice(), &[0.25; 3], 1e-6);
}

problem! {
    raised<level: f64> {
        var x: Vector[4] = 30;
        minimize level + sum(i in 0..3, 1e4 * (x[i + 1] - x[i]^2)^2 + (1 - x[i])^2);
        subject to x >= 0;
    }
}

#[test]
fn a_constant_in_the_objective_does_not_change_the_answer() {
    for level in [0.0, -1e6, 1e9] {
        assert_near(solved(Raised::builder().level(level).build()).x.as_slice(), &[1.0; 4], 1e-5);
    }
}

problem! {
    form { data q: Symmetric[n]; var x: Vector[n]; minimize quad_form(x, q); subject to x in Simplex::new(); }
}

#[test]
fn the_gap_bounds_the_excess_at_any_status_but_only_of_a_convex_objective() {
    // Σ qᵢxᵢ² is least at 1 / Σ (1 / qᵢ).
    let form = |diagonal: [f64; 3]| {
        Form::builder().q(DMatrix::from_diagonal(&diagonal.to_vec().into())).build().unwrap()
    };
    for limit in [0, 1, 100] {
        let options = Options::default().scaling(Identity::new()).max_iterations(limit);
        let report = sgp::solve(&form([1.0, 2.0, 4.0]), &options).unwrap();
        assert!(report.gap.unwrap() >= report.objective - 4.0 / 7.0);
        assert_eq!(report.gap.unwrap() < 1e-5, report.status == Status::Converged);
    }
    assert_eq!(solved_with(&form([1.0, 2.0, -1e-3]), &Options::default()).gap, None);
    assert_eq!(solved_with(&twins(0, 3, 1.0, Free::new().into()).0, &Options::default()).gap, None);
}

#[test]
fn a_run_that_ends_uphill_returns_its_best_point() {
    let (problem, options) =
        (twins(6, 10, 0.1, Free::new().into()).0, Options::default().scaling(Identity::new()));
    let values: Vec<f64> =
        crate::support::traced(&problem, &options).iter().map(|row| row.objective).collect();
    let uphill = values.windows(2).position(|pair| pair[1] > 1.01 * pair[0]).unwrap();
    let report = sgp::solve(&problem, &options.max_iterations(uphill + 1)).unwrap();
    assert_eq!(report.status, Status::IterationLimit);
    assert_near(&[report.objective / values[uphill]], &[1.0], 1e-6);
}

/// Fails wherever it is called.
#[derive(Clone)]
struct Failing(Arc<AtomicBool>);

impl Objective for Failing {
    fn value(&mut self, _: Point) -> f64 {
        self.0.store(true, Ordering::Relaxed);
        f64::NAN
    }

    fn gradient(&mut self, _: Point, _: PointMut) {}
}

static FAILED: std::sync::LazyLock<Arc<AtomicBool>> = std::sync::LazyLock::new(Arc::default);

problem! {
    broken { var x: Vector[2]; minimize { Failing(FAILED.clone()) }; }
}

#[test]
fn a_callback_that_fails_ends_the_run_through_its_flag() {
    let report =
        sgp::solve(&Broken::builder().build().unwrap(), &Options::default().interrupt(FAILED.clone()))
            .unwrap();
    assert_eq!(report.status, Status::Interrupted);
}
