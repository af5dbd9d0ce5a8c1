//! The built-in rules against their definitions, and a user's rules within the engine's bounds.

use std::sync::Mutex;

use sgp::Progress;
use sgp::prelude::*;
use sgp::rules::{AbbMin, Armijo, Average, Bb1, Bb2, Blend, Constant, Identity, Jacobi, Max, Smoothed};

use crate::support::{Draws, assert_near, solved_with, traced};

problem! {
    valley<n: usize = 12> {
        var x: Vector[n] = -1;
        minimize sum(i in 0..n - 1, 100 * (x[i + 1] - x[i]^2)^2 + (1 - x[i])^2);
        subject to norm2(x) <= 3;
    }
}

line_search! {
    greedy(_history, state) {
        state.push(0.0);
        [f64::INFINITY, f64::NAN, -1.0][state.len() % 3]
    }
}

step_rule! {
    erratic(secant) {
        [secant.sy / secant.yy, f64::NAN, secant.ss / secant.sy, -1.0][secant.iteration % 4]
    }
}

scaling! {
    careless(iterate, metric) {
        let weights = metric.diagonal_mut();
        weights.iter_mut().zip(iterate.point()).for_each(|(weight, x)| *weight = 1.0 + x * x);
        weights[..3].copy_from_slice(&[f64::NAN, -1.0, 0.0]);
    }
}

/// Checks Steps 2 and 3 on a run, given the rule's reference value from the values so far and the last one.
fn assert_follows(options: Options, reference: impl Fn(&[f64], f64) -> f64) {
    let rows = traced(&Valley::builder().build().unwrap(), &options.max_iterations(60));
    let values: Vec<f64> = rows.iter().map(|row| row.objective).collect();
    assert!(rows.iter().any(|row| row.tau.is_some_and(|tau| tau < 1.0)), "no step was shortened");
    assert!(rows[0].slack == 0.0 && rows[rows.len() - 1].tau.is_none());
    for (k, Progress { objective, slack, slope, tau, .. }) in rows[..rows.len() - 1].iter().enumerate() {
        let (last, next) = (objective + slack, values[k + 1]);
        assert!(*slope < 0.0 && next <= last + 1e-4 * tau.unwrap() * slope + 1e-12 * last);
        let expected = (reference(&values[..k + 2], last).min(last) - next).max(0.0);
        assert!((rows[k + 1].slack - expected).abs() <= 1e-12 * last, "iteration {k}");
    }
}

#[test]
fn line_searches_follow_their_definitions() {
    assert_follows(Options::paper().line_search(Armijo::new()), |f, _| f[f.len() - 1]);
    assert_follows(Options::paper().line_search(Max::new().memory(3)), |f, _| {
        f.iter().rev().take(4).fold(0.0, |a, b| b.max(a))
    });
    assert_follows(Options::paper().line_search(Average::new().eta(0.7)), |f, _| {
        let (sum, weight) = f.iter().fold((0.0, 0.0), |(sum, weight), f| (0.7 * sum + f, 0.7 * weight + 1.0));
        sum / weight
    });
    assert_follows(Options::paper().line_search(Smoothed::new().eta(0.6)), |f, last| {
        0.6 * last + 0.4 * f[f.len() - 1]
    });
    assert_follows(Options::paper().line_search(Blend::new().memory(3).eta(0.6)), |f, _| {
        0.6 * f.iter().rev().take(4).fold(0.0, |a, b| b.max(a)) + 0.4 * f[f.len() - 1]
    });
}

#[test]
fn any_slack_is_clamped_as_step_3_demands() {
    assert_follows(Options::default().line_search(Greedy::new()), |f, _| {
        if f.len() % 3 == 1 { f64::INFINITY } else { 0.0 }
    });
}

problem! {
    bowl {
        data curvatures: Vector[n];
        var x: Vector[n] = 1;
        minimize dot(curvatures, x^2) / 2;
    }
}

#[test]
fn the_papers_steps_are_the_inverse_gradient_norm_and_then_the_spectral_one() {
    let rows = traced(&Bowl::builder().curvatures([3.0, 4.0]).build().unwrap(), &Options::paper());
    assert_near(&[rows[0].alpha, rows[1].alpha], &[0.2, 25.0 / 91.0], 1e-15);
}

#[test]
fn the_other_steps_follow_their_definitions() {
    // The first step is along (3, 4), so sᵀs : sᵀy : yᵀy = 25 : 91 : 337. In the Hessian's metric they are equal.
    let (problem, paper) = (Bowl::builder().curvatures([3.0, 4.0]).build().unwrap(), Options::paper());
    for (options, expected) in [
        (paper.clone().step(Bb2::new()), 91.0 / 337.0),
        (paper.clone().step(AbbMin::new()), 25.0 / 91.0),
        (paper.clone().step(AbbMin::new().threshold(0.99)), 91.0 / 337.0),
        (paper.clone().step(Constant::new().alpha(0.1)), 0.1),
        (paper.step(Bb2::new()).scaling(Jacobi::new()), 1.0),
    ] {
        assert_near(&[traced(&problem, &options)[1].alpha], &[expected], 1e-15);
    }
}

#[test]
fn careless_rules_still_reach_the_solution() {
    let problem = Valley::builder().build().unwrap();
    let expected = solved_with(&problem, &Options::default()).solution.x;
    for options in [Options::default().step(Erratic::new()), Options::default().scaling(Careless::new())] {
        let problem = Valley::builder().start_x(expected.add_scalar(0.1)).build().unwrap();
        assert_near(solved_with(&problem, &options).solution.x.as_slice(), expected.as_slice(), 1e-5);
    }
}

problem! {
    rough_bowl {
        data curvatures: Vector[n];
        data mixing: Matrix[n, n];
        var x: Vector[n];
        minimize dot(curvatures, sqrt(1 + (x - 1)^2)) + sum(softplus(mixing * x)) / 1000;
    }
}

#[test]
fn the_secant_estimate_saves_iterations_on_uneven_curvature() {
    let mut draws = Draws::new(2);
    let curvatures = draws.vector(40).map(|v| 10.0_f64.powf(2.0 + 2.0 * v));
    let problem = RoughBowl::builder().curvatures(curvatures).mixing(draws.matrix(40, 40)).build().unwrap();
    let options = Options::default().step(Bb1::new());
    let [plain, scaled] = [options.clone().scaling(Identity::new()), options.scaling(Jacobi::new())]
        .map(|o| solved_with(&problem, &o));
    assert_near(scaled.solution.x.as_slice(), plain.solution.x.as_slice(), 1e-4);
    assert!(3 * scaled.iterations < plain.iterations, "{} against {}", scaled.iterations, plain.iterations);
}

static DIAGONAL: Mutex<Vec<f64>> = Mutex::new(Vec::new());

scaling! {
    spy(iterate, _metric) {
        let mut diagonal = vec![0.0; iterate.point().len()];
        assert!(iterate.hessian_diagonal(&mut diagonal));
        *DIAGONAL.lock().unwrap() = diagonal;
    }
}

problem! {
    curved {
        data a: Matrix[4, 3] = uniform(-1, 1);
        data q: Symmetric[3] = uniform(-1, 1);
        var x: Vector[3] = uniform(0.5, 1);
        var t: Scalar = 0.3;
        minimize sum_squares(a * x - 1) + quad_form(x, q) + t^3 * x[0]
            + sum(softplus(2 * x) + huber(x, 0.7) + x^2.5 + tanh(t * x) + sqrt(x) / (1 + x)) + kl_div(2, x) + kl_div(x, 2)
            + sum(i in 0..2, sin(x[i]) * exp(x[i + 1]^2)) + sum(softplus(a * x + t));
    }
}

#[test]
fn the_derived_diagonal_matches_differences_of_the_gradient() {
    let problem = Curved::builder().build().unwrap();
    let start =
        sgp::solve(&problem, &Options::default().scaling(Spy::new()).max_iterations(0)).unwrap().solution;
    let slope = |k: usize, step: f64| {
        let (mut point, mut gradient) = ([start.x[0], start.x[1], start.x[2], start.t], [0.0; 4]);
        point[k] += step;
        problem.model().function().value_and_gradient(&point, &mut gradient).unwrap();
        gradient[k]
    };
    assert_near(
        &DIAGONAL.lock().unwrap(),
        &[0, 1, 2, 3].map(|k| (slope(k, 1e-6) - slope(k, -1e-6)) / 2e-6),
        1e-6,
    );
}
