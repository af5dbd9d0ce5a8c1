use super::*;

/// Hides a spectrum behind a random rotation.
fn hidden(spectrum: &[f64]) -> Mat<f64> {
    let (n, mut random) = (spectrum.len(), Random::new(3, "rotation"));
    let mut rotation = Mat::new();
    dense::orthonormalise(&mut Mat::from_fn(n, n, |_, _| random.normal(0.0, 1.0)), &mut rotation);
    Mat::from_fn(n, n, |i, j| rotation[(i, j)] * spectrum[j]) * rotation.transpose()
}

/// Checks that the top `count` pairs of a hidden spectrum come back.
fn recovers(spectrum: &[f64], count: usize) -> TopEigen {
    let (n, matrix) = (spectrum.len(), hidden(spectrum));
    let mut solver = TopEigen::new(n, n / 2);
    solver.load(matrix.as_ref(), count, None).unwrap();
    let tolerance = 1e-12 * spectrum[0].abs().max(spectrum[n - 1].abs());
    while solver.residuals()[..count].iter().any(|&r| r > tolerance) {
        solver.improve(matrix.as_ref(), count, Shortfall::of_all(1e6)).unwrap();
    }
    let vectors = solver.vectors().subcols(0, count);
    assert!((vectors.transpose() * vectors - Mat::<f64>::identity(count, count)).norm_max() < 1e-13);
    for (j, &value) in spectrum[..count].iter().enumerate() {
        assert!((solver.values()[j] - value).abs() <= tolerance, "eigenvalue {j}");
        assert!((&matrix * vectors.col(j) - vectors.col(j) * value).norm_max() <= 2.0 * tolerance);
    }
    solver
}

fn above_a_bulk(top: &[f64]) -> Vec<f64> {
    top.iter().copied().chain((0..200).map(|k| 1.0 - k as f64 / 100.0)).collect()
}

#[test]
fn repeated_eigenvalues_are_all_found_without_the_full_spectrum() {
    assert!(!recovers(&above_a_bulk(&[3.0, 3.0, 3.0, 3.0, 2.0, 2.0]), 6).is_complete());
}

#[test]
fn clustered_eigenvalues_are_told_apart() {
    assert!(!recovers(&above_a_bulk(&[2.0 + 2e-9, 2.0 + 1e-9, 2.0, 2.0 - 1e-9]), 3).is_complete());
}

#[test]
fn a_cluster_wider_than_the_block() {
    recovers(&above_a_bulk(&(0..40).map(|k| 2.0 - 1e-7 * k as f64).collect::<Vec<_>>()), 3);
}

#[test]
fn zero_and_rank_deficient_matrices() {
    recovers(&[0.0; 80], 4);
    recovers(&[&[5.0, 1.0][..], &[0.0; 80]].concat(), 4);
}

#[test]
fn the_largest_are_not_the_largest_in_size() {
    recovers(&above_a_bulk(&[1.5, 1.2]).iter().map(|v| v - 10.0).collect::<Vec<_>>(), 2);
}

#[test]
fn outliers_and_extreme_units() {
    recovers(&above_a_bulk(&[1e9, 3.0, 2.0]), 3);
    for unit in [1e-200, 1e200] {
        recovers(&above_a_bulk(&[3.0, 2.0]).iter().map(|v| v * unit).collect::<Vec<_>>(), 2);
    }
}

#[test]
fn one_and_two_rows() {
    recovers(&[-4.0], 1);
    recovers(&[1.0, 1.0], 2);
}

/// The order is one at which gentle filters run in whole numbers.
#[test]
fn a_warm_block_follows_a_matrix_that_is_nudged_scaled_or_replaced() {
    let spectrum: Vec<f64> = (0..300).map(|k| (0.01 * f64::from(k)).cos() + 0.1 * f64::from(k < 4)).collect();
    for (nudge, scale, offset) in [(1e-3, 1.0, 0.0), (1e-8, 0.7, 0.0), (1e-5, 1.0, 100.0), (-3.0, 1.0, 0.0)] {
        let (mut solver, mut matrix) = (recovers(&spectrum, 4), scale * hidden(&spectrum));
        (0..spectrum.len()).for_each(|i| matrix[(i, i)] += offset + nudge * (i % 7) as f64);
        let exact = matrix.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
        solver.load(matrix.as_ref(), 4, None).unwrap();
        assert!((solver.lowest() - exact[0]).abs() < 0.15 * (exact[299] - exact[0]), "nudge {nudge}");
        let before = sweep::norm(&solver.residuals()[..3]);
        solver.improve(matrix.as_ref(), 4, Shortfall::of_all(4.0)).unwrap();
        assert!(sweep::norm(&solver.residuals()[..3]) < 0.5 * before, "nudge {nudge}");
        for (j, vector) in solver.vectors().col_iter().enumerate() {
            let residual = &matrix * vector - vector * solver.values()[j];
            assert!((residual.norm_l2() - solver.residuals()[j]).abs() <= solver.rounding());
            assert!((vector.transpose() * residual).abs() <= solver.rounding());
        }
    }
}
