//! A stream of small least-squares problems whose target drifts, through `Solver` and through OpEn's PANOC.
//!
//! Each side starts from its last solution and keeps its workspace. PANOC gets AᵀA and a hand-written gradient.

#[allow(dead_code, reason = "only its data is needed")]
mod race;

use std::time::{Duration, Instant};

use optimization_engine::FunctionCallResult;
use optimization_engine::constraints::{self, Constraint};
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};
use sgp::nalgebra::{DVectorView, DVectorViewMut};
use sgp::prelude::*;
use sgp::{Error, Set, Solver};

problem! {
    /// Least squares over any set.
    fit {
        data a: Matrix[m, n];
        data b: Vector[m];
        var x: Vector[n];
        minimize sum_squares(a * x - b) / 2;
    }
}

const N: usize = 10;
const SOLVES: usize = 200;
/// The relative distance to the solution that sgp's default tolerance aims at.
const ACCURACY: f64 = 1e-6;

type Stream = Vec<DVector<f64>>;

fn ours(a: &DMatrix<f64>, targets: &Stream, set: &Set, tolerance: f64) -> Result<Stream, Error> {
    let problem = Fit::builder().a(a).b(&targets[0]).set_x(set.clone()).build()?;
    let mut solver = Solver::new(problem, &Options::default().tolerance(tolerance))?;
    targets.iter().map(|b| solver.set("b", b).and_then(|()| Ok(solver.solve()?.solution.x))).collect()
}

fn panoc(a: &DMatrix<f64>, targets: &Stream, set: &impl Constraint, tolerance: f64) -> Stream {
    let (gram, mut cache, mut x) = (a.tr_mul(a), PANOCCache::new(N, tolerance, 10), DVector::zeros(N));
    let solve = |b: &DVector<f64>| {
        let cross = a.tr_mul(b);
        let gradient = |x: &[f64], gradient: &mut [f64]| -> FunctionCallResult {
            let mut gradient = DVectorViewMut::from_slice(gradient, N);
            gradient.copy_from(&cross);
            gradient.gemv(1.0, &gram, &DVectorView::from_slice(x, N), -1.0);
            Ok(())
        };
        let value = |x: &[f64], value: &mut f64| -> FunctionCallResult {
            let mut slope = [0.0; N];
            gradient(x, &mut slope)?;
            *value = (0..N).map(|k| x[k] * (slope[k] - cross[k])).sum::<f64>() / 2.0;
            Ok(())
        };
        let problem = optimization_engine::Problem::new(set, gradient, value);
        if PANOCOptimizer::new(problem, &mut cache).with_max_iter(5000).solve(x.as_mut_slice()).is_err() {
            x.fill(f64::NAN);
        }
        x.clone()
    };
    targets.iter().map(solve).collect()
}

/// The peer gets the loosest tolerance that brings every solve within the accuracy.
fn compare(
    name: &str,
    (a, targets): (&DMatrix<f64>, &Stream),
    own: Set,
    peer: impl Constraint,
) -> Result<(), Error> {
    let solutions = ours(a, targets, &own, 1e-11)?;
    let error = |found: Stream| {
        found.iter().zip(&solutions).map(|(x, best)| (x - best).norm() / best.norm()).fold(0.0, f64::max)
    };
    let mut tolerances = (2..13).map(|digits| 10.0_f64.powi(-digits));
    let tolerance =
        tolerances.find(|&tolerance| error(panoc(a, targets, &peer, tolerance)) <= ACCURACY).unwrap_or(1e-12);
    let (began, mut own_time, mut peer_time) = (Instant::now(), Duration::MAX, Duration::MAX);
    while began.elapsed() < Duration::from_secs(1) {
        let started = Instant::now();
        std::hint::black_box(ours(a, targets, &own, ACCURACY)?);
        let between = Instant::now();
        std::hint::black_box(panoc(a, targets, &peer, tolerance));
        (peer_time, own_time) = (peer_time.min(between.elapsed()), own_time.min(between - started));
    }
    let (own_error, peer_error) =
        (error(ours(a, targets, &own, ACCURACY)?), error(panoc(a, targets, &peer, tolerance)));
    let ([own, other], ratio) =
        ([own_time, peer_time].map(|time| time / SOLVES as u32), peer_time.div_duration_f64(own_time));
    println!("| {name} | {own:.1?} | {own_error:.0e} | {other:.1?} | {peer_error:.0e} | {ratio:.1}× |");
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("{}", race::HEADER);
    let (a, drifts) = (race::scattered(2 * N, N, 1), race::scattered(2 * N, SOLVES, 4) / 10.0);
    let mut b = (&a * race::scattered(N, 1, 2) + race::scattered(2 * N, 1, 3)).column(0).into_owned();
    let drifted = |k: usize| {
        b += drifts.column(k);
        b.clone()
    };
    let (targets, [lower, upper]): (Stream, _) = ((0..SOLVES).map(drifted).collect(), [[-0.5; N], [0.5; N]]);
    compare("Simplex", (&a, &targets), Simplex::new().total(2.0).into(), constraints::Simplex::new(2.0))?;
    compare("Ball", (&a, &targets), L2Ball::new().into(), constraints::Ball2::new(None, 1.0))?;
    let rectangle = constraints::Rectangle::new(Some(&lower), Some(&upper));
    compare("Box", (&a, &targets), Bounds::new().lower(-0.5).upper(0.5).into(), rectangle)
}
