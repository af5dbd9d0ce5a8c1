//! Penalties and general constraints, against closed forms.

use sgp::prelude::*;
use sgp::rules::Identity;
use sgp::{Method, Report};

use crate::support::{Draws, assert_near, assert_refused, solved_with, traced};
use crate::text::{built, parsed};

/// A price for each unit by which an entry exceeds a cap.
#[derive(Penalty)]
#[penalty(value = Self::total, prox = Self::lower)]
struct Excess {
    #[param(default = 1)]
    cap: f64,
}

impl Excess {
    fn total(&self, x: Point) -> f64 {
        x.iter().map(|entry| (entry - self.cap).max(0.0)).sum()
    }

    fn lower(&self, step: f64, mut z: PointMut) {
        z.apply(|entry| *entry -= (*entry - self.cap).clamp(0.0, step));
    }
}

problem! {
    shrunk_singular_values<weight: f64> {
        data z: Matrix[m, n];
        var x: Matrix[m, n];
        minimize sum_squares(x - z) / 2 + weight * nuclear_norm(x);
    }
}

problem! {
    capped_pair {
        var x: Vector[3];
        var y: Vector[3];
        let over: Penalty = excess(cap = 2);
        minimize sum_squares(x - [1, 2.5, 9]) / 2 + over(x) + sum_squares(y) / 2;
        subject to link: y[0] - x[0] == 1, round: sum(exp(y[1..])) <= 1;
    }
}

fn ended(text: &str) -> Report<Vec<DMatrix<f64>>> {
    sgp::solve(&built(text), &Options::default()).unwrap()
}

#[test]
fn a_lasso_with_orthogonal_columns_is_soft_thresholding() {
    let report = ended("var x: Vector[4]; minimize sum_squares(x - [3, -0.5, 1, -2]) / 2 + norm1(x);");
    assert_near(report.solution[0].as_slice(), &[2.0, 0.0, 0.0, -1.0], 1e-9);
    assert_eq!(report.solution[0][1], 0.0);
    assert!((report.objective - 4.625).abs() < 1e-9 && report.gap.unwrap() < 1e-6);
}

#[test]
fn with_no_smooth_term_the_median_is_found() {
    let report = ended("var x: Scalar; minimize norm1(x - [7, -1, 2, 100, 3]);");
    assert_eq!(report.status, Status::Converged);
    assert_near(report.solution[0].as_slice(), &[3.0], 1e-7);
}

#[test]
fn inexact_steps_descend_to_what_exact_ones_give() {
    let draws = &mut Draws::new(3);
    let z = draws.matrix(150, 3) * draws.matrix(3, 130) + draws.matrix(150, 130) / 10.0;
    let mut svd = z.clone().svd(true, true);
    svd.singular_values.apply(|value| *value = (*value - 2.0).max(0.0));
    let (truth, problem) =
        (svd.recompose().unwrap(), ShrunkSingularValues::builder().weight(2.0).z(z).build().unwrap());
    let plain = Options::default().scaling(Identity::new());
    for options in [plain.clone().projection(Method::Exact), plain.clone().zeta(0.99), plain.zeta(0.05)] {
        assert!((solved_with(&problem, &options).solution.x - &truth).amax() < 1e-5);
        assert!(traced(&problem, &options).iter().all(|step| step.tau.is_none() || step.slope <= 0.0));
    }
}

#[test]
fn an_own_penalty_and_joined_variables_work_in_the_macro() {
    let report = solved_with(&CappedPair::builder().build().unwrap(), &Options::default());
    assert_near(report.solution.x.as_slice(), &[0.0, 2.0, 8.0], 1e-5);
    assert_near(report.solution.y.as_slice(), &[1.0, 0.5_f64.ln(), 0.5_f64.ln()], 1e-5);
    let duals = ["link", "round"].map(|name| report.constraints[name].dual.unwrap());
    assert_near(&duals, &[1.0, 2.0 * 0.5_f64.ln()], 1e-4);
}

problem! {
    low_and_sparse {
        data observed: Matrix[n, n];
        var low: Matrix[n, n];
        var errors: Matrix[n, n];
        minimize nuclear_norm(low) + norm1(errors) / sqrt(n);
        subject to low + errors == observed;
    }
}

#[test]
fn a_matrix_of_low_rank_is_recovered_from_gross_errors_in_few_iterations() {
    let draws = &mut Draws::new(4);
    let low = draws.matrix(40, 2) * draws.matrix(2, 40);
    let errors = DMatrix::from_fn(40, 40, |i, j| if (7 * i + 3 * j) % 37 == 0 { 5.0 } else { 0.0 });
    let report =
        solved_with(&LowAndSparse::builder().observed(&low + errors).build().unwrap(), &Options::default());
    assert!((report.solution.low - low).amax() < 1e-5);
    assert!(report.iterations < 200, "{}", report.iterations);
}

#[test]
fn a_conflict_leaves_out_the_harmless() {
    let report = ended(
        "var x: Vector[2]; var y: Scalar; minimize sum_squares(x) + y^2;
        subject to low: sum(x) + y >= 3, harmless: x[0] - y <= 9, x <= 1, high: y <= 0.5;",
    );
    let mut conflict = report.conflict.unwrap();
    conflict.sort();
    assert_eq!((report.status, conflict.join(", ")), (Status::Infeasible, "high, low, x <= 1".into()));
}

#[test]
fn what_falls_for_ever_is_unbounded() {
    for text in [
        "var x: Vector[2]; minimize norm1(x) - 2 * x[0];",
        "var x: Scalar; var y: Scalar; maximize x + y; subject to x - y <= 1, y >= 0;",
    ] {
        assert_eq!(ended(text).status, Status::Unbounded, "{text}");
    }
}

#[test]
fn a_term_that_is_not_convex_is_refused() {
    assert_refused(parsed("var x: Vector[2]; maximize norm1(x);").and_then(|own| own.build()), "convex");
    let text = "own<price: f64 = -1> { var x: Vector[2]; minimize sum_squares(x) + price * norm1(x); }";
    assert_refused(parsed(text).unwrap().build(), "price");
}
