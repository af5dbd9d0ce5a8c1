//! `svm-dual` on features that would cancel digits, and its sketch under a time limit.

use std::time::Duration;

use sgp::nalgebra_sparse::CscMatrix;
use sgp::prelude::*;
use sgp::rules::LowRank;
use sgp_statistics::SvmDual;

use crate::support::{Draws, assert_near, assert_refused, solved, solved_with};

/// The class, and two features in 64ths, to which a large offset adds exactly.
fn samples() -> DMatrix<f64> {
    let mut table = Draws::new(7).matrix(60, 3).map(|entry| (64.0 * entry).round() / 64.0);
    table.row_iter_mut().for_each(|mut row| row[0] = (row[0] + row[1] + row[2] + 0.001).signum());
    table
}

/// The objective, the offset, and the scores of the samples as a test set.
fn machine(kernel: &str, table: Array) -> (f64, f64, Vec<f64>) {
    let problem = SvmDual::builder().samples(&table).test(&table).kernel(kernel).c(10.0).build().unwrap();
    let report = solved_with(&problem, &Options::default().tolerance(1e-8));
    let summary = problem.summary(&report.solution).unwrap();
    (
        report.objective,
        summary.figure("offset").unwrap(),
        summary.output("scores").unwrap().real.entries().to_vec(),
    )
}

#[test]
fn a_radial_kernel_does_not_care_how_far_apart_distant_samples_are() {
    // One wild cell, and then two clusters. At a distance of 50 their kernel is already 0.
    for moved in [1, 30] {
        let table =
            |far: f64| samples().map_with_location(|i, j, v| if j == 1 && i < moved { v + far } else { v });
        let (objective, _, scores) = machine("rbf", table(50.0).into());
        for given in [table(9_999_999_999.0).into(), CscMatrix::from(&table(3e6)).into()] {
            let (found, _, found_scores) = machine("rbf", given);
            assert_near(&[found / objective], &[1.0], 1e-9);
            assert_near(&found_scores, &scores, 1e-4);
        }
    }
}

#[test]
fn a_shift_changes_a_linear_machine_only_in_its_offset() {
    let (objective, offset, scores) = machine("linear", samples().into());
    let mut plane = samples();
    plane.column_mut(0).fill(1.0);
    let slope = plane.svd(true, true).solve(&DVector::from_vec(scores.clone()), 1e-12).unwrap()[2];
    for shift in [500.0, 1.7e9] {
        let table = samples().map_with_location(|_, j, v| if j == 2 { v + shift } else { v });
        for given in [Array::from(&table), CscMatrix::from(&table).into()] {
            let (found, found_offset, found_scores) = machine("linear", given);
            assert_near(&[found / objective, found_offset / (offset - slope * shift)], &[1.0; 2], 1e-5);
            assert_near(&found_scores, &scores, 1e-4);
        }
        let unbalanced = SvmDual::builder()
            .samples(table)
            .kernel("linear")
            .set_alpha(Simplex::new() & Bounds::new().lower(1.0 / 60.0));
        let problem = unbalanced.build().unwrap();
        assert_refused(problem.summary(&solved(Ok(problem.clone()))), "far from the origin");
    }
}

#[test]
fn a_sketch_ends_with_the_time_limit() {
    // A thousand steps on this kernel take many seconds.
    let mut table = Draws::new(8).matrix(2000, 9);
    table.column_mut(0).apply(|class| *class = class.signum());
    let problem = SvmDual::builder().samples(table).build().unwrap();
    let options =
        Options::default().scaling(LowRank::new().rank(1000)).time_limit(Duration::from_millis(100));
    let report = sgp::solve(&problem, &options).unwrap();
    assert!(report.status == Status::TimeLimit && report.seconds < 2.0, "{} s", report.seconds);
}

#[test]
fn a_feature_in_the_millions_leaves_the_others_their_digits() {
    // Beyond a scale of 1e4, the feature's own weight costs less than 1e-7, so the optimum stays.
    for wide in [2, 1] {
        let objective = |scale: f64| {
            let table =
                samples().rows(0, 24).map_with_location(|_, j, v| if j >= wide { v * scale } else { v });
            let problem = SvmDual::builder().samples(table).kernel("linear").build().unwrap();
            sgp::solve(&problem, &Options::default().max_iterations(2000)).unwrap().objective
        };
        assert_near(&[objective(1e6) / objective(1e4)], &[1.0], 1e-6);
    }
}
