//! A step rule and a scaling of your own, compared with the defaults.

use sgp::prelude::*;

step_rule! {
    /// Takes the long and the short spectral step in turn.
    alternating(secant) {
        if secant.iteration % 2 == 0 { secant.ss / secant.sy } else { secant.sy / secant.yy }
    }
}

scaling! {
    /// Entries move in proportion to their size, which suits probabilities.
    proportional<floor: f64 = 1e-6>(iterate, metric) {
        for (weight, x) in metric.diagonal_mut().iter_mut().zip(iterate.point()) {
            *weight = 1.0 / x.max(floor);
        }
    }
}

problem! {
    /// The mixture that makes some observations most likely.
    mixture<m: usize = 200, n: usize = 20> {
        data likelihoods: Matrix[m, n] = exp(normal(0, 2));
        var shares: Vector[n] = 1 / n;
        maximize mean(ln(likelihoods * shares));
        subject to shares in simplex;
    }
}

fn main() -> Result<(), sgp::Error> {
    let (problem, base) = (Mixture::builder().build()?, Options::default());
    for options in [base.clone(), base.clone().step(Alternating::new()), base.scaling(Proportional::new())] {
        let sgp::Report { status, iterations, settings, .. } = sgp::solve(&problem, &options)?;
        println!("{status} in {iterations} iterations with {} and {}", settings.step, settings.scaling);
    }
    Ok(())
}
