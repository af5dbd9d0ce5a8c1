//! Finds just the eigenpairs that a projection depends on, and proves that no others matter.
//!
//! Ritz pairs with residuals R are exact for a matrix within √2 ‖R‖. The answer is that matrix's exact
//! projection, so it is feasible, and the square of that distance bounds its gap in Definition 2.

use faer::MatRef;

use crate::linalg::eigen::rest::Prover;
use crate::linalg::eigen::top_eigen::{Shortfall, TopEigen};
use crate::linalg::sweep;
use crate::parts::{Halt, Projected, Request};

/// The leading pairs that make the answer.
pub(super) struct Cut {
    /// What each of their values becomes.
    pub values: Vec<f64>,
    /// No other eigenvalue may exceed this.
    pub threshold: f64,
}

/// One projection, as a function of the leading pairs.
pub(super) trait Job {
    /// None if more pairs are needed than `capacity`.
    fn cut(&mut self, eigen: &TopEigen) -> Option<Cut>;

    /// Writes the answer, and returns the distance to the point whose exact projection it is.
    fn write(&mut self, eigen: &TopEigen, cut: &Cut, w: &mut [f64]) -> f64;
}

/// The matrix whose leading pairs are sought, and what is known of it beforehand.
pub(super) struct Sought<'a> {
    pub matrix: MatRef<'a, f64>,
    /// The likely number of pairs.
    pub expected: usize,
    /// A bound on the 2-norm of the change from the last matrix.
    pub change: Option<f64>,
}

pub(super) struct Leading {
    pub eigen: TopEigen,
    pub prover: Prover,
}

impl Leading {
    pub fn new(n: usize) -> Self {
        Self { eigen: TopEigen::new(n, n / 6), prover: Prover::default() }
    }

    pub fn project(
        &mut self,
        Sought { matrix, expected, change }: Sought,
        job: &mut dyn Job,
        request: &Request,
        w: &mut [f64],
    ) -> Result<Projected, Halt> {
        let (Self { eigen, prover }, mut failures) = (self, 0);
        request.deadline.check()?;
        eigen.load(matrix, (expected + 1).max(8), change)?;
        let mut tolerance = if request.is_exact() { 0.0 } else { f64::INFINITY };
        loop {
            let capacity = eigen.capacity();
            if !eigen.is_complete() {
                request.deadline.check()?;
            }
            if !eigen.is_mature() {
                eigen.improve(matrix, capacity, Shortfall::of_all(1e3))?;
                continue;
            }
            let cut = job.cut(eigen);
            if eigen.is_complete() {
                job.write(eigen, &cut.ok_or(Halt::Stalled)?, w);
                return Ok(Projected::exact(capacity as u64));
            }
            let Some(cut) = cut.filter(|cut| cut.values.len() < capacity) else {
                eigen.resize(matrix, capacity + capacity / 2)?;
                continue;
            };
            let (count, level) = (cut.values.len(), cut.threshold + eigen.rounding());
            let (residual, floor) = (sweep::norm(&eigen.residuals()[..count]), eigen.residual_floor(count));
            let room = (level - eigen.values()[count]).max(eigen.rounding());
            let drift = 3.0_f64.powi(failures) * eigen.drift(eigen.values()[count], eigen.residuals()[count]);
            let shortfall =
                Shortfall { kept: residual / tolerance.max(floor), marker: (drift / room).sqrt() };
            if let Some(shortfall) = shortfall.unmet() {
                eigen.improve(matrix, count + 1, shortfall)?;
                continue;
            }
            let error = job.write(eigen, &cut, w);
            if residual > floor && !request.accepts_gap(w, error * error) {
                let allowed = request.allowed_gap(w).sqrt();
                tolerance = residual * if allowed > 0.0 { 0.7 * (allowed / error).min(1.0) } else { 0.03 };
            } else if prover.is_rest_below((matrix, None), eigen, count, level) {
                return Ok(Projected::within(if residual > floor { error } else { 0.0 }, count as u64 + 1));
            } else {
                failures += 1;
                eigen.search_harder(matrix, count + 1, failures)?;
            }
        }
    }
}
