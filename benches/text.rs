//! Problems from text against the same text in the macro, and the time from a text to its first iteration.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use sgp::prelude::*;
use sgp::{Error, Registry};

macro_rules! texts {
    ($({ $name:ident $($rest:tt)* })*) => {
        $(problem! { $name $($rest)* })*

        const TEXTS: &[(&str, &str)] = &[$((stringify!($name), stringify!($name $($rest)*))),*];
    };
}

texts! {
    { one<n: usize = 400, c: f64 = 10> {
        data a: Matrix[2 * n, n] = uniform(-1, 1);
        data b: Matrix[2 * n, n] = uniform(-1, 1);
        let y: Symmetric[n] = uniform(0, 1);
        var x: Symmetric[n] = y + diag(2 * sum(y, axis = 1));
        minimize sum_squares(a * x - b) / 2 + sum(i in 0..n - 1, c * (x[i + 1, i + 1] - x[i, i]^2)^2 + (1 - x[i, i])^2);
        subject to x in sdd, x >= 0;
    } }
    { two<n: usize = 400, c: f64 = 100> {
        data a: Matrix[2 * n, n] = uniform(-1, 1);
        data b: Matrix[2 * n, n] = uniform(-1, 1);
        let y: Matrix[n, n] = uniform(-1, 1);
        var x: Symmetric[n] = y * y.t() / sum_squares(y);
        minimize sum_squares(a * x - b) / 2 + sum(i in 0..n - 1, c * (x[i + 1, i + 1] - x[i, i]^2)^2 + (1 - x[i, i])^2);
        subject to x in spectrahedron;
    } }
    { logistic_loss {
        data samples: Matrix[5000, 200] = uniform(-1, 1);
        data labels: Vector[5000] = tanh(normal(0, 1000));
        var weights: Vector[200];
        minimize mean(softplus(-hadamard(labels, samples * weights)));
    } }
    { chain<n: usize = 10000, c: f64 = 100> {
        var x: Vector[n];
        minimize sum(i in 0..n - 1, c * (x[i + 1] - x[i]^2)^2 + (1 - x[i])^2);
    } }
}

/// The best time of each, over three seconds of alternating turns.
fn best<const N: usize>(mut turns: [impl FnMut() -> Result<(), Error>; N]) -> Result<[Duration; N], Error> {
    let (began, mut best) = (Instant::now(), [Duration::MAX; N]);
    while began.elapsed() < Duration::from_secs(3) {
        for (best, turn) in best.iter_mut().zip(&mut turns) {
            let started = Instant::now();
            turn()?;
            *best = started.elapsed().min(*best);
        }
    }
    Ok(best)
}

fn all() -> Result<bool, Error> {
    let (registry, mut passes) = (Registry::new(), true);
    let rows = [
        ("Problem I, n = 400, built and solved", true, 1.1),
        ("Problem II, n = 400, built and solved", true, 1.1),
        ("Logistic loss, 5000×200, a value and gradient", false, 1.1),
        ("Rosenbrock chain, n = 10 000, a value and gradient", false, 4.0),
    ];
    println!("| Work | Text | Macro | Ratio |\n|---|---|---|---|");
    for ((name, text), (label, is_solved, limit)) in TEXTS.iter().zip(rows) {
        let both = [registry.parse(text)?, registry.problem(name)?];
        let [interpreted, compiled] = if is_solved {
            best(
                both.map(|problem| {
                    move || sgp::solve(&problem.clone().build()?, &Options::default()).map(drop)
                }),
            )?
        } else {
            let [text, compiled] = both.map(sgp::Builder::build);
            best([text?, compiled?].map(|model| {
                let mut function = model.function();
                let point: Vec<f64> = (0..function.size()).map(|k| (k as f64).powi(2).sin() / 10.0).collect();
                let mut gradient = point.clone();
                move || function.value_and_gradient(black_box(&point), &mut gradient).map(drop)
            }))?
        };
        let ratio = interpreted.div_duration_f64(compiled);
        println!("| {label} | {interpreted:.1?} | {compiled:.1?} | {ratio:.2} |");
        passes &= ratio <= limit;
    }

    let start = || {
        let problem = Registry::new().parse(include_str!("../examples/models/decay.sgp"))?.build()?;
        sgp::solve(&problem, &Options::default().max_iterations(1)).map(drop)
    };
    let [latency] = best([start])?;
    println!("\nFrom the text of decay.sgp to the end of its first iteration: {latency:.1?}");
    Ok(passes && latency < Duration::from_millis(2))
}

fn main() -> Result<ExitCode, Error> {
    // Inside the pool, as under the command line, no parallel kernel has to wake a sleeping caller.
    Ok(if rayon::scope(|_| all())? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
