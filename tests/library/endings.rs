//! `converged` means solved, and every other ending has its own status.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use proptest::prelude::*;
use sgp::parts::{Halt, Projected, Projection, Request};
use sgp::prelude::*;
use sgp::rules::Identity;

use crate::support::{Draws, assert_near, both_scalings, seeded, solved_with};

problem! {
    fit {
        data a: Matrix[m, n];
        data b: Vector[m];
        var x: Vector[n];
        minimize sum_squares(a * x - b) / 2;
        subject to x >= 0;
    }
}

step_rule! {
    crawl(_secant) { 1e-10 }
}

/// A system whose solution is known: the residual is chosen to meet the optimality conditions.
fn planted(seed: u64) -> (DMatrix<f64>, DVector<f64>, DVector<f64>) {
    planted_of_size(seed, 30, 10)
}

fn planted_of_size(seed: u64, m: usize, n: usize) -> (DMatrix<f64>, DVector<f64>, DVector<f64>) {
    let mut draws = Draws::new(seed);
    let (a, signed) = (draws.matrix(m, n), draws.vector(n));
    let (best, gradient) = (signed.map(|v| v.max(0.0)), signed.map(|v| (-v).max(0.0)));
    let residual = &a * a.tr_mul(&a).cholesky().unwrap().solve(&gradient);
    (a.clone(), a * &best - residual, best)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn units_and_starts_do_not_change_the_answer(seed: u64, a_unit in -40..40, b_unit in -40..40, start in -12..12) {
        let ((a, b, best), a_unit, b_unit) = (planted(seed), 10.0_f64.powi(a_unit), 10.0_f64.powi(b_unit));
        let unit = b_unit / a_unit;
        for start in [DVector::zeros(10), &best * unit, DVector::from_element(10, 10.0_f64.powi(start) * unit)] {
            let problem = Fit::builder().a(&a * a_unit).b(&b * b_unit).start_x(start).build().unwrap();
            for options in both_scalings() {
                assert_near((solved_with(&problem, &options).solution.x / unit).as_slice(), best.as_slice(), 1e-5);
            }
        }
    }

    #[test]
    fn columns_in_different_units_are_solved(seed: u64) {
        let ((a, b, best), units) = (planted(seed), Draws::new(!seed).vector(10).map(|v| 10.0_f64.powf(7.0 * v)));
        let (problem, best) = (Fit::builder().a(a * DMatrix::from_diagonal(&units)).b(b).build().unwrap(), best.component_div(&units));
        prop_assert!((solved_with(&problem, &Options::default()).solution.x - &best).norm() <= 1e-5 * best.norm());
        let unscaled = sgp::solve(&problem, &Options::default().scaling(Identity::new()).max_iterations(2000)).unwrap();
        prop_assert!(unscaled.status != Status::Converged || (unscaled.solution.x - &best).norm() <= 1e-5 * best.norm());
    }

    #[test]
    fn no_setting_makes_a_false_success(seed: u64) {
        let (a, b, best) = planted(seed);
        let problem = Fit::builder().a(a).b(b).start_x([1.0; 10]).build().unwrap();
        let base = Options::default().scaling(Identity::new()).max_iterations(500);
        for options in [base.clone().step(Crawl::new()), base.clone().zeta(1e-6), base.tolerance(1e-300)] {
            let report = sgp::solve(&problem, &options).unwrap();
            prop_assert!(report.status != Status::Converged || (report.solution.x - &best).norm() < 1e-5);
        }
    }
}

macro_rules! small {
    ($($name:ident { $($statements:tt)* })*) => {$(
        problem! { $name { var x: Vector[3] = 1; $($statements)* } }
    )*};
}

small! {
    quartic { minimize sum(x^4); }
    offset_bowl { minimize 5 + sum(i in 0..3, (i + 1) * (exp(x[i]) - x[i])); }
    flat { minimize 0 * sum(x); subject to sum(x) == 1; }
    linear { minimize x[0] + 2 * x[1] + 3 * x[2]; subject to x >= 0, sum(x) == 1; }
    linear_on_a_ball { minimize 3 * x[0] - 4 * x[1]; subject to norm2(x) <= 1; }
    barrier { minimize sum(100 * x - ln(x)); }
    root { minimize sum(10 * x - sqrt(x)); subject to x >= 0; }
    cancelling { minimize sum((1e4 + x)^2 - 2e4 * x - 1e8) + sum(i in 0..3, 10^i * (x[i] - 2)^2) - 13.3 + sum(sin(x - x)); }
    entropy { minimize sum(i in 0..3, x[i] * (ln(x[i]) + 4 * i)); subject to x >= 1e-14, sum(x) == 1; }
    plateau { minimize sum(softplus(90 * x - 1) + softplus(-90 * x - 1)); }
    power_of_zero { let t: Vector[3] = { [0.0, 2.0, 3.0] }; minimize sum_squares(t^x - t^1.5) + (x[0] - 2)^2; }
    saturated { let a: Vector[3] = { [1.0, 1.0, -800.0] }; minimize sum_squares(1 / (1 + exp(-hadamard(a, x))) - 0.5) + (x[2] - 1)^2; }
    switched_off { let a: Vector[3] = { [0.0, 4.0, 16.0] }; minimize sum(x - sqrt(hadamard(a, x))); subject to x >= 0.1; }
    downhill { minimize sum(x); subject to x <= 1; }
    dome { maximize sum_squares(x); }
    undefined { minimize sum(ln(x - 2)); }
    contradictory { minimize sum(x); subject to x >= 1, sum(x) <= 2; }
}

#[test]
fn awkward_minima_are_found() {
    macro_rules! check {
        ($($problem:ident => $expected:expr),*) => {$(
            for options in both_scalings() {
                let x = solved_with(&$problem::builder().build().unwrap(), &options).solution.x;
                assert_near(x.as_slice(), &$expected, 1e-5 * x.norm().max(1e-7));
            }
        )*};
    }
    check!(
        Quartic => [0.0; 3], OffsetBowl => [0.0; 3], Flat => [1.0 / 3.0; 3], Linear => [1.0, 0.0, 0.0],
        LinearOnABall => [-0.6, 0.8, 0.0], Barrier => [0.01; 3], Root => [0.0025; 3],
        Entropy => [1.0, 0.018315639, 0.000335463].map(|v| v / 1.018651102), Plateau => [0.0; 3],
        PowerOfZero => [2.0, 1.5, 1.5], Saturated => [0.0, 0.0, 1.0], SwitchedOff => [0.1, 1.0, 4.0],
        Cancelling => [1.0, 20.0 / 11.0, 200.0 / 101.0]
    );
}

problem! {
    uneven {
        data curvatures: Vector[n];
        data truth: Vector[n];
        var x: Vector[n];
        minimize dot(curvatures, sqrt(1 + (x - truth)^2));
    }
}

#[test]
fn the_tolerance_bounds_the_error_when_single_steps_hide_the_flat_directions() {
    for seed in 0..5 {
        let mut draws = Draws::new(seed);
        let (curvatures, truth) = (draws.vector(40).map(|v| 100.0_f64.powf(v)), draws.vector(40));
        let problem = Uneven::builder().curvatures(curvatures).truth(&truth).build().unwrap();
        let x = solved_with(&problem, &Options::default().scaling(Identity::new())).solution.x;
        assert!((x - &truth).norm() <= 2e-6 * truth.norm());
    }
}

#[test]
fn switching_to_the_gram_matrix_midway_keeps_the_answer() {
    let (a, b, best) = planted_of_size(1, 300, 260);
    let report = solved_with(&Fit::builder().a(a).b(b).build().unwrap(), &Options::default());
    assert!(report.iterations > 20);
    assert_near(report.solution.x.as_slice(), best.as_slice(), 1e-5);
}

problem! {
    decay<amplitude: f64> {
        let t: Vector[20] = { (0..20).map(|i| f64::from(i) / 5.0).collect::<Vec<_>>() };
        var size: Scalar = amplitude;
        var rate: Scalar = 1;
        minimize sum_squares(size * exp(-rate * t) - amplitude * exp(-1.5 * t));
    }
}

problem! {
    lopsided {
        var large: Scalar;
        var small: Scalar;
        minimize (large - 1e8)^2 + exp(small) - 5 * small;
    }
}

#[test]
fn a_small_variable_beside_a_large_one_is_not_overlooked() {
    for amplitude in [1.0, 1e3, 1e6, 1e8] {
        let report =
            sgp::solve(&Decay::builder().amplitude(amplitude).build().unwrap(), &Options::default()).unwrap();
        assert!(report.status == Status::Converged || amplitude > 1e3, "{report:?}");
        assert!(
            report.status != Status::Converged || (report.solution.rate - 1.5).abs() < 1e-5,
            "{report:?}"
        );
    }
    for options in both_scalings() {
        assert_near(
            &[solved_with(&Lopsided::builder().build().unwrap(), &options).solution.small],
            &[5.0_f64.ln()],
            1e-5,
        );
    }
}

#[test]
fn one_stiff_column_does_not_hide_the_others() {
    for (seed, unit) in (0..6).zip([1e3, 1e4, 1e6].into_iter().cycle()) {
        let mut draws = Draws::new(seed);
        let (mut a, b) = (draws.matrix(20, 10), draws.matrix(20, 10));
        a.column_mut(0).scale_mut(unit);
        let problem = sgp_paper::PaperSpectrahedron::builder().a(&a).b(&b).c(0.0).build().unwrap();
        let report = sgp::solve(&problem, &Options::default().max_iterations(60)).unwrap();
        // On a convex problem, the Frank-Wolfe gap bounds how far f is from its least value.
        let (x, mut gradient) = (&report.solution.x, DMatrix::zeros(10, 10));
        problem.model().function().value_and_gradient(x.as_slice(), gradient.as_mut_slice()).unwrap();
        let gap = gradient.dot(x) - gradient.symmetric_eigenvalues().min();
        assert!(report.status != Status::Converged || gap <= 1e-3 * report.objective, "{seed}: {gap}");

        let problem = sgp_paper::PaperSdd::builder().a(a).b(b).build().unwrap();
        assert_eq!(sgp::solve(&problem, &Options::default()).unwrap().status, Status::Converged);
    }
}

#[test]
fn a_perfect_fit_reports_its_objective_to_full_accuracy() {
    let a = Draws::new(1).matrix(30, 10);
    let b = &a * DVector::from_element(10, 1e3);
    let report = solved_with(&Fit::builder().a(&a).b(&b).build().unwrap(), &Options::default());
    let direct = (a * report.solution.x - b).norm_squared() / 2.0;
    assert!((report.objective - direct).abs() <= 1e-6 * direct + 1e-20);
}

#[test]
fn each_failure_has_its_status() {
    fn status(problem: Result<impl Problem, sgp::Error>, options: Options) -> Status {
        sgp::solve(&problem.unwrap(), &options).unwrap().status
    }
    assert_eq!(status(Downhill::builder().build(), Options::default()), Status::Unbounded);
    assert_eq!(status(Dome::builder().build(), Options::default()), Status::Unbounded);
    assert_eq!(status(Undefined::builder().build(), Options::default()), Status::NonFinite);
    assert_eq!(status(Contradictory::builder().build(), Options::default()), Status::Infeasible);
    assert_eq!(
        status(Barrier::builder().build(), Options::default().max_iterations(0)),
        Status::IterationLimit
    );
    assert_eq!(
        status(Barrier::builder().build(), Options::default().time_limit(Duration::ZERO)),
        Status::TimeLimit
    );
    let (a, b, _) = planted(0);
    assert_eq!(
        status(Fit::builder().a(a).b(b).build(), Options::default().tolerance(1e-30)),
        Status::Stalled
    );
}

#[test]
fn a_line_through_timestamps_is_solved_or_not_called_so() {
    let noise = Draws::new(4).vector(50);
    let b = DVector::from_fn(50, |i, _| 3.0 + 0.5 * i as f64 + noise[i]);
    // The residual does not depend on where time starts, so the centred fit gives the least one.
    let (time, centred) = (DVector::from_fn(50, |i, _| i as f64 - 24.5), b.add_scalar(-b.mean()));
    let least = (centred.norm_squared() - time.dot(&centred).powi(2) / time.norm_squared()) / 2.0;
    for (epoch, must_converge) in [(2e3, true), (1e6, false), (1.7e9, false)] {
        let a = DMatrix::from_fn(50, 2, |i, j| if j == 0 { 1.0 } else { epoch + i as f64 });
        let problem = Fit::builder().a(a).b(&b).set_x(Free::new()).build().unwrap();
        let report = sgp::solve(&problem, &Options::default().max_iterations(3000)).unwrap();
        let is_converged = report.status == Status::Converged;
        assert!(is_converged || !must_converge);
        assert!(!is_converged || report.objective <= least * (1.0 + 1e-6), "{epoch}: {}", report.objective);
    }
}

#[test]
fn a_crawl_along_a_narrow_curved_valley_is_not_called_solved() {
    for seed in [132034015060986, 1, 2] {
        let valley = |c: f64| sgp_paper::PaperSdd::builder().n(3).m(5).c(c).seed(seed).build().unwrap();
        // The least value hardly depends on c, once that is large.
        let least = solved_with(&valley(1e5), &Options::default()).objective;
        let options = Options::default().step(sgp::rules::Bb1::new()).max_iterations(1000);
        let report = sgp::solve(&valley(1e12), &options).unwrap();
        assert!(report.status != Status::Converged || report.objective < 1.001 * least, "{report:?}");
    }
}

#[test]
fn an_interrupt_after_a_step_uphill_returns_the_best_point() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    let (a, b, _) = planted_of_size(3, 22, 20);
    let problem = Fit::builder().a(&a).b(&b).set_x(Free::new()).build().unwrap();
    let values: Vec<f64> =
        crate::support::traced(&problem, &Options::default()).iter().map(|row| row.objective).collect();
    let uphill = values.windows(2).position(|pair| pair[1] > 1.01 * pair[0]).unwrap();
    let flag = Arc::new(AtomicBool::new(false));
    let mut raise = |row: &sgp::Progress| flag.store(row.iteration >= uphill, Ordering::Relaxed);
    let report = sgp::solve_with(&problem, &Options::default().interrupt(flag.clone()), &mut raise).unwrap();
    assert_eq!((report.status, report.iterations), (Status::Interrupted, uphill + 1));
    assert_near(
        &[report.objective, (a * report.solution.x - b).norm_squared() / 2.0],
        &[values[uphill]; 2],
        1e-10,
    );
}

/// The whole space, by a projection that runs out of time once `LATE` is raised.
#[derive(Projector)]
#[projector(manual, unlisted)]
struct Slow;

static LATE: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

impl Projector for Slow {
    fn projection(self: Arc<Self>, _: Shape, _: sgp::Method) -> Option<Box<dyn Projection>> {
        Some(Box::new(Slow))
    }
}

impl Projection for Slow {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        out.copy_from_slice(request.point);
        if LATE.load(Ordering::Relaxed) { Err(Halt::OutOfTime) } else { Ok(Projected::exact(1)) }
    }
}

#[test]
fn a_point_that_there_is_no_time_to_measure_keeps_its_known_feasibility() {
    let (a, b, _) = planted(1);
    let problem = Fit::builder().a(a).b(b).set_x(Slow).build().unwrap();
    let mut interrupt = |_: &sgp::Progress| LATE.store(true, Ordering::Relaxed);
    let report =
        sgp::solve_with(&problem, &Options::default().interrupt(LATE.clone()), &mut interrupt).unwrap();
    assert_eq!((report.status, report.infeasibility), (Status::Interrupted, 0.0));
}

#[test]
fn a_penalty_whose_rounding_hides_the_fit_is_not_called_solved() {
    // A steeper valley cannot lower the least value, and changes it by only about 1/c.
    let run = |c: f64| {
        let problem = sgp_paper::PaperSdd::builder().n(3).m(5).c(c).seed(1).build().unwrap();
        sgp::solve(&problem, &Options::default().max_iterations(2000)).unwrap()
    };
    let gentle = run(1e6);
    assert_eq!(gentle.status, Status::Converged);
    for report in [1e14, 1e16, 1e20, 1e30].map(run) {
        assert!(report.status != Status::Stalled || report.stationarity > 1e-6, "{report:?}");
        assert!(
            report.status != Status::Converged || report.objective < gentle.objective + 1e-3,
            "{report:?}"
        );
    }
}

#[test]
fn a_parabola_through_raw_years_is_solved_by_default() {
    let years = DMatrix::from_fn(25, 3, |i, j| (2000.0 + i as f64).powi(j as i32));
    // The wiggle is orthogonal to every parabola, since it is a third difference.
    let wiggle = |i: usize| [1.0, -3.0, 3.0, -1.0].get(i).copied().unwrap_or(0.0);
    let values = DMatrix::from_fn(25, 1, |i, _| 0.5 * (i as f64 - 10.0).powi(2) + wiggle(i));
    let problem =
        sgp_statistics::LeastSquares::builder().a(years).b(values).set_x(Free::new()).build().unwrap();
    assert!((solved_with(&problem, &Options::default()).solution.x[2] - 0.5).abs() < 1e-5);
}

/// Far away their gradients level off, and their values have no digits left for a softmax.
#[test]
fn unbounded_losses_of_bounded_slope_never_converge() {
    for text in [
        "var x: Vector[2]; minimize log_sum_exp(x);",
        "var x: Vector[5]; minimize log_sum_exp(x);",
        "var x: Vector[150] = normal(0, 1); minimize log_sum_exp(x);",
        // Data brings `lbfgs` in early, whose steps go far.
        "data a: Matrix[100, 110] = normal(0, 1); var x: Vector[110]; minimize sum(huber(diff(x))) + sum(x);",
        "data a: Matrix[100, 200] = normal(0, 1); var x: Vector[200]; minimize sum(huber(diff(x))) + sum(x);",
    ] {
        let model = crate::text::parsed(text).unwrap().build().unwrap();
        let report = sgp::solve(&model, &Options::default().max_iterations(1500)).unwrap();
        assert_ne!(report.status, Status::Converged, "{text}");
    }
}
