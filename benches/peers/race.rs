//! Side-by-side timing at equal accuracy.

use std::time::{Duration, Instant};

use sgp::prelude::*;

/// The relative distance to the solution that sgp's default tolerance aims at.
const ACCURACY: f64 = 1e-6;

pub const HEADER: &str =
    "| Problem | sgp | Its error | Peer | Its error | Ratio |\n|---|---|---|---|---|---|";

/// Numbers in [−1, 1) that are the same on every run.
pub fn scattered(rows: usize, columns: usize, mut state: u64) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / 2.0_f64.powi(52) - 1.0
    })
}

/// Prints a row. The peer gets the loosest tolerance that reaches the accuracy, or else its most accurate one.
pub fn race(name: &str, ours: impl Fn(Options) -> DMatrix<f64>, peer: impl Fn(f64) -> DMatrix<f64>) {
    let solution = ours(Options::default().tolerance(1e-11));
    let error = |x: DMatrix<f64>| (x - &solution).norm() / solution.norm();
    let (mut tolerance, mut peer_error) = (0.0, f64::INFINITY);
    for candidate in (2..13).map(|digits| 10.0_f64.powi(-digits)) {
        let found = error(peer(candidate));
        if found < peer_error {
            (tolerance, peer_error) = (candidate, found);
        }
        if found <= ACCURACY {
            break;
        }
    }
    let (started, mut best, mut rounds) = (Instant::now(), [Duration::MAX; 2], 0);
    while rounds < 3 || started.elapsed() < Duration::from_secs(1) {
        let turns: [&dyn Fn() -> DMatrix<f64>; 2] = [&|| ours(Options::default()), &|| peer(tolerance)];
        for (best, turn) in best.iter_mut().zip(turns) {
            let before = Instant::now();
            std::hint::black_box(turn());
            *best = before.elapsed().min(*best);
        }
        rounds += 1;
    }
    let ([own, other], own_error) = (best, error(ours(Options::default())));
    let ratio = other.as_secs_f64() / own.as_secs_f64();
    println!("| {name} | {own:.1?} | {own_error:.0e} | {other:.1?} | {peer_error:.0e} | {ratio:.1}× |");
}
