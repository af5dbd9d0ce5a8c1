//! A plugin is a library that uses the macros. `examples/linked.rs` is a binary that links it.

use sgp::prelude::*;

/// Weights that sum to 1, none above a cap.
#[derive(Projector)]
#[projector(intersection = Self::parts)]
pub struct Capped {
    /// The largest weight.
    #[param(default = 0.5, range = 0.0..)]
    cap: f64,
}

impl Capped {
    fn parts(&self) -> (Simplex, Bounds) {
        (Simplex::new(), Bounds::new().upper(self.cap))
    }
}

problem! {
    /// D-optimal design: how to share measurements among some experiments.
    design<m: usize = 30, n: usize = 4, cap: f64 = 0.2> {
        /// One row for each experiment.
        data experiments: Matrix[m, n] = normal(0, 1);
        var shares: Vector[m] = 1 / m;
        maximize logdet(experiments.t() * diag(shares) * experiments);
        subject to shares in capped(cap = cap);
    }
}
