//! Least squares over a simplex, a ball and a box, against OpEn's PANOC.
//!
//! Both start from the data. PANOC gets the faster of two hand-written gradients, by residuals or by the Gram matrix.

mod race;

use std::cell::RefCell;

use optimization_engine::FunctionCallResult;
use optimization_engine::constraints::{self, Constraint};
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};
use sgp::Set;
use sgp::nalgebra::{DVectorView, DVectorViewMut};
use sgp::prelude::*;

problem! {
    /// Least squares over any set.
    fit {
        data a: Matrix[m, n];
        data b: Vector[m];
        var x: Vector[n];
        minimize sum_squares(a * x - b) / 2;
    }
}

/// The most columns for which forming the Gram matrix repays PANOC.
const FEW: usize = 100;

fn panoc(a: &DMatrix<f64>, b: &DVector<f64>, set: &impl Constraint, tolerance: f64) -> DMatrix<f64> {
    let (n, is_condensed) = (a.ncols(), a.ncols() <= FEW);
    let condensed = is_condensed.then(|| (a.transpose() * a, a.tr_mul(b)));
    let (matrix, target) = condensed.as_ref().map_or((a, b), |(gram, cross)| (gram, cross));
    // PANOC often asks for the value and the gradient at one point, so they share its residual.
    let last = RefCell::new((vec![f64::NAN; n], target.clone()));
    let residual_at = |x: &[f64]| {
        let mut last = last.borrow_mut();
        if last.0 != x {
            last.0.copy_from_slice(x);
            last.1.copy_from(target);
            last.1.gemv(1.0, matrix, &DVectorView::from_slice(x, n), -1.0);
        }
        last
    };
    let value = |x: &[f64], value: &mut f64| -> FunctionCallResult {
        let (residual, x) = (&residual_at(x).1, DVectorView::from_slice(x, n));
        *value = if is_condensed { x.dot(residual) - x.dot(target) } else { residual.norm_squared() } / 2.0;
        Ok(())
    };
    let gradient = |x: &[f64], gradient: &mut [f64]| -> FunctionCallResult {
        let (residual, mut gradient) = (&residual_at(x).1, DVectorViewMut::from_slice(gradient, n));
        if is_condensed {
            gradient.copy_from(residual)
        } else {
            a.tr_mul_to(residual, &mut gradient)
        }
        Ok(())
    };
    let (mut cache, mut x) = (PANOCCache::new(n, tolerance, 10), DMatrix::zeros(n, 1));
    let problem = optimization_engine::Problem::new(set, gradient, value);
    if PANOCOptimizer::new(problem, &mut cache).with_max_iter(5000).solve(x.as_mut_slice()).is_err() {
        x.fill(f64::NAN);
    }
    x
}

fn compare(name: &str, (a, b): (&DMatrix<f64>, &DVector<f64>), own: impl Into<Set>, peer: impl Constraint) {
    let (own, shared) = (own.into(), Array::from(a));
    let ours = |options: Options| {
        let problem = Fit::builder().a(&shared).b(b).set_x(own.clone()).build().expect("the sizes agree");
        let x = sgp::solve(&problem, &options).expect("the options are valid").solution.x;
        DMatrix::from_vec(x.len(), 1, x.data.into())
    };
    race::race(&format!("{name}, {}×{}", a.nrows(), a.ncols()), ours, |tolerance| {
        panoc(a, b, &peer, tolerance)
    });
}

fn main() {
    println!("{}", race::HEADER);
    for n in [10, 100, 1000] {
        let (a, root) = (race::scattered(2 * n, n, 1), (n as f64).sqrt());
        let b = (&a * race::scattered(n, 1, 2) + race::scattered(2 * n, 1, 3)).column(0).into_owned();
        let (lower, upper, total, radius) = (vec![-0.5; n], vec![0.5; n], n as f64 / 5.0, root / 3.0);
        compare("Simplex", (&a, &b), Simplex::new().total(total), constraints::Simplex::new(total));
        compare("Ball", (&a, &b), L2Ball::new().radius(radius), constraints::Ball2::new(None, radius));
        let rectangle = constraints::Rectangle::new(Some(&lower), Some(&upper));
        compare("Box", (&a, &b), Bounds::new().lower(-0.5).upper(0.5), rectangle);
    }
}
