//! Symmetric variables that are large enough for the engine to read only half of them.

use sgp::matrix::least_eigenvalue;
use sgp::prelude::*;

use crate::support::{Draws, projected, solved_with};

const N: usize = 261;

/// AX for a `step` of 1, and AᵀX for one of N − 1. A is I plus half a cyclic shift.
fn shifted(x: &DMatrix<f64>, step: usize) -> DMatrix<f64> {
    DMatrix::from_fn(N, N, |i, j| x[(i, j)] + 0.5 * x[((i + step) % N, j)])
}

/// Solves ½‖AX − B‖² plus other terms over the spectrahedron, and checks the value and the Frank-Wolfe gap.
fn check<P: Problem>(
    build: impl Fn(DMatrix<f64>, DMatrix<f64>) -> P,
    unpack: impl Fn(P::Solution) -> DMatrix<f64>,
    others: impl Fn(&DMatrix<f64>, &mut DMatrix<f64>) -> f64,
) {
    let b = Draws::new(5).matrix(N, N) / 20.0;
    let problem = build(shifted(&DMatrix::identity(N, N), 1), b.clone());
    let report = solved_with(&problem, &Options::default().tolerance(1e-9));
    let x = unpack(report.solution);
    let residual = shifted(&x, 1) - b;
    let mut gradient = shifted(&residual, N - 1);
    let value = 0.5 * residual.norm_squared() + others(&x, &mut gradient);
    let gradient = gradient.symmetric_part();
    assert_eq!(x, x.transpose());
    assert!((x.trace() - 1.0).abs() < 1e-13 && (report.objective / value - 1.0).abs() < 1e-12);
    assert!((gradient.dot(&x) - least_eigenvalue(&gradient)).abs() < 1e-7);

    let (mut lopsided, mut found) = (x.clone(), x);
    (lopsided[(200, 3)], lopsided[(3, 200)]) = (lopsided[(200, 3)] + 1.0, lopsided[(3, 200)] - 1.0);
    let again = problem.model().function().value_and_gradient(lopsided.as_slice(), found.as_mut_slice());
    assert!((again.unwrap() / value - 1.0).abs() < 1e-12 && (found - gradient).amax() < 1e-12);
}

macro_rules! cases {
    ($($name:ident { $($terms:tt)* } $others:expr;)*) => {$(
        #[test]
        fn $name() {
            mod case {
                sgp::problem! {
                    case {
                        data a: Matrix[n, n];
                        data b: Matrix[n, n];
                        var x: Symmetric[n];
                        minimize sum_squares(a * x - b) / 2 + $($terms)*;
                        subject to x in sgp::sets::Spectrahedron::new();
                    }
                }
            }
            check(|a, b| case::Case::builder().a(a).b(b).build().unwrap(), |solution| solution.x, $others);
        }
    )*};
}

cases! {
    with_terms_on_the_diagonal { sum(exp(diag(x))) + x[7, 7]^4 } |x, gradient| {
        gradient.set_diagonal(&(gradient.diagonal() + x.diagonal().map(f64::exp)));
        gradient[(7, 7)] += 4.0 * x[(7, 7)].powi(3);
        x.diagonal().map(f64::exp).sum() + x[(7, 7)].powi(4)
    };
    with_a_term_off_the_diagonal { exp(x[200, 3]) } |x, gradient| {
        gradient[(200, 3)] += x[(200, 3)].exp();
        x[(200, 3)].exp()
    };
    with_more_quadratic_terms { sum_squares(a * x) + (x[200, 3] - 1)^2 } |x, gradient| {
        *gradient += 2.0 * shifted(&shifted(x, 1), N - 1);
        gradient[(200, 3)] += 2.0 * (x[(200, 3)] - 1.0);
        shifted(x, 1).norm_squared() + (x[(200, 3)] - 1.0).powi(2)
    };
}

#[test]
fn a_huge_multiple_of_the_identity_changes_nothing_under_a_fixed_trace() {
    for n in [8, 120] {
        // Adding the multiple to these entries does not round them.
        let z = Draws::new(1).symmetric(n).map(|entry| (entry * 256.0).round() / 256.0);
        let expected = projected(Fantope::new(3), &z);
        let found = projected(Fantope::new(3), z + DMatrix::identity(n, n) * 1e12);
        assert!((found - expected).amax() < 1e-12, "order {n}");
    }
}
