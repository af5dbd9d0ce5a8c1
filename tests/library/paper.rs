//! The paper's two problems.

use num_dual::{Dual64, DualNum};
use proptest::prelude::*;
use sgp::Method;
use sgp::prelude::*;
use sgp::rules::{Average, Identity};
use sgp_paper::{PaperSdd, PaperSpectrahedron};

use crate::support::{Draws, projected, seeded, solved_with, spectrahedron_by_eigenvalues};

fn objective(a: &DMatrix<f64>, b: &DMatrix<f64>, c: f64, x: &DMatrix<Dual64>) -> Dual64 {
    let chain = |i: usize| (x[(i + 1, i + 1)] - x[(i, i)].powi(2)).powi(2) * c + (x[(i, i)] - 1.0).powi(2);
    (a.map(Dual64::from) * x - b.map(Dual64::from)).map(|r| r * r).sum() * 0.5
        + (0..x.nrows() - 1).map(chain).sum::<Dual64>()
}

/// How far a projected gradient step moves x, relative to its size.
fn residual(
    problem: &impl Problem,
    x: &DMatrix<f64>,
    project: impl Fn(&DMatrix<f64>) -> DMatrix<f64>,
) -> f64 {
    let mut gradient = x.clone();
    problem.model().function().value_and_gradient(x.as_slice(), gradient.as_mut_slice()).unwrap();
    (project(&(x - gradient / x.nrows() as f64)) - x).norm() / x.norm()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn the_derived_gradient_agrees_with_dual_numbers(seed: u64, n in 1..9usize, m in 1..20usize) {
        let mut draws = Draws::new(seed);
        let (a, b, x, d) = (draws.matrix(m, n), draws.matrix(m, n), draws.symmetric(n), draws.symmetric(n));
        let expected = objective(&a, &b, 7.0, &x.zip_map(&d, Dual64::new));
        let one = PaperSdd::builder().a(&a).b(&b).c(7.0).build().unwrap();
        let two = PaperSpectrahedron::builder().a(a).b(b).c(7.0).build().unwrap();
        for model in [one.model(), two.model()] {
            let mut gradient = x.clone();
            let value = model.function().value_and_gradient(x.as_slice(), gradient.as_mut_slice()).unwrap();
            prop_assert!((value - expected.re).abs() < 1e-11 && (gradient.dot(&d) - expected.eps).abs() < 1e-11);
        }
    }
}

#[test]
fn problem_one_ends_stationary_by_every_method() {
    let problem = PaperSdd::builder().n(30).seed(3).build().unwrap();
    let dykstra = Options::default().projection(Method::Dykstra).scaling(Identity::new());
    for options in [Options::default(), dykstra, Options::paper().tolerance(1e-8).line_search(Average::new())]
    {
        let x = solved_with(&problem, &options).solution.x;
        assert!(
            residual(&problem, &x, |z| projected(Sdd::new() & NonNegative::new(), z)) < 2e-6,
            "{options:?}"
        );
    }
}

#[test]
fn problem_two_ends_stationary_with_partial_and_full_spectra() {
    for n in [1, 12, 150] {
        let problem = PaperSpectrahedron::builder().n(n).seed(3).build().unwrap();
        for options in [Options::default(), Options::paper().tolerance(1e-8)] {
            let x = solved_with(&problem, &options).solution.x;
            assert!(residual(&problem, &x, spectrahedron_by_eigenvalues) < 2e-6, "{n} {options:?}");
        }
    }
}

#[test]
fn a_run_gives_the_same_bits_every_time() {
    let problem = PaperSpectrahedron::builder().n(270).build().unwrap();
    let [first, second] = [(); 2].map(|()| solved_with(&problem, &Options::default().threads(2)).solution.x);
    assert_eq!(first, second);
}
