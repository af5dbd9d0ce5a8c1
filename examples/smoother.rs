//! The tutorial's program: a problem and a set of your own, with the whole command line.
//!
//! `cargo run --release --example smoother -- run smooth`

use sgp::prelude::*;

sgp::main!();

problem! {
    /// A smooth curve through noisy samples.
    smooth<n: usize = 50, #[range(0.0..)] stiffness: f64 = 10, limit: f64 = 0.4> {
        data samples: Vector[n] = normal(0.5, 0.2);
        var curve: Vector[n] = samples;
        minimize sum(huber(curve - samples)) + stiffness * sum_squares(diff(diff(curve)));
        subject to curve >= 0, curve in mean_at_most(limit = limit);
    }
}

/// Points whose mean is at most a limit.
#[derive(Projector)]
#[projector(exact = Self::shift_down)]
struct MeanAtMost {
    /// The largest mean.
    #[param(default = 1.0)]
    limit: f64,
}

impl MeanAtMost {
    fn shift_down(&self, mut z: PointMut) {
        let excess = (z.mean() - self.limit).max(0.0);
        z.add_scalar_mut(-excess);
    }
}
