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

#[test]
fn residuals_allow_for_images_in_single_precision() {
    let spectrum = above_a_bulk(&[5.0, 4.5, 4.0, 3.5, 3.0, 2.5, 2.2, 2.0, 1.8, 1.6, 1.4, 1.3]);
    for (nudge, offset) in [(1e-3, 0.0), (1e-8, 0.0), (1e-5, 100.0)] {
        let (mut solver, mut matrix) = (recovers(&spectrum, 4), hidden(&spectrum));
        (0..spectrum.len()).for_each(|i| matrix[(i, i)] += offset + nudge * (i % 7) as f64);
        solver.may_round_images = true;
        solver.load(matrix.as_ref(), 4, None).unwrap();
        let before = solver.residuals()[0];
        solver.improve(matrix.as_ref(), 4, Shortfall::of_all(1e9)).unwrap();
        assert!(solver.value_error(4) > 0.0 && solver.residuals()[0] < 1e-3 * before);
        for (j, vector) in solver.vectors().col_iter().enumerate() {
            let residual = &matrix * vector - vector * solver.values()[j];
            assert!(residual.norm_l2() <= solver.residuals()[j] + solver.rounding());
            assert!((vector.transpose() * residual).abs() <= solver.value_error(j + 1) + solver.rounding());
        }
    }
}
