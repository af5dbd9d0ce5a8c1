//! Solves a problem on a program's own matrices, with no registry and no command line.

use sgp::prelude::*;

problem! {
    /// The portfolio of least variance that earns a given return.
    portfolio<min_return: f64> {
        data covariance: Symmetric[n];
        data returns: Vector[n];
        var weights: Vector[n];
        minimize quad_form(weights, covariance);
        subject to weights >= 0, sum(weights) == 1, dot(returns, weights) >= min_return;
    }
}

fn main() -> Result<(), sgp::Error> {
    let covariance = DMatrix::from_row_slice(3, 3, &[0.04, 0.01, 0.0, 0.01, 0.09, 0.02, 0.0, 0.02, 0.16]);
    let inputs = Portfolio::builder().covariance(covariance).returns([0.03, 0.06, 0.10]);
    for min_return in [0.04, 0.06, 0.08] {
        let report = sgp::solve(&inputs.clone().min_return(min_return).build()?, &Options::default())?;
        let (risk, weights) = (report.objective.sqrt(), report.solution.weights);
        println!(
            "{}: return {min_return}, risk {risk:.4}, weights {:.3?}",
            report.status,
            weights.as_slice()
        );
    }
    Ok(())
}
