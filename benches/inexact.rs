//! The paper's central claim: inexact projections against exact ones, in the same engine, as n grows.

use std::error::Error;

use sgp::prelude::*;
use sgp::{Method, Model};
use sgp_paper::{PaperSdd, PaperSpectrahedron};

/// The best time of up to three runs, with the iterations and the projection's work.
fn cell(model: &Model, options: &Options) -> Result<(f64, String), Box<dyn Error>> {
    let mut report = sgp::solve(model, options)?;
    for _ in 0..if report.seconds < 3.0 { 2 } else { 0 } {
        report.seconds = report.seconds.min(sgp::solve(model, options)?.seconds);
    }
    match report.status {
        Status::Converged => Ok((
            report.seconds,
            format!("{:.3} s | {} | {}", report.seconds, report.iterations, report.projection_work),
        )),
        status => Err(format!("a run ended as {status}").into()),
    }
}

fn row(name: &str, n: usize, model: &Model, [inexact, exact]: [Options; 2]) -> Result<(), Box<dyn Error>> {
    let (inexact, exact) = (cell(model, &inexact)?, cell(model, &exact)?);
    println!("| {name} | {n} | {} | {} | {:.1}× |", inexact.1, exact.1, exact.0 / inexact.0);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "| Problem and method | n | Inexact: time | Iterations | Work | Exact: time | Iterations | Work | Ratio |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let (default, paper) = (Options::default, Options::paper);
    for n in [100, 200, 400] {
        let problem = PaperSdd::builder().n(n).build()?;
        row("I, the paper's Dykstra", n, problem.model(), [paper(), paper().zeta(1.0)])?;
    }
    for n in [200, 800, 1600] {
        let problem = PaperSdd::builder().n(n).build()?;
        row("I, default", n, problem.model(), [default(), default().projection(Method::Exact)])?;
    }
    for (name, options) in [("II, the paper's Frank-Wolfe", paper()), ("II, default", default())] {
        for n in [200, 800, 1600] {
            let problem = PaperSpectrahedron::builder().n(n).build()?;
            row(name, n, problem.model(), [options.clone(), options.clone().projection(Method::Exact)])?;
        }
    }
    Ok(())
}
