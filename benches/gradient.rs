//! The derived value and gradient against careful hand-written ones.
//!
//! The hand-written code allocates nothing, forms the Gram matrix once, fuses value and gradient, and calls
//! the same product kernel with the same threads. It fails if a ratio exceeds 1.1.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use sgp::prelude::*;

problem! {
    logistic {
        data samples: Matrix[m, n];
        data labels: Vector[m];
        var weights: Vector[n];
        minimize mean(softplus(-hadamard(labels, samples * weights)));
    }
}

problem! {
    chain<n: usize, c: f64 = 100.0> {
        var x: Vector[n];
        minimize sum(i in 0..n - 1, c * (x[i + 1] - x[i]^2)^2 + (1 - x[i])^2);
    }
}

/// Entries without a pattern, from −1 to 1.
fn scattered(rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |i, j| ((i * columns + j) as f64).powi(2).sin())
}

fn product(out: &mut [f64], accumulate: Accum, left: MatRef<f64>, right: &[f64], par: Par) {
    let columns = right.len() / left.ncols();
    let out = MatMut::from_column_major_slice_mut(out, left.nrows(), columns);
    matmul(out, accumulate, left, MatRef::from_column_major_slice(right, left.ncols(), columns), 1.0, par);
}

fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

/// The Rosenbrock chain on some entries. Each slot is handed its slope once.
#[inline(always)]
fn rosenbrock<'a>(
    c: f64,
    mut x: impl Iterator<Item = f64>,
    slots: impl Iterator<Item = &'a mut f64>,
    put: impl Fn(&mut f64, f64),
) -> f64 {
    let (mut value, mut carried, mut here) = (0.0, 0.0, x.next().unwrap_or(0.0));
    for slot in slots {
        let Some(next) = x.next() else {
            put(slot, carried);
            break;
        };
        let (bend, pull) = (next - here * here, 1.0 - here);
        value += c * bend * bend + pull * pull;
        put(slot, carried - 4.0 * c * bend * here - 2.0 * pull);
        (carried, here) = (2.0 * c * bend, next);
    }
    value
}

fn paper_by_hand(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    c: f64,
) -> impl FnMut(&[f64], &mut [f64]) -> f64 + use<> {
    let (n, gram, linear, constant) =
        (a.ncols(), a.transpose() * a, -(a.transpose() * b), 0.5 * b.norm_squared());
    move |x, gradient| {
        gradient.copy_from_slice(linear.as_slice());
        product(gradient, Accum::Add, view(&gram), x, Par::rayon(0));
        let [x_view, gradient_view] = [x, gradient].map(|entries| Point::from_slice(entries, n, n));
        let squares = constant + 0.5 * (x_view.dot(&gradient_view) + x_view.dot(&linear));
        for first in (0..n).step_by(32) {
            for i in first..n {
                for j in first..i.min(first + 32) {
                    let mean = 0.5 * (gradient[i + j * n] + gradient[j + i * n]);
                    (gradient[i + j * n], gradient[j + i * n]) = (mean, mean);
                }
            }
        }
        squares
            + rosenbrock(
                c,
                x.iter().step_by(n + 1).copied(),
                gradient.iter_mut().step_by(n + 1),
                |slot, slope| *slot += slope,
            )
    }
}

fn logistic_by_hand(samples: DMatrix<f64>, labels: DMatrix<f64>) -> impl FnMut(&[f64], &mut [f64]) -> f64 {
    let (mut scores, share) = (vec![0.0; labels.len()], 1.0 / labels.len() as f64);
    move |weights, gradient| {
        product(&mut scores, Accum::Replace, view(&samples), weights, Par::rayon(0));
        let mut value = 0.0;
        for (score, label) in scores.iter_mut().zip(labels.as_slice()) {
            let (margin, decay) = (label * *score, (-score.abs()).exp());
            value += decay.ln_1p() + (-margin).max(0.0);
            *score = -share * label * if margin > 0.0 { decay } else { 1.0 } / (1.0 + decay);
        }
        product(gradient, Accum::Replace, view(&samples).transpose(), &scores, Par::rayon(0));
        share * value
    }
}

/// Checks that both agree, then takes the best of many turns of each.
fn race(
    name: &str,
    problem: &impl Problem,
    x: &[f64],
    mut by_hand: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> Result<bool, sgp::Error> {
    let (mut function, mut ours, mut theirs) =
        (problem.model().function(), DVector::zeros(x.len()), DVector::zeros(x.len()));
    let (value, expected) =
        (function.value_and_gradient(x, ours.as_mut_slice())?, by_hand(x, theirs.as_mut_slice()));
    assert!(
        (value - expected).abs() <= 1e-10 * expected && (&ours - &theirs).norm() <= 1e-10 * theirs.norm()
    );
    let (began, mut derived, mut written) = (Instant::now(), f64::INFINITY, f64::INFINITY);
    while began.elapsed().as_secs_f64() < 3.0 {
        let started = Instant::now();
        black_box(function.value_and_gradient(black_box(x), ours.as_mut_slice())?);
        let between = Instant::now();
        black_box(by_hand(black_box(x), theirs.as_mut_slice()));
        (written, derived) =
            (written.min(between.elapsed().as_secs_f64()), derived.min((between - started).as_secs_f64()));
    }
    println!("| {name} | {:.1} µs | {:.1} µs | {:.2} |", 1e6 * derived, 1e6 * written, derived / written);
    Ok(derived <= 1.1 * written)
}

fn all() -> Result<bool, sgp::Error> {
    println!("| Objective | Derived | By hand | Ratio |\n|---|---|---|---|");
    let (a, b, x) =
        (scattered(800, 400), scattered(400, 800).transpose(), scattered(400, 400).symmetric_part());
    let paper = sgp_paper::PaperSdd::builder().a(&a).b(&b).c(10.0).build()?;
    let (samples, labels, weights) =
        (scattered(5000, 200), scattered(5000, 1).map(f64::signum), scattered(200, 1) / 10.0);
    let logistic = Logistic::builder().samples(&samples).labels(&labels).build()?;
    let (long, c) = (scattered(10_000, 1), black_box(100.0));
    let by_hand = |x: &[f64], gradient: &mut [f64]| {
        rosenbrock(c, x.iter().copied(), gradient.iter_mut(), |slot, slope| *slot = slope)
    };
    Ok(race("The paper's, n = 400", &paper, x.as_slice(), paper_by_hand(&a, &b, 10.0))?
        & race("Logistic loss, 5000×200", &logistic, weights.as_slice(), logistic_by_hand(samples, labels))?
        & race(
            "Rosenbrock chain, n = 10 000",
            &Chain::builder().n(long.len()).build()?,
            long.as_slice(),
            by_hand,
        )?)
}

fn main() -> Result<ExitCode, sgp::Error> {
    // Inside the pool, as under the command line, no parallel kernel has to wake a sleeping caller.
    Ok(if rayon::scope(|_| all())? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
