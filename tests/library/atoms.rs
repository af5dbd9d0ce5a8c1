//! Every atom's gradient and Hessian product against dual numbers, in compositions.

use num_dual::{DualNum, HyperDual64};
use proptest::prelude::*;
use sgp::nalgebra_sparse::CscMatrix;
use sgp::prelude::*;

use crate::support::{Draws, seeded};

type Duals = DMatrix<HyperDual64>;

/// The data and the variables that every case shares, as dual numbers.
struct Values {
    a: Duals,
    b: Duals,
    c: Duals,
    q: Duals,
    kernel: Duals,
    x: Duals,
    y: Duals,
    s: Duals,
    t: HyperDual64,
}

fn real(value: f64) -> HyperDual64 {
    value.into()
}

fn squares(m: Duals) -> HyperDual64 {
    m.map(|v| v * v).sum()
}

fn log_determinant(mut m: Duals) -> HyperDual64 {
    for k in 0..m.nrows() {
        for i in k + 1..m.nrows() {
            let row = m.row(i) - m.row(k) * (m[(i, k)] / m[(k, k)]);
            m.set_row(i, &row);
        }
    }
    m.diagonal().product().ln()
}

fn convolution(kernel: &Duals, signal: &Duals) -> Duals {
    let ((height, width), (rows, columns)) = (kernel.shape(), signal.shape());
    Duals::from_fn(rows, columns, |i, j| {
        let entry =
            |p, r| signal[((i + rows + height / 2 - p) % rows, (j + columns + width / 2 - r) % columns)];
        kernel.map_with_location(|p, r, weight| weight * entry(p, r)).sum()
    })
}

fn huber(v: HyperDual64, delta: f64) -> HyperDual64 {
    if v.re.abs() <= delta { v * v * 0.5 } else { (v * v.re.signum() - 0.5 * delta) * delta }
}

fn divergence(p: &Duals, q: &Duals) -> HyperDual64 {
    p.zip_map(q, |p, q| p * (p / q).ln() - p + q).sum()
}

fn identity(n: usize) -> Duals {
    Duals::identity(n, n)
}

/// Compares the value, the slope along a random direction and the curvature between two, at a random point.
fn compare<P: Problem>(
    seed: u64,
    build: impl Fn([Array; 5]) -> P,
    reference: impl Fn(Values) -> HyperDual64,
) {
    let (mut draws, m, n) = (Draws::new(seed), 1 + (seed % 5) as usize, 3 + (seed / 5 % 4) as usize);
    let data =
        [draws.matrix(m, n), draws.matrix(m, 1), draws.matrix(n, n), draws.symmetric(n), draws.matrix(2, 3)];
    let is_sparse = seed.is_multiple_of(3);
    let arrays = data.each_ref().map(|m| if is_sparse { CscMatrix::from(m).into() } else { Array::from(m) });
    let [point, direction, other] =
        [(); 3].map(|()| [draws.matrix(n, 1), draws.matrix(n, n), draws.symmetric(n), draws.matrix(1, 1)]);
    let flat = |parts: &[DMatrix<f64>]| parts.iter().flatten().copied().collect::<Vec<f64>>();

    let (mut function, mut gradient) = (build(arrays).model().function(), flat(&point));
    let value = function.value_and_gradient(&flat(&point), &mut gradient).unwrap();
    let mut product = flat(&point);
    function.hessian_product(&flat(&point), &flat(&other), &mut product).unwrap();
    let [slope, curvature]: [f64; 2] =
        [&gradient, &product].map(|v| v.iter().zip(flat(&direction)).map(|(v, d)| v * d).sum());

    let [a, b, c, q, kernel] = data.map(|m| m.map(real));
    let [x, y, s, t] = [0, 1, 2, 3]
        .map(|k| point[k].zip_zip_map(&direction[k], &other[k], |x, u, v| HyperDual64::new(x, u, v, 0.0)));
    let expected = reference(Values { a, b, c, q, kernel, x, y, s, t: t[0] });
    for (found, expected) in [
        (value, expected.re),
        (function.value(&flat(&point)).unwrap(), expected.re),
        (slope, expected.eps1),
        (curvature, expected.eps1eps2),
    ] {
        assert!((found - expected).abs() <= 1e-11 * (1.0 + expected.abs()), "{found} against {expected}");
    }
    for all in [gradient, product] {
        let symmetric = DMatrix::from_column_slice(n, n, &all[n + n * n..][..n * n]);
        assert_eq!(symmetric, symmetric.transpose());
    }
}

macro_rules! cases {
    ($($name:ident { $($statements:tt)* } |$($used:ident),*| $reference:expr;)*) => {$(
        mod $name {
            use super::*;

            problem! {
                case {
                    data a: Matrix[m, n];
                    data b: Vector[m];
                    data c: Matrix[n, n];
                    data q: Symmetric[n];
                    data kernel: Matrix[2, 3];
                    var x: Vector[n];
                    var y: Matrix[n, n];
                    var s: Symmetric[n];
                    var t: Scalar;
                    $($statements)*
                }
            }

            proptest! {
                #![proptest_config(seeded(24))]

                #[test]
                fn agrees_with_dual_numbers(seed: u64) {
                    let build = |[a, b, c, q, k]: [Array; 5]| Case::builder().a(a).b(b).c(c).q(q).kernel(k).build().unwrap();
                    compare(seed, build, |Values { $($used,)* .. }| $reference);
                }
            }
        }
    )*};
}

cases! {
    least_squares { minimize sum_squares(a * x - b) / 2 + 3 * sum((b + a * x)^2) - sum_squares(c * y - 1) + sum_squares(a * s); }
        |a, b, c, x, y, s| squares(&a * &x - &b) * 0.5 + squares(&a * x + b) * 3.0 - squares((c * y).add_scalar(real(-1.0))) + squares(a * s);
    quadratic_forms { minimize quad_form(x, q) + 0.5 * x.t() * q * x - quad_form(x, c) + quad_form(y, q) + quad_form(x, s); }
        |c, q, x, y, s| x.dot(&((&q * real(1.5) - c + s) * &x)) + y.dot(&(q * &y));
    precedence { minimize -t^2 + 2^-t - 2^t^2 / 4 / 2 - (1 - t - t); }
        |t| -t * t + real(2.0).powd(-t) - real(2.0).powd(t * t) / 8.0 - 1.0 + t * 2.0;
    exponentials { minimize mean(exp(t * x)) + sum(ln(2 + y)) * sqrt(3 + t) + sum(sqrt(1 + s^2)); }
        |x, y, s, t| x.map(|v| (v * t).exp()).sum() / x.len() as f64 + y.map(|v| (v + 2.0).ln()).sum() * (t + 3.0).sqrt()
            + s.map(|v| (v * v + 1.0).sqrt()).sum();
    waves { minimize dot(sin(a * x), cos(b - t)) + sum(tanh(c * tanh(c.t() * x))); }
        |a, b, c, x, t| (a * &x).map(|v| v.sin()).dot(&b.map(|v| (v - t).cos()))
            + (&c * (c.transpose() * x).map(|v| v.tanh())).map(|v| v.tanh()).sum();
    losses { minimize mean(softplus(-hadamard(b, 5 * a * x + t))) + sum(huber(3 * y)) + sum(huber(s - c, 0.3)); }
        |a, b, c, x, y, s, t| (a * x).zip_map(&b, |v, b| ((-b * (v * 5.0 + t)).exp() + 1.0).ln()).sum() / b.len() as f64
            + y.map(|v| huber(v * 3.0, 1.0)).sum() + (s - c).map(|v| huber(v, 0.3)).sum();
    powers_and_quotients { minimize sum((2 + y)^1.5 / (3 + s)) + sum((2 + x)^t) + sum(1 / (2 + x)^3) + sum(x^0 + x^1); }
        |x, y, s, t| y.zip_map(&s, |y, s| (y + 2.0).powf(1.5) / (s + 3.0)).sum()
            + x.map(|v| (v + 2.0).powd(t) + (v + 2.0).powi(-3) + v + 1.0).sum();
    divergences { minimize kl_div(2 + c, exp(y)) + kl_div(2 + s, 3 + y) + kl_div(0 * b, exp(a * x)); }
        |a, c, x, y, s| divergence(&c.add_scalar(real(2.0)), &y.map(|v| v.exp()))
            + divergence(&s.add_scalar(real(2.0)), &y.add_scalar(real(3.0))) + (a * x).map(|v| v.exp()).sum();
    soft_maxima { minimize log_sum_exp(a * x + 1000) + log_sum_exp(t * y)^2; }
        |a, x, y, t| (a * x).map(|v| v.exp()).sum().ln() + 1000.0 + y.map(|v| (v * t).exp()).sum().ln().powi(2);
    determinants { let ones: Vector[n] = 1; minimize logdet(s + 8 * diag(ones)) + t * logdet(y + diag(x + 9)) + logdet(y.t() * y + diag(ones)); }
        |x, y, s, t| log_determinant(s + identity(x.len()) * real(8.0))
            + t * log_determinant(&y + Duals::from_diagonal(&x.column(0).add_scalar(real(9.0))))
            + log_determinant(y.transpose() * &y + identity(x.len()));
    traces { minimize trace(c * y) + trace(y * s * y.t()) + trace(exp(y)) + dot(diag(c * s), sin(x)); }
        |c, x, y, s| (&c * &y).trace() + (&y * &s * y.transpose()).trace() + y.map(|v| v.exp()).trace()
            + (c * s).diagonal().dot(&x.map(|v| v.sin()));
    either_side { minimize sum(sin(a * y * c - b * x.t())) + sum(cos(y.t() * a.t())) + sum_squares(y * y - y.t()) + sum(sin(x.t() * c)); }
        |a, b, c, x, y| (&a * &y * &c - b * x.transpose()).map(|v| v.sin()).sum() + (a * &y).map(|v| v.cos()).sum()
            + squares(&y * &y - y.transpose()) + (x.transpose() * c).map(|v| v.sin()).sum();
    outer_products { minimize sum_squares(x * x.t() - s) + sum(sin(-a.t() * a * x * 2)) + x.t() * y * (t * x); }
        |a, x, y, s, t| squares(&x * x.transpose() - s) + (a.transpose() * a * &x).map(|v| (v * -2.0).sin()).sum() + x.dot(&(y * &x)) * t;
    convolutions { minimize sum(sin(convolve(kernel, y))) + sum_squares(convolve(kernel, hadamard(y, s)) - c); }
        |c, kernel, y, s| convolution(&kernel, &y).map(|v| v.sin()).sum() + squares(convolution(&kernel, &y.component_mul(&s)) - c);
    shared_names { let r = a * x - b; let e = exp(r); let total = sum(e); minimize dot(r, e) / total + total^2 + sum((x - mean(x))^4); }
        |a, b, x| {
            let (r, mean) = (a * &x - b, x.sum() / x.len() as f64);
            let e = r.map(|v| v.exp());
            r.dot(&e) / e.sum() + e.sum().powi(2) + x.map(|v| (v - mean).powi(4)).sum()
        };
    indexed { minimize sum(i in 0..n, (x[(i - 1) % n] - x[i]^2)^2 * (i + 1) + y[i, n - 1 - i] * s[i / 2, 0] * t) + (a * x)[m - 1]^3; }
        |a, x, y, s, t| {
            let n = x.len();
            let term = |i: usize| (x[(i + n - 1) % n] - x[i] * x[i]).powi(2) * (i + 1) as f64 + y[(i, n - 1 - i)] * s[(i / 2, 0)] * t;
            (0..n).map(term).sum::<HyperDual64>() + (&a * &x)[a.nrows() - 1].powi(3)
        };
    nested { minimize sum(i in 0..n, x[i] * ln(sum(j in 0..=i, exp(y[i, j] * x[j]))) + sum(j in i + 1..n, c[i, j] * x[j] * sum(x)))^2; }
        |c, x, y| {
            let inner = |i: usize| (0..=i).map(|j| (y[(i, j)] * x[j]).exp()).sum::<HyperDual64>().ln();
            let term = |i: usize| x[i] * inner(i) + (i + 1..x.len()).map(|j| c[(i, j)] * x[j] * x.sum()).sum::<HyperDual64>();
            (0..x.len()).map(term).sum::<HyperDual64>().powi(2)
        };
    stored_squares { let squares = (a * exp(x) - b)^2; minimize dot(b, squares) + squares[0] + ln(1 + sum(squares)) + sum(t / (2 + x) / (2 + x)); }
        |a, b, x, t| {
            let squares = (a * x.map(|v| v.exp()) - &b).map(|v| v * v);
            b.dot(&squares) + squares[0] + (squares.sum() + 1.0).ln() + x.map(|v| t / (v + 2.0).powi(2)).sum()
        };
    maximised { let size = { b.norm() }; maximize size * t - sum_squares(a * x - b) + sum(sin(y)) + { c.nrows() } * norm1(c) + pi; }
        |a, b, c, x, y, t| t * squares(b.clone()).re.sqrt() - squares(a * &x - b) + y.map(|v| v.sin()).sum()
            + c.map(|v| v.re.abs()).sum() * x.len() as f64 + std::f64::consts::PI;
}

#[test]
fn a_sum_that_threads_share_keeps_every_term() {
    problem! {
        long<n: usize = 150_001> {
            data weights: Vector[n] = 2;
            var x: Vector[n];
            minimize sum(hadamard(weights, x^3));
        }
    }
    let x: Vec<f64> = (0..150_001).map(|k| f64::from(k % 4)).collect();
    let value = Long::builder().build().unwrap().model().function().value(&x).unwrap();
    assert_eq!(value, 2.0 * 37_500.0 * (1.0 + 8.0 + 27.0));
}

problem! {
    near_counts { var x: Vector[1]; minimize kl_div(6134, x); }
}

#[test]
fn a_close_fit_of_counts_keeps_its_digits() {
    let mut function = NearCounts::builder().build().unwrap().model().function();
    for offset in [1e-3, -1e-4, 1e-5] {
        // The first term of the series.
        let ratio = function.value(&[6134.0 + offset]).unwrap() / (offset * offset / 2.0 / 6134.0);
        assert!((ratio - 1.0).abs() < 1e-5, "{ratio}");
    }
    assert_eq!(function.value(&[0.0]).unwrap(), f64::INFINITY);
}
