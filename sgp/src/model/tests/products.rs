use std::sync::atomic::{AtomicU64, Ordering};

use super::{line_at, rest};
use crate::linalg::random::Random;
use crate::model::Model;
use crate::parts::evaluator::At;
use crate::parts::hessian::Hessian;
use crate::prelude::*;

fn draw(random: &mut Random, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| random.uniform(-1.0, 1.0))
}

fn product(model: &Model, x: &DMatrix<f64>, v: &DMatrix<f64>, kind: Hessian) -> DMatrix<f64> {
    let mut out = DMatrix::from_element(x.len(), 1, 1.0);
    line_at(model, x.as_slice()).add_hessian_product(x.as_slice(), v.as_slice(), kind, out.as_mut_slice());
    out.add_scalar(-1.0)
}

problem! {
    spelt_squares<c: f64> {
        data a: Matrix[4, 3];
        data w: Vector[4] = { [1.0, 0.0, 2.0, 3.0] };
        var x: Vector[3];
        let r = a * sin(x) - 1;
        let squares = r^2;
        maximize -c * (sum_squares(r) + 4 * mean(r^2) + dot(w, squares) + sum(i in 0..4, i * r[i]^2 + x[0]^2) + r[0]^2 / 2);
    }
}

#[test]
fn gauss_newton_leaves_out_the_residuals_own_curvature() {
    let mut random = Random::new(1, "products");
    for _ in 0..20 {
        let (a, x, v) = (draw(&mut random, 4, 3), draw(&mut random, 3, 1), draw(&mut random, 3, 1));
        let jacobian = &a * DMatrix::from_diagonal(&x.column(0).map(f64::cos));
        let weights = DMatrix::from_diagonal(&DVector::from_vec(vec![3.5, 3.0, 6.0, 8.0]));
        let mut expected = 2.0 * jacobian.transpose() * weights * jacobian * &v;
        expected[0] += 8.0 * v[0];
        let [fit, other] = [1.5, -1.5].map(|c| SpeltSquares::builder().a(&a).c(c).build().unwrap());
        assert!(rest(fit.model()).form.is_fit && !rest(other.model()).form.is_fit);
        assert!((product(fit.model(), &x, &v, Hessian::GaussNewton) - 1.5 * expected).amax() < 1e-12);
        let [first, second] =
            [Hessian::GaussNewton, Hessian::Exact].map(|kind| product(other.model(), &x, &v, kind));
        assert_eq!(first, second);
    }
}

#[test]
fn gauss_newton_keeps_other_terms_exact() {
    problem! { mixed_terms { var t: Scalar; minimize sin(t)^2 + exp(sin(t)^2); } }
    let (problem, [x, v]) =
        (MixedTerms::builder().build().unwrap(), [0.7, 1.0].map(|t| DMatrix::from_element(1, 1, t)));
    let [partial, exact] =
        [Hessian::GaussNewton, Hessian::Exact].map(|kind| product(problem.model(), &x, &v, kind)[0]);
    assert!((partial - exact - 2.0 * f64::sin(0.7).powi(2)).abs() < 1e-14);
    assert!(!rest(problem.model()).form.is_fit);
}

#[test]
fn a_quadratic_reads_neither_the_point_nor_its_images() {
    problem! {
        any_quadratic {
            data a: Matrix[3, 3];
            var x: Vector[3];
            minimize sum_squares(2 * (a * x) - x) + sum(x)^2 / 2 + sum(x * x.t()) + dot(x, a * x) + x[0] * x[1] + sum(x);
        }
    }
    let mut random = Random::new(2, "products");
    let (a, v) = (draw(&mut random, 3, 3), draw(&mut random, 3, 1));
    let (problem, map) = (AnyQuadratic::builder().a(&a).build().unwrap(), 2.0 * &a - DMatrix::identity(3, 3));
    let mut hessian = (2.0 * map.transpose() * map + &a + a.transpose()).add_scalar(3.0);
    hessian[(0, 1)] += 1.0;
    hessian[(1, 0)] += 1.0;
    let mut out = DMatrix::zeros(3, 1);
    (rest(problem.model()).make)().add_hessian_product(
        &[],
        &[],
        v.as_slice(),
        Hessian::Exact,
        out.as_mut_slice(),
    );
    assert!((out - hessian * v).amax() < 1e-13);
}

#[test]
fn products_share_work_only_while_the_point_stays() {
    problem! {
        settled_arrays {
            var x: Matrix[3, 3];
            let lifted = x * x.t() + identity(3);
            minimize sum(log_sum_exp(x, axis = 1)^2) + exp(logdet(lifted) / 4) + sum(inv(lifted));
        }
    }
    let (problem, mut random) = (SettledArrays::builder().build().unwrap(), Random::new(3, "products"));
    let [x, y, u, v] = [(); 4].map(|()| draw(&mut random, 3, 3));
    let mut line = line_at(problem.model(), x.as_slice());
    for (point, direction, is_interrupted) in
        [(&x, &u, false), (&x, &v, false), (&x, &u, true), (&y, &v, true)]
    {
        if is_interrupted {
            line.value_at(y.as_slice());
        }
        let mut out = DMatrix::zeros(9, 1);
        line.add_hessian_product(point.as_slice(), direction.as_slice(), Hessian::Exact, out.as_mut_slice());
        assert!((out - product(problem.model(), point, direction, Hessian::Exact)).amax() < 1e-12);
    }
}

#[test]
fn a_product_on_a_face_is_that_part_of_the_whole_one() {
    problem! {
        form_and_fit {
            data q: Symmetric[30];
            data a: Matrix[4, 20];
            var t: Scalar;
            var x: Vector[30];
            var y: Matrix[20, 3];
            minimize t^2 + 3 * quad_form(x, q) + sum_squares(a * y - 1);
        }
    }
    let mut random = Random::new(4, "products");
    let (half, a) = (draw(&mut random, 30, 30), draw(&mut random, 4, 20));
    let problem = FormAndFit::builder().q(&half + half.transpose()).a(a).build().unwrap();
    let (mut objective, x) = (problem.model().evaluator(), [0.0; 91]);
    for stride in [1, 7, 7, 9, 40] {
        let (rows, [mut v, mut whole, mut part]) = (Vec::from_iter((0..91).step_by(stride)), [x; 3]);
        rows.iter().for_each(|&k| v[k] = random.uniform(-1.0, 1.0));
        objective.hessian_product(&x, &v, Hessian::Exact, &mut whole);
        objective.hessian_rows(&x, &v, Hessian::Exact, &rows, &mut part);
        assert!(rows.iter().all(|&k| (whole[k] - part[k]).abs() < 1e-12), "every {stride}th");
    }
}

static VALUES: AtomicU64 = AtomicU64::new(0);

/// Σ x⁴, whose gradient uses what its value has left.
#[derive(Clone, Default)]
struct Quartic(DMatrix<f64>);

impl Objective for Quartic {
    fn value(&mut self, x: Point) -> f64 {
        VALUES.fetch_add(1, Ordering::Relaxed);
        self.0 = x.map(|t| t.powi(3));
        self.0.dot(&x)
    }

    fn gradient(&mut self, _: Point, mut gradient: PointMut) {
        gradient.copy_from(&(4.0 * &self.0));
    }
}

#[test]
fn a_product_keeps_the_segment_and_an_accepted_value_is_not_computed_again() {
    problem! { whole_quartic { var x: Vector[2]; minimize { Quartic::default() }; } }
    problem! {
        reduced_quartic {
            data a: Matrix[2, 2] = { DMatrix::identity(2, 2) };
            let g: Objective = { Quartic::default() };
            var x: Vector[2];
            minimize g(a * x);
        }
    }
    let (whole, reduced) =
        (WholeQuartic::builder().build().unwrap(), ReducedQuartic::builder().build().unwrap());
    for (model, is_interrupted) in
        [whole.model(), reduced.model()].into_iter().flat_map(|m| [(m, false), (m, true)])
    {
        let (x, w, mut gradient) = ([1.0, 1.0], [3.0, 5.0], [0.0; 2]);
        let mut line = line_at(model, &x);
        line.set_segment(At::plain(&w));
        assert_eq!(line.change(&x, &w, 0.5), 95.0);
        if is_interrupted {
            line.add_hessian_product(&x, &w, Hessian::Exact, &mut [0.0; 2]);
        }
        let before = VALUES.load(Ordering::Relaxed);
        assert_eq!((line.advance(0.5, &[2.0, 3.0], &mut gradient), gradient), (97.0, [32.0, 108.0]));
        assert_eq!(VALUES.load(Ordering::Relaxed) - before, u64::from(is_interrupted));
        assert!(rest(model).form.is_differenced && !rest(model).form.is_convex);
    }
}
