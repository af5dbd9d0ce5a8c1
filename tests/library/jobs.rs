//! The plugins' problems, against closed forms and optimality conditions.

use sgp::nalgebra::Complex;
use sgp::nalgebra_sparse::CscMatrix;
use sgp::prelude::*;
use sgp_finance::{NearestCorrelation, Portfolio};
use sgp_imaging::PoissonDeblur;
use sgp_quantum::Tomography;
use sgp_statistics::{LeastSquares, Logistic, MatrixCompletion, SvmDual};

use crate::support::{Draws, assert_near, assert_refused, labelled, solved, solved_with};

#[test]
fn a_correlation_matrix_is_repaired_with_its_figures() {
    // Equal correlations r have the eigenvalue 1 + 2r, so the nearest with a floor of 0.1 has r = −0.45.
    let broken = DMatrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { -0.8 });
    let problem = NearestCorrelation::builder().matrix(&broken).min_eigenvalue(0.1).build().unwrap();
    let summary = problem.summary(&solved(Ok(problem.clone()))).unwrap();
    let figures: Vec<f64> = summary.figures.iter().map(|(_, value)| *value).collect();
    assert_near(&figures, &[-0.6, 0.1, 0.35, 0.35 * 6.0_f64.sqrt()], 1e-9);

    // With one entry free, the other two stay, and bound it by 2r² − 1.
    let weights = DMatrix::from_fn(3, 3, |i, j| f64::from(i + j != 3));
    let x = solved(NearestCorrelation::builder().matrix(&broken).weights(&weights).build()).x;
    assert!((x[(0, 1)] + 0.8).abs() < 1e-5 && x[(1, 2)] > 0.28 - 1e-5);
    assert_refused(
        NearestCorrelation::builder().matrix(&broken).weights(weights.add_scalar(-0.5)).build(),
        "row 3, column 2",
    );
}

#[test]
fn independent_assets_are_held_in_inverse_proportion_to_their_variance() {
    let covariance = DMatrix::from_diagonal(&vec![1.0, 2.0, 4.0].into());
    let builder = || Portfolio::builder().covariance(&covariance);
    assert_near(solved(builder().build()).weights.as_slice(), &[4.0 / 7.0, 2.0 / 7.0, 1.0 / 7.0], 1e-7);
    let problem = builder().cap(0.4).mean([0.0, 0.0, 1.0]).min_return(0.3).build().unwrap();
    let solution = solved(Ok(problem.clone()));
    assert_near(solution.weights.as_slice(), &[0.4, 0.3, 0.3], 1e-7);
    assert_near(&[problem.summary(&solution).unwrap().figure("risk").unwrap()], &[0.7_f64.sqrt()], 1e-7);

    assert_refused(builder().min_return(0.1).build(), "needs the data `mean`");
    assert_refused(
        Portfolio::builder().covariance(DMatrix::from_vec(2, 2, vec![1.0, 2.0, 2.0, 1.0])).build(),
        "eigenvalue -1",
    );
    assert_refused(
        Portfolio::builder().covariance(DMatrix::from_vec(2, 2, vec![1.0, 0.2, 0.3, 1.0])).build(),
        "0.2 at row 2, column 1",
    );
    let rounded = DMatrix::from_vec(2, 2, vec![1.0, 0.1, f64::from(0.1_f32), 1.0]);
    assert_near(
        solved(Portfolio::builder().covariance(rounded).build()).weights.as_slice(),
        &[0.5, 0.5],
        1e-9,
    );
}

#[test]
fn least_squares_is_optimal_on_wide_collinear_and_unscaled_sparse_data() {
    let mut draws = Draws::new(1);
    let half = draws.matrix(12, 10).map(|v| v.max(0.0));
    let a = DMatrix::from_fn(12, 20, |i, j| half[(i, j % 10)] * 10.0_f64.powi(j as i32 / 3 - 3));
    let b = draws.matrix(12, 1).add_scalar(0.5);
    let x = solved(LeastSquares::builder().a(CscMatrix::from(&a)).b(&b).build()).x;
    let residual = &a * &x - b;
    for (column, entry) in a.column_iter().zip(&x) {
        let slope = column.dot(&residual) / column.norm();
        assert!(*entry >= 0.0 && slope > -1e-5 && (*entry == 0.0 || slope < 1e-5));
    }
}

/// Noisy classes, and features whose units span `decades`.
fn samples(decades: f64) -> DMatrix<f64> {
    let mut table = Draws::new(2).matrix(80, 5);
    table.row_iter_mut().for_each(|mut row| row[0] = (0.5 * row[0] + row[1] - row[4]).signum());
    table.map_with_location(|_, j, v| {
        if j == 0 { v } else { (v + 3.0) * 10.0_f64.powf(decades * (j - 1) as f64 / 3.0) }
    })
}

#[test]
fn a_linear_machine_closes_its_duality_gap_in_any_units() {
    for table in [samples(0.0), samples(3.0)] {
        let problem = SvmDual::builder().samples(&table).kernel("linear").c(2.0).build().unwrap();
        let report = solved_with(&problem, &Options::default());
        let (y, features) = (table.column(0), table.columns(1, 4));
        let w = features.tr_mul(&report.solution.alpha.component_mul(&y));
        let offset = problem.summary(&report.solution).unwrap().figure("offset").unwrap();
        let hinges = (features * &w).zip_map(&y, |score, y| (1.0 - y * (score + offset)).max(0.0));
        assert_near(&[w.norm_squared() / 2.0 + 2.0 * hinges.sum()], &[-report.objective], 1e-3);
    }
}

#[test]
fn two_samples_have_the_closed_form_of_a_radial_machine() {
    // With K = e⁻² between them, both multipliers are 1 / (1 − K).
    let table = DMatrix::from_row_slice(2, 3, &[7.0, 1e9, 0.0, 3.0, 1e9, 2.0]);
    let test = DMatrix::from_row_slice(2, 2, &[1e9, 1.5, 1e9, 0.0]);
    let problem = SvmDual::builder().samples(&table).test(test).c(10.0).build().unwrap();
    let solution = solved(Ok(problem.clone()));
    let sparse = solved(SvmDual::builder().samples(CscMatrix::from(&table)).c(10.0).build());
    assert_near(sparse.alpha.as_slice(), solution.alpha.as_slice(), 1e-7);
    assert_near(solution.alpha.as_slice(), &[1.0 / (1.0 - (-2.0_f64).exp()); 2], 1e-7);
    let summary = problem.summary(&solution).unwrap();
    assert_eq!(
        (summary.output("predictions").unwrap().real.entries(), summary.figure("test_accuracy")),
        (&[3.0, 7.0][..], None)
    );
    assert_near(&summary.output("scores").unwrap().real.entries()[1..], &[1.0], 1e-6);
}

#[test]
fn logistic_regression_is_optimal_on_dense_and_sparse_unscaled_samples() {
    let table = samples(4.0);
    for given in [Array::from(&table), CscMatrix::from(&table).into()] {
        let problem = Logistic::builder().samples(given).radius(2.0).build().unwrap();
        let solution = solved_with(&problem, &Options::default().tolerance(1e-8)).solution;
        let intercept = problem.summary(&solution).unwrap().figure("intercept").unwrap();
        let (y, features) = (table.column(0), table.columns(1, 4));
        let slopes = (features * &solution.w)
            .zip_map(&y, |score, y| -y / (1.0 + (y * (score + intercept)).exp()) / 80.0);
        let gradient = features.tr_mul(&slopes);
        assert!(
            slopes.sum().abs() < 1e-7 && gradient.dot(&solution.w) + 2.0 * gradient.amax() < 1e-3,
            "{gradient}"
        );
    }
}

#[test]
fn classes_may_be_words_and_there_must_be_two() {
    let rows = |labels| labelled(DMatrix::from_vec(4, 1, vec![1.0, -1.0, 2.0, -2.0]), labels, "size");
    let problem = Logistic::builder().samples(rows("dog cat dog cat")).build().unwrap();
    let summary = problem.summary(&solved(Ok(problem.clone()))).unwrap();
    assert_eq!(
        summary.output("predictions").unwrap().real.row_labels().unwrap(),
        ["dog", "cat", "dog", "cat"]
    );
    assert_refused(Logistic::builder().samples(rows("dog cat dog hen")).build(), "third class at row 4");
    let class_last = DMatrix::from_row_slice(3, 2, &[0.3, 1.0, 0.5, 0.0, 0.7, 1.0]);
    assert_refused(Logistic::builder().samples(class_last).build(), "move it to the front");
    assert_refused(
        SvmDual::builder().samples(DMatrix::from_fn(5, 2, |i, _| (i / 2) as f64)).build(),
        "third class at row 5",
    );
    assert_refused(SvmDual::builder().samples(DMatrix::from_element(3, 2, 1.0)).build(), "only one class");
    let holed = DMatrix::from_vec(2, 2, vec![1.0, 0.0, 5.0, f64::NAN]);
    assert_refused(Logistic::builder().samples(holed).build(), "row 2, column 2");
}

#[test]
fn the_missing_entry_of_a_matrix_of_ones_is_one() {
    let mut entries = DMatrix::from_element(4, 4, 1.0);
    entries[(1, 2)] = f64::NAN;
    let sparse = CscMatrix::from(&entries.map(|entry| f64::from(entry == 1.0)));
    for given in [Array::from(&entries), sparse.into()] {
        let problem = MatrixCompletion::builder().entries(given).radius(3.999).build().unwrap();
        let solution = solved(Ok(problem.clone()));
        assert_near(solution.x.as_slice(), &[1.0; 16], 1e-3);
        assert_eq!(problem.summary(&solution).unwrap().figure("rank"), Some(1.0));
    }
    assert_refused(MatrixCompletion::builder().entries(entries).build(), "`radius` is required");
}

#[test]
fn exact_counts_give_back_their_state() {
    let (mut draws, half) = (Draws::new(3), 0.5_f64.sqrt());
    let ket = |letter: char| {
        let phase = [Complex::ONE, -Complex::ONE, Complex::I, -Complex::I];
        DVector::from_vec(match "DALR".find(letter) {
            Some(k) => vec![Complex::from(half), phase[k] * half],
            None => vec![f64::from(letter == 'H').into(), f64::from(letter == 'V').into()],
        })
    };
    for qubits in 1..=3 {
        let root = draws.matrix(1 << qubits, 2).zip_map(&draws.matrix(1 << qubits, 2), Complex::new);
        let state = (&root * root.adjoint()).unscale(root.norm_squared());
        let setting = |k: usize| {
            (0..qubits).map(|q| "HVDARL".as_bytes()[k / 6_usize.pow(q) % 6] as char).collect::<String>()
        };
        let settings: Vec<String> = (0..6_usize.pow(qubits)).map(setting).collect();
        let count = |setting: &String| {
            let psi = setting.chars().map(ket).reduce(|all, next| all.kronecker(&next)).unwrap();
            1e4 * psi.dotc(&(&state * &psi)).re
        };
        let counts = Array::from(settings.iter().map(count).collect::<Vec<_>>())
            .labelled(Some(&settings), None)
            .unwrap();
        let problem = Tomography::builder().counts(counts).build().unwrap();
        let summary = problem.summary(&solved(Ok(problem.clone()))).unwrap();
        let found = summary.output("state").unwrap();
        assert_near(found.real.entries(), state.map(|entry| entry.re).as_slice(), 1e-5);
        assert_near(
            found.imaginary.as_ref().unwrap().as_slice(),
            state.map(|entry| entry.im).as_slice(),
            1e-5,
        );
        assert_near(&[summary.figure("purity").unwrap()], &[state.norm_squared()], 1e-5);
    }
    assert_refused(Tomography::builder().counts(labelled([1.0, -2.0], "H V", "")).build(), "row 2 (`V`)");
    assert_refused(Tomography::builder().counts(labelled([1.0, 2.0], "HH HX", "")).build(), "row 2: `HX`");
}

#[test]
fn a_noiseless_blur_is_undone_with_the_split_gradient() {
    let (truth, psf) =
        (Draws::new(4).matrix(6, 9).map(|v| 100.0 * v.max(0.0)), DMatrix::from_vec(1, 2, vec![0.2, 0.8]));
    for background in [0.0, 3.0] {
        let image =
            DMatrix::from_fn(6, 9, |i, j| 0.8 * truth[(i, j)] + 0.2 * truth[(i, (j + 1) % 9)] + background);
        let problem = PoissonDeblur::builder().image(image).psf(&psf).background(background).build().unwrap();
        let report = solved_with(&problem, &Options::default());
        assert_near(report.solution.x.as_slice(), truth.as_slice(), 1e-3);
        assert!(report.settings.scaling.starts_with("split-gradient"));
    }
    assert_refused(PoissonDeblur::builder().image(-truth).psf(psf).build(), "`image` must be at least 0");
}

#[test]
fn dear_gradients_get_secants_from_the_first_step() {
    let (a, truth) = (Draws::new(5).matrix(3200, 12).abs(), DMatrix::from_fn(12, 1, |i, _| (i % 3) as f64));
    let problem = LeastSquares::builder().b(&a * &truth).a(a).build().unwrap();
    let early = sgp::solve(&problem, &Options::default().max_iterations(2)).unwrap().settings;
    assert!(early.scaling.starts_with("lbfgs") && early.rules_since == 1, "{early:?}");
    assert_near(solved_with(&problem, &Options::default()).solution.x.as_slice(), truth.as_slice(), 1e-6);
}
