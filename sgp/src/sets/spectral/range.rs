//! Symmetric matrices with bounds on each eigenvalue and on their sum: `psd`, `spectrahedron` and `fantope`.

use faer::MatRef;

use crate::Projector;
use crate::linalg::product::{outer_square, view};
use crate::linalg::{dense, symmetric};
use crate::parts::Oracle;
use crate::sets::support::is_ordered;

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

#[derive(Debug, Clone, Copy, PartialEq, Projector)]
#[projector(manual, unlisted, name = "psd")]
pub(in crate::sets) struct Spectrum {
    pub lower: f64,
    pub upper: f64,
    pub trace: (f64, f64),
}

impl Spectrum {
    pub fn between(lower: f64, upper: f64) -> Self {
        Self { lower, upper, trace: ANY }
    }

    pub fn with_trace(self, (low, high): (f64, f64)) -> Self {
        Self { trace: (self.trace.0.max(low), self.trace.1.min(high)), ..self }
    }

    pub fn intersect(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper), ..self }
            .with_trace(other.trace)
    }

    pub fn has_trace(self) -> bool {
        self.trace != ANY
    }

    pub(super) fn is_empty(self, n: usize) -> bool {
        let (least, most) = (n as f64 * self.lower, n as f64 * self.upper);
        let exceeds = |a: f64, b: f64| a > b && a - b > 1e-14 * a.abs().min(b.abs());
        !is_ordered(self.lower, self.upper)
            || !is_ordered(self.trace.0, self.trace.1)
            || exceeds(least, self.trace.1)
            || exceeds(self.trace.0, most)
    }
}

/// A matrix less the multiple of I that it holds, if that is huge beside the rest of its diagonal and beside a trace.
///
/// Under a fixed trace that multiple does not change the projection, but it would round the eigenvalues together.
pub(super) fn centred(z: &[f64], n: usize, trace: f64) -> Option<Vec<f64>> {
    let is_near = |entry: &f64| (entry - z[0]).abs() + trace.abs() < 1e-3 * z[0].abs();
    z.iter().step_by(n + 1).all(is_near).then(|| {
        let mut centred = z.to_vec();
        centred.iter_mut().step_by(n + 1).for_each(|entry| *entry -= z[0]);
        centred
    })
}

/// Writes the matrix with these eigenvalues on these vectors, and with `base` on the rest of the space.
///
/// As `base` · I plus a square it cannot round to below `base`, which must be the least. Returns that square's factor.
pub(super) fn compose(out: &mut [f64], vectors: MatRef<f64>, values: &[f64], base: f64) -> faer::Mat<f64> {
    let n = vectors.nrows();
    let first = values.iter().position(|value| *value > base).unwrap_or(0);
    let excesses: Vec<f64> =
        values[first..].iter().map(|value| value - base).take_while(|excess| *excess > 0.0).collect();
    let factor = dense::weighted_factor(vectors.subcols(first, excesses.len()), &excesses);
    outer_square(out, 1.0, factor.as_ref());
    out.iter_mut().step_by(n + 1).for_each(|entry| *entry += base);
    factor
}

#[derive(Clone, Copy)]
pub(super) struct Cheapest(pub Spectrum, pub usize);

impl Oracle for Cheapest {
    /// Raises the eigenvalues along the cheapest directions first, while that pays or the trace demands it.
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let (Self(Spectrum { lower, upper, trace }, n), mut gain) =
            (*self, cost.iter().map(|c| -c).collect::<Vec<f64>>());
        symmetric::symmetrise(&mut gain, n);
        let Some(eigen) = dense::eigen(view(&gain, n)) else { return vertex.fill(f64::NAN) };
        let mut total = n as f64 * lower;
        let raise = |gain: &f64| {
            let rise = (if *gain > 0.0 { trace.1 } else { trace.0 } - total).clamp(0.0, upper - lower);
            total += rise;
            lower + rise
        };
        let values: Vec<f64> = eigen.values.iter().map(raise).collect();
        compose(vertex, eigen.vectors.as_ref(), &values, lower);
    }
}
