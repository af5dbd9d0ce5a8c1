//! Iterations and solving time of least squares under each scaling, and under the defaults.

use std::error::Error;
use std::time::Duration;

use sgp::Set;
use sgp::prelude::*;
use sgp::rules::{Identity, Jacobi, Lbfgs, LowRank};

problem! {
    /// Uniform features around an offset, in columns whose units spread over some decades.
    fit<m: usize, n: usize, k: usize = 1, offset: f64 = 0, decades: f64 = 0, smoothness: f64 = 0> {
        let raw: Matrix[m, n] = uniform(offset - 1, offset + 1);
        let exponents: Vector[n] = uniform(0, decades);
        let mixing: Matrix[n, n] = { DMatrix::from_fn(n, n, |i, j| smoothness.powi(i.abs_diff(j) as i32)) };
        let a = raw * mixing * diag(10^exponents);
        let truth: Matrix[n, k] = uniform(-0.5, 1);
        let noise: Matrix[m, k] = normal(0, 1);
        var x: Matrix[n, k];
        minimize sum_squares(a * x - (a * (truth + abs(truth)) / 2 + noise)) / 2;
    }
}

/// The iterations and the best time of three runs.
fn cell(problem: &Fit, options: &Options) -> Result<String, sgp::Error> {
    let (options, mut best) = (options.clone().time_limit(Duration::from_secs(5)), f64::INFINITY);
    let mut iterations = 0;
    for _ in 0..3 {
        let report = sgp::solve(problem, &options)?;
        if report.status != Status::Converged {
            return Ok(report.status.to_string());
        }
        (best, iterations) = (best.min(report.seconds), report.iterations);
    }
    Ok(format!("{iterations} in {:.0} ms", 1e3 * best))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (sized, positive) = (|m: usize, n: usize| Fit::builder().m(m).n(n), || Set::from(NonNegative::new()));
    let cases = [
        ("Centred, 1000×500", sized(1000, 500), positive()),
        ("Units over three decades, 1000×500", sized(1000, 500).decades(3.0), positive()),
        ("Positive, 1000×500", sized(1000, 500).offset(1.0), positive()),
        ("Positive, 4000×2000", sized(4000, 2000).offset(1.0), positive()),
        ("Positive, 1000×500", sized(1000, 500).offset(1.0), Simplex::new().total(170.0).into()),
        ("Correlated, 400×200", sized(400, 200).smoothness(0.8), positive()),
        ("Nearly collinear, 400×200", sized(400, 200).smoothness(0.99), positive()),
        ("Nearly collinear, 400×30", sized(400, 30).smoothness(0.999), positive()),
        ("Correlated, 80×40, 40 responses", sized(80, 40).k(40).smoothness(0.7), Psd::new().into()),
    ];
    let plain = Options::default;
    let variants = [
        plain().scaling(Identity::new()),
        plain().scaling(Jacobi::new()),
        plain().scaling(Lbfgs::new()),
        plain().scaling(LowRank::new()),
        plain(),
    ];
    println!(
        "| Features | Set | `identity` | `jacobi` | `lbfgs` | `low-rank` | Default |\n|---|---|---|---|---|---|---|"
    );
    for (name, builder, set) in cases {
        let problem = builder.set_x(set.clone()).build()?;
        let cells = variants.iter().map(|options| cell(&problem, options)).collect::<Result<Vec<_>, _>>()?;
        let set = set.to_string();
        println!("| {name} | `{}` | {} |", set.split('(').next().unwrap_or_default(), cells.join(" | "));
    }
    Ok(())
}
