//! Labels, tables, optional data and reports in `problem!`, and `sgp::matrix`.

use sgp::matrix::{eigenvalues_exceed, least_eigenvalue, row_products, singular_values};
use sgp::nalgebra_sparse::CscMatrix;
use sgp::prelude::*;

use crate::support::{Draws, assert_near, assert_refused, labelled, solved};

problem! {
    balance<unit: &str = "whole"> {
        data stiffness: Symmetric[n];
        data force: Vector[n];
        data scale: Option<Scalar>;
        var x: Vector[n];
        var t: Scalar;
        let work = dot(force, x);
        minimize quad_form(x, stiffness) / 2 - work + (t - 2)^2;
        report {
            figure work = work * t;
            figure scale = { scale.as_ref().map(|scale| scale.entries()[0]) };
            figure is_whole = { unit == "whole" };
            output shifted = x + t;
        }
    }
}

#[test]
fn inputs_are_matched_by_label_and_outputs_get_the_labels() {
    // The columns are in the other order, so this is diag(1, 4).
    let stiffness = labelled(DMatrix::from_vec(2, 2, vec![0.0, 4.0, 1.0, 0.0]), "a b", "b a");
    let builder = || Balance::builder().stiffness(&stiffness);
    for force in [
        labelled([8.0, 3.0], "b a", ""),
        labelled(DMatrix::from_vec(1, 2, vec![8.0, 3.0]), "", "b a"),
        labelled([3.0, 8.0], "0 1", ""),
    ] {
        let problem = builder().force(force).build().unwrap();
        let summary = problem.summary(&solved(Ok(problem.clone()))).unwrap();
        let shifted = &summary.output("shifted").unwrap().real;
        assert_near(shifted.entries(), &[5.0, 4.0], 1e-6);
        assert_eq!(shifted.row_labels().unwrap(), ["a", "b"]);
        assert_near(&[summary.figure("work").unwrap()], &[50.0], 1e-5);
        assert_eq!((summary.figure("scale"), summary.figure("is_whole")), (None, Some(1.0)));
    }
    assert_refused(
        builder().force(labelled([1.0, 2.0], "a c", "")).build(),
        "labelled `c`, and none labelled `b`",
    );
    assert_refused(builder().force(labelled([1.0, 2.0], "a a", "")).build(), "two rows labelled `a`");

    let problem =
        builder().force([1.0, 1.0]).scale(7.0).start_x(labelled([1.0, 2.0], "b a", "")).build().unwrap();
    let start = sgp::solve(&problem, &Options::default().max_iterations(0)).unwrap().solution;
    assert_eq!(
        (start.x.as_slice(), problem.summary(&start).unwrap().figure("scale")),
        (&[2.0, 1.0][..], Some(7.0))
    );
    assert_refused(problem.model().summary(&[]), "sizes differ");
}

#[test]
fn shuffled_identifiers_with_one_stranger_are_refused() {
    let stiffness = labelled(DMatrix::<f64>::identity(4, 4), "1 2 3 4", "1 2 3 4");
    let force = labelled([1.0, 2.0, 3.0, 4.0], "3 1 2 5", "");
    assert_refused(Balance::builder().stiffness(stiffness).force(force).build(), "labelled `5`");
}

problem! {
    known_values {
        data table: Table;
        let known = { table.entries().iter().copied().filter(|entry| !entry.is_nan()).collect::<Vec<f64>>() };
        let k: Size = { known.len() };
        let values: Vector[k] = { known.clone() };
        var x: Vector[k + 1];
        minimize sum(i in 0..k, (x[i] - values[i])^2) + (x[k] - k)^2;
    }
}

#[test]
fn a_size_may_come_from_a_table() {
    assert_near(
        solved(KnownValues::builder().table([4.0, f64::NAN, 6.0]).build()).x.as_slice(),
        &[4.0, 6.0, 2.0],
        1e-7,
    );
    assert_refused(KnownValues::builder().table([f64::NAN]).build(), "the size `k` must be at least 1");
    assert_refused(KnownValues::builder().table([1.0, f64::INFINITY]).build(), "inf at row 2");
}

#[test]
fn the_matrix_functions_agree_with_nalgebra_and_a_closed_form() {
    let mut draws = Draws::new(1);
    let (symmetric, wide) = (draws.symmetric(9), draws.matrix(5, 60).map(|v| (v - 0.8).max(0.0)));
    let least = symmetric.symmetric_eigenvalues().min();
    assert_near(&[least_eigenvalue(&symmetric)], &[least], 1e-13);
    assert!(eigenvalues_exceed(&symmetric, least - 1e-9) && !eigenvalues_exceed(&symmetric, least + 1e-9));
    assert_near(&singular_values(&wide), wide.singular_values().as_slice(), 1e-13);
    let sparse = Array::from(CscMatrix::from(&wide));
    assert_near(
        row_products(&sparse, &sparse).unwrap().as_slice(),
        (&wide * wide.transpose()).as_slice(),
        1e-14,
    );
    assert_eq!(
        sparse.select(&[3, 0, 3], &[7, 2]).dense(),
        &wide.select_rows(&[3, 0, 3]).select_columns(&[7, 2])
    );
    let tall = draws.matrix(300, 7);
    let kernel =
        sgp::matrix::pairwise(&Array::from(&tall), |products, _, _| sgp::matrix::exponentiate(products));
    assert_near(kernel.unwrap().entries(), (&tall * tall.transpose()).map(f64::exp).as_slice(), 1e-11);
    assert_eq!(sgp::matrix::pairwise(&DMatrix::zeros(0, 7).into(), |_, _, _| {}).unwrap().shape(), (0, 0));
    // Equal correlations r have the eigenvalue 1 + (n − 1) r.
    assert_near(
        &[least_eigenvalue(&DMatrix::from_fn(1001, 1001, |i, j| if i == j { 1.0 } else { -0.01 }))],
        &[-9.0],
        1e-9,
    );
}

#[test]
fn a_block_runs_once_for_a_start_a_set_and_a_report() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    static RUNS: AtomicUsize = AtomicUsize::new(0);
    problem! {
        counted {
            let level: Vector[1] = { [RUNS.fetch_add(1, Ordering::Relaxed) as f64 + 5.0] };
            var x: Vector[1] = level;
            minimize sum_squares(x);
            subject to x >= level;
            report { figure excess = sum(x - level); }
        }
    }
    let problem = Counted::builder().build().unwrap();
    let summary = problem.summary(&solved(Ok(problem.clone()))).unwrap();
    assert_eq!((summary.figure("excess"), RUNS.load(Ordering::Relaxed)), (Some(0.0), 1));
}

problem! {
    kernel_form {
        data points: Vector[n];
        let q: Symmetric[n] = { sgp::matrix::pairwise(&Array::from(points), |all, _, _| all.iter_mut().for_each(|p| *p = p.sqrt()))? };
        var x: Vector[n];
        minimize quad_form(x, q);
    }
}

#[test]
fn a_pairwise_function_that_is_undefined_is_refused() {
    assert!(KernelForm::builder().points([1.0, 2.0]).build().is_ok());
    assert_refused(KernelForm::builder().points([1.0, -2.0]).build(), "NaN");
}

#[test]
fn arrays_and_reports_may_cross_catch_unwind() {
    let (array, report) = (sgp::Array::from([1.0, 2.0]), None::<sgp::Report<Vec<f64>>>);
    assert_eq!(std::panic::catch_unwind(|| (array.shape(), report.is_none())).unwrap(), ((2, 1), true));
}
