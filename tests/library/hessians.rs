//! Hessian products at poles, and through a user's own code. `atoms` has the built-in atoms elsewhere.

use proptest::prelude::*;
use sgp::prelude::*;

use crate::support::{Draws, assert_near, assert_refused, seeded};

fn product(problem: &impl Problem, x: &[f64], v: &[f64]) -> Vec<f64> {
    let mut out = vec![f64::NAN; x.len()];
    problem.model().function().hessian_product(x, v, &mut out).unwrap();
    out
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= share * b.abs());
    assert!(is_close, "found {found:?}, expected {expected:?}");
}

#[test]
fn zeros_win_over_poles() {
    problem! {
        poles {
            data weights: Vector[2] = { [0.0, 1.0] };
            var x: Vector[2];
            var y: Vector[2];
            var z: Vector[2];
            minimize -dot(weights, sqrt(x)) + kl_div(weights, y) + sum(z^1.5);
        }
    }
    let found =
        product(&Poles::builder().build().unwrap(), &[0.0, 1.0].repeat(3), &[1.0, 1.0, 1.0, 1.0, 0.0, 1.0]);
    assert_eq!(found, [0.0, 0.25, 0.0, 1.0, 0.0, 0.75]);
}

#[test]
fn saturated_losses_keep_their_digits() {
    problem! { saturated { var x: Vector[2]; var t: Scalar; minimize log_sum_exp(x) + softplus(t); } }
    let (found, tiny) = (
        product(&Saturated::builder().build().unwrap(), &[50.0, 0.0, 50.0], &[1.0, 0.0, 1.0]),
        f64::exp(-50.0),
    );
    assert_close(&found, &[tiny, -tiny, tiny], 1e-12);
}

#[derive(Clone)]
struct Cosh;

impl Atom for Cosh {
    fn value(&self, t: f64) -> f64 {
        t.cosh()
    }

    // Unlike `sinh`, this cancels near 0.
    fn derivative(&self, t: f64) -> f64 {
        (t.exp() - (-t).exp()) / 2.0
    }
}

#[derive(Clone)]
struct Reversed;

impl Operator for Reversed {
    fn apply(&mut self, x: Point, mut out: PointMut) {
        (0..x.len()).for_each(|i| out[i] = x[x.len() - 1 - i]);
    }

    fn adjoint(&mut self, y: Point, out: PointMut) {
        self.apply(y, out);
    }
}

/// Σ exp(x / unit) − x / unit, whose gradient spends what its value has left.
#[derive(Clone)]
struct Exponentials {
    units: Vec<f64>,
    left: Vec<f64>,
}

impl Exponentials {
    fn new(units: &[f64]) -> Self {
        Self { units: units.to_vec(), left: Vec::new() }
    }
}

impl Objective for Exponentials {
    fn value(&mut self, x: Point) -> f64 {
        self.left = x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect();
        self.left.iter().map(|t| t.exp() - t).sum()
    }

    fn gradient(&mut self, _: Point, mut gradient: PointMut) {
        for (k, t) in self.left.drain(..).enumerate() {
            gradient[k] = (t.exp() - 1.0) / self.units[k];
        }
    }
}

problem! {
    with_own_code {
        data a: Matrix[3, 3];
        let cosh: Atom = { Cosh };
        let reversed: Operator(Vector[3]) -> Vector[3] = { Reversed };
        let g: Objective = { Exponentials::new(&[1.0; 3]) };
        var x: Vector[3];
        minimize sum(cosh(reversed(sin(x)) + reversed(x))) + g(a * x)^2 + g(x^2);
    }
}

problem! {
    with_built_in_atoms {
        data a: Matrix[3, 3];
        var x: Vector[3];
        minimize sum(exp(sin(x) + x) + exp(-sin(x) - x)) / 2 + sum(exp(a * x) - a * x)^2 + sum(exp(x^2) - x^2);
    }
}

problem! {
    in_units {
        data units: Vector[2];
        var x: Vector[2];
        maximize { Exponentials::new(units.as_slice()) };
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_users_code_agrees_with_the_built_in_atoms(seed: u64) {
        let mut draws = Draws::new(seed);
        let (a, mut x, v) = (draws.matrix(3, 3), draws.vector(3), draws.vector(3));
        x[0] *= [1.0, 1e-8, 1e-17, 0.0][seed as usize % 4];
        let own = product(&WithOwnCode::builder().a(&a).build().unwrap(), x.as_slice(), v.as_slice());
        let exact = product(&WithBuiltInAtoms::builder().a(&a).build().unwrap(), x.as_slice(), v.as_slice());
        assert_near(&own, &exact, 1e-5);
    }
}

#[test]
fn differences_depend_neither_on_units_nor_on_rounded_zeros() {
    for units in [[1.0, 1.0], [1e6, 1e-3], [1e-9, 1e-9], [1e9, 1e9], [1.0, 1e-7]] {
        let problem = InUnits::builder().units(units).build().unwrap();
        for t in [[0.5, -2.0], [0.0, 1.0], [1.0, 1e-17], [1e-300, 0.0], [0.0, 0.0]] {
            for share in [[1.0, -0.5], [1e-200, 0.0], [0.0, 1e200], [0.0, 0.0]] {
                let [x, v] = [t, share].map(|scaled| [0, 1].map(|k| scaled[k] * units[k]));
                let expected = [0, 1].map(|k| f64::exp(t[k]) * share[k] / units[k]);
                assert_close(&product(&problem, &x, &v), &expected, 1e-4);
            }
        }
    }
}

#[test]
fn a_difference_at_the_edge_of_the_domain_is_one_sided() {
    #[derive(Clone)]
    struct Half;

    impl Objective for Half {
        fn value(&mut self, x: Point) -> f64 {
            if x[0] >= 1.0 { x[0].powi(3) } else { f64::INFINITY }
        }

        fn gradient(&mut self, x: Point, mut gradient: PointMut) {
            gradient[0] = if x[0] >= 1.0 { 3.0 * x[0] * x[0] } else { 0.0 };
        }
    }

    problem! { edge { var x: Scalar; minimize { Half }; } }
    for v in [1.0, -1.0] {
        assert_close(&product(&Edge::builder().build().unwrap(), &[1.0], &[v]), &[6.0 * v], 1e-5);
    }
}

#[test]
fn wrong_lengths_are_refused() {
    let mut function = InUnits::builder().units([1.0, 1.0]).build().unwrap().model().function();
    assert_refused(function.hessian_product(&[0.0; 2], &[0.0; 3], &mut [0.0; 2]), "direction");
    assert_refused(function.hessian_product(&[0.0; 2], &[0.0; 2], &mut []), "product");
}
