//! The projection onto a [`Spectrum`], from whichever end of the spectrum has fewer pairs that matter.

use faer::{Mat, MatRef};
use nalgebra::DMatrix;

use super::Spectrum;
use super::derivative::by_eigenvalues;
use super::leading::{Cut, Job, Leading, Sought};
use super::range::{centred, compose};
use crate::linalg::eigen::lanczos::Sketch;
use crate::linalg::eigen::top_eigen::TopEigen;
use crate::linalg::product::{update_by_pairs, view};
use crate::linalg::random::Random;
use crate::linalg::symmetric::SymmetricPart;
use crate::linalg::{EPSILON, Layout, dense, summation, sweep};
use crate::memory::fit;
use crate::parts::{Derivative, Factors, Halt, Method, Projected, Projection, Request, Shape};
use crate::sets::linear::nearest_with_sum;

/// Below this order, no block of vectors is narrow enough to pay.
const LARGE: usize = 96;

pub(in crate::sets) struct Eigenvalues {
    spectrum: Spectrum,
    n: usize,
    method: Method,
    symmetric: SymmetricPart,
    negated: Vec<f64>,
    leading: Leading,
    /// Of the last projection.
    outcome: Option<Outcome>,
    /// Whether to compute every pair, whatever the cost.
    pub wants_all: bool,
}

struct Outcome {
    /// −1 if the pairs are those of −Z.
    sign: f64,
    /// The number of eigenvalues that ended on the lower bound, and on the upper one.
    on_bounds: [usize; 2],
    /// The number of pairs that were used.
    count: usize,
    /// F with W = F Fᵀ, or nothing.
    factor: DMatrix<f64>,
}

/// The eigenpairs of `sign` · Z behind the last projection, from the largest down.
pub(in crate::sets) struct Pairs<'a> {
    pub sign: f64,
    pub values: &'a [f64],
    pub vectors: MatRef<'a, f64>,
    /// A quadrature of the whole spectrum, if the pairs are not all.
    pub outline: &'a [(f64, f64)],
}

struct Clip<'a> {
    spectrum: Spectrum,
    z: &'a [f64],
    /// Whether the pairs are those that a bound cuts off. If not, they are those above the lower bound.
    is_excess: bool,
    outcome: Outcome,
}

impl Eigenvalues {
    pub fn new(spectrum: Spectrum, shape: Shape, method: Method) -> Self {
        let (n, symmetric) = (shape.rows, SymmetricPart::new(shape.rows, shape.symmetric));
        Self {
            spectrum,
            n,
            method,
            symmetric,
            negated: Vec::new(),
            leading: Leading::new(n),
            outcome: None,
            wants_all: false,
        }
    }

    /// Projects a point. With a `nudge`, it differs from the last only on the diagonal, by at most that.
    pub fn project_nudged(
        &mut self,
        request: &Request,
        nudge: Option<f64>,
        w: &mut [f64],
    ) -> Result<Projected, Halt> {
        let (spectrum, n, z) = (self.spectrum, self.n, self.symmetric.of(request.point));
        if spectrum.is_empty(n) {
            return Err(Halt::Empty);
        }
        let has = [spectrum.lower, spectrum.upper].map(f64::is_finite);
        let (sign, is_excess, expected) = if self.wants_all || n < LARGE {
            (1.0, false, n)
        } else {
            let known = self.outcome.as_ref().map(|outcome| outcome.on_bounds);
            let [low, high] =
                known.or_else(|| expected_on_bounds(spectrum, view(z, n))).ok_or(Halt::NonFinite)?;
            match has {
                [true, false] if !spectrum.has_trace() && 2 * low < n => (-1.0, true, low),
                [false, true] if !spectrum.has_trace() => (1.0, true, high),
                [true, _] => (1.0, false, n.saturating_sub(low)),
                _ => (1.0, false, n),
            }
        };
        let nudge = nudge.filter(|_| self.outcome.as_ref().is_some_and(|last| last.sign == sign));
        if sign < 0.0 && nudge.is_some() {
            self.negated.iter_mut().zip(z).step_by(n + 1).for_each(|(negated, z)| *negated = -z);
        } else if sign < 0.0 {
            fit(&mut self.negated, z.len());
            sweep::update(&mut self.negated, [z], |_, [z]| -z);
        }
        let outcome = Outcome { sign, on_bounds: [0; 2], count: 0, factor: DMatrix::zeros(n, 0) };
        let (mut clip, matrix) =
            (Clip { spectrum, z, is_excess, outcome }, if sign < 0.0 { &self.negated } else { z });
        let request = if self.method == Method::Exact { request.exactly(request.point) } else { *request };
        let sought = Sought { matrix: view(matrix, n), expected, change: nudge };
        let projected = self.leading.project(sought, &mut clip, &request, w)?;
        self.outcome = Some(clip.outcome);
        Ok(projected)
    }

    /// An estimate of the last point's 2-norm.
    pub fn norm(&self) -> f64 {
        self.leading.eigen.norm()
    }

    pub fn pairs(&self) -> Pairs<'_> {
        let (sign, count) = self.outcome.as_ref().map_or((1.0, 0), |outcome| (outcome.sign, outcome.count));
        let eigen = &self.leading.eigen;
        Pairs {
            sign,
            values: &eigen.values()[..count],
            vectors: eigen.vectors().subcols(0, count),
            outline: &eigen.outline,
        }
    }
}

/// How many eigenvalues are likely to end on each bound.
fn expected_on_bounds(spectrum: Spectrum, z: MatRef<f64>) -> Option<[usize; 2]> {
    let n = z.nrows() as f64;
    if spectrum.has_trace() {
        let needed = (spectrum.trace.0 - n * spectrum.lower) / (spectrum.upper - spectrum.lower);
        return Some([(n - needed.max(0.0)) as usize, 0]);
    }
    let sketch = Sketch::new(z, 24, &mut Random::new(0, "sketch"))?;
    Some(
        [1.0 - sketch.share_above(spectrum.lower), sketch.share_above(spectrum.upper)]
            .map(|share| (share * n) as usize),
    )
}

impl Projection for Eigenvalues {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (low, high) = self.spectrum.trace;
        let centred = (low == high).then(|| centred(request.point, self.n, high)).flatten();
        self.project_nudged(
            &Request { point: centred.as_deref().unwrap_or(request.point), ..*request },
            None,
            w,
        )
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.outcome.as_ref().map(|Outcome { factor, .. }| Factors { left: factor, right: factor })
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        by_eigenvalues(self.spectrum, request.point, self.n)
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let (Spectrum { lower, upper, trace }, n, scratch) =
            (self.spectrum, self.n, self.leading.prover.scratch());
        let rounding = 8.0 * EPSILON * sweep::norm(point) + f64::MIN_POSITIVE;
        let holds = |(sign, bound): (f64, f64)| {
            bound.is_infinite() || dense::exceeds(view(point, n), sign, sign * bound - rounding, scratch)
        };
        let total = summation::total(point.iter().step_by(n + 1).copied());
        let outside = (trace.0 - total).max(total - trace.1).max(self.symmetric.asymmetry(point));
        [(1.0, lower), (-1.0, upper)].into_iter().all(holds).then_some(outside)
    }
}

impl Job for Clip<'_> {
    fn cut(&mut self, eigen: &TopEigen) -> Option<Cut> {
        let (Spectrum { lower, upper, trace }, sign) = (self.spectrum, self.outcome.sign);
        let (n, known) = (eigen.vectors().nrows(), &eigen.values()[..eigen.capacity()]);
        let clipped = |value: &f64| (sign * value).clamp(lower, upper);
        if self.is_excess && !eigen.is_complete() {
            let threshold = if sign < 0.0 { -lower } else { upper };
            let values = known.iter().take_while(|value| **value > threshold).map(clipped).collect();
            // Subtracting an excess far larger than the rest would leave only its rounding.
            let rest = known[known.len() - 1].abs().max(eigen.lowest().abs()).max(threshold.abs());
            return (known[0] <= 1e3 * rest).then_some(Cut { values, threshold });
        }
        let held = if known.len() < n { (n - known.len()) as f64 * lower } else { 0.0 };
        let mut values = match self.spectrum.has_trace() {
            true => nearest_with_sum(known, (lower, upper), (trace.0 - held, trace.1 - held))?,
            false => known.iter().map(clipped).collect(),
        };
        let has_room = summation::total(values.iter().copied()) + held < trace.1 - 1e-12 * trace.1.abs()
            || trace.1.is_infinite();
        values.retain(|value| eigen.is_complete() || *value > lower);
        // The values were shifted down by at most this much. Where the trace has room, they were not shifted down.
        let shifts = known.iter().zip(&values).map(|(old, new)| old - new).chain(has_room.then_some(0.0));
        Some(Cut { threshold: lower + shifts.fold(f64::INFINITY, f64::min), values })
    }

    fn write(&mut self, eigen: &TopEigen, Cut { values, .. }: &Cut, w: &mut [f64]) -> f64 {
        let (Spectrum { lower, upper, .. }, sign) = (self.spectrum, self.outcome.sign);
        let (n, count) = (eigen.vectors().nrows(), values.len());
        let (old, vectors) = (&eigen.values()[..count], eigen.vectors().subcols(0, count));
        let unseen = if self.is_excess { 0 } else { n - count };
        let on = |bound: f64| values.iter().filter(|value| **value == bound).count();
        self.outcome =
            Outcome { sign, on_bounds: [on(lower) + unseen, on(upper)], count, factor: DMatrix::zeros(n, 0) };

        if unseen == 0 && values.iter().zip(old).all(|(new, old)| *new == sign * old) {
            sweep::copy(w, self.z);
        } else if self.is_excess && count < n {
            // Z − RVᵀ − VRᵀ has the pairs exactly, and then their values are replaced.
            let image = |i, j: usize| sign * eigen.image(i, j);
            let half = Mat::from_fn(n, count, |i, j| {
                (values[j] + sign * old[j]) * vectors[(i, j)] - 2.0 * image(i, j)
            });
            update_by_pairs((w, Layout::default()), self.z, 1.0, [half.as_ref(), vectors]);
        } else {
            let base = if unseen > 0 { lower } else { values[0].min(values[n - 1]) };
            let factor = compose(w, vectors, values, base);
            if base == 0.0 && 3 * factor.ncols() < n {
                self.outcome.factor = DMatrix::from_fn(n, factor.ncols(), |i, j| factor[(i, j)]);
            }
        }
        1.5 * sweep::norm(&eigen.residuals()[..count])
    }
}
