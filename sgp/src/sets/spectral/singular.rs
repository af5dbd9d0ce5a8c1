//! The projections that limit singular values, from the leading pairs of the smaller Gram matrix.
//!
//! The Gram matrix loses the digits of small singular values. Where those matter, a full SVD is taken instead.

use faer::{Accum, Mat, MatMut, MatRef};
use nalgebra::DMatrix;

use super::derivative::SingularProduct;
use super::leading::{Cut, Job, Leading, Sought};
use crate::linalg::eigen::top_eigen::TopEigen;
use crate::linalg::product::{gemm, outer_square, view, view_mut};
use crate::linalg::{EPSILON, dense, root, summation, sweep, zeros};
use crate::parts::{
    Deadline, Derivative, Factors, Halt, Method, Oracle, Projected, Projection, Request, Shape,
};
use crate::projection::jacobian;

/// The Gram matrix serves while the threshold is at least this share of the largest singular value.
const RESOLVED: f64 = 3e-3;

/// What a radius limits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Limit {
    Sum,
    Each,
    /// It is what each value loses, and is the request's step. That is the proximal map of the nuclear norm.
    Threshold,
}

pub(crate) struct SingularValues {
    ball: Ball,
    method: Method,
    leading: Leading,
    scaled: Vec<f64>,
    gram: Vec<f64>,
    /// The number of pairs that the last answer needed, unless it needed the SVD.
    expected: Option<usize>,
    /// The last answer's factors along its longer and its shorter side, if it is thin.
    factors: [DMatrix<f64>; 2],
}

#[derive(Clone, Copy)]
struct Ball {
    limit: Limit,
    radius: f64,
    shape: Shape,
}

impl Ball {
    fn is_wide(self) -> bool {
        self.shape.rows < self.shape.columns
    }

    /// The matrix, or its transpose if that is the taller.
    fn tall(self, entries: &[f64]) -> MatRef<'_, f64> {
        let matrix = view(entries, self.shape.rows);
        if self.is_wide() { matrix.transpose() } else { matrix }
    }

    fn tall_mut(self, entries: &mut [f64]) -> MatMut<'_, f64> {
        let matrix = view_mut(entries, self.shape.rows);
        if self.is_wide() { matrix.transpose_mut() } else { matrix }
    }

    /// Whether every matrix with this Frobenius norm lies in the ball.
    fn surely_holds(self, norm: f64) -> bool {
        let n = self.shape.rows.min(self.shape.columns);
        norm * if self.limit == Limit::Sum { (n as f64).sqrt() } else { 1.0 } <= self.radius
    }

    /// Whether the answer is z itself, and not 0, where no singular value is beyond the limit or the radius is 0.
    fn keeps_point(self) -> bool {
        (self.radius > 0.0) != (self.limit == Limit::Threshold)
    }

    /// What the leading singular values become, as far as they matter, and the level that no other may exceed.
    fn shrink(self, values: &[f64]) -> (Vec<f64>, f64) {
        match self.limit {
            Limit::Each => {
                (vec![self.radius; values.iter().take_while(|v| **v > self.radius).count()], self.radius)
            }
            Limit::Threshold => {
                (values.iter().map(|v| v - self.radius).take_while(|v| *v > 0.0).collect(), self.radius)
            }
            Limit::Sum if summation::total(values.iter().copied()) <= self.radius => (Vec::new(), 0.0),
            Limit::Sum => {
                let mut shrunk = values.to_vec();
                root::shrink_to_sum(&mut shrunk, |_| 1.0, self.radius);
                shrunk.retain(|value| *value > 0.0);
                let threshold = values[0] - shrunk.first().unwrap_or(&0.0);
                (shrunk, threshold)
            }
        }
    }

    /// Writes the matrix with these leading singular values.
    fn compose(self, svd: &dense::Svd, values: &[f64], out: &mut [f64]) {
        let left = Mat::from_fn(svd.left.nrows(), values.len(), |i, j| svd.left[(i, j)] * values[j]);
        gemm(
            self.tall_mut(out),
            Accum::Replace,
            1.0,
            left.as_ref(),
            svd.right.subcols(0, values.len()).transpose(),
        );
    }
}

impl SingularValues {
    pub fn projection(
        limit: Limit,
        radius: f64,
        shape: Shape,
        method: Method,
    ) -> Option<Box<dyn Projection>> {
        matches!(method, Method::Auto | Method::Exact)
            .then(|| Box::new(Self { method, ..Self::new(limit, radius, shape) }) as _)
    }

    pub fn new(limit: Limit, radius: f64, shape: Shape) -> Self {
        let (ball, n) = (Ball { limit, radius, shape }, shape.rows.min(shape.columns));
        let (scaled, gram, factors) = (zeros(shape.size()), zeros(n * n), Default::default());
        Self {
            ball,
            method: Method::Auto,
            leading: Leading::new(n),
            scaled,
            gram,
            expected: Some(0),
            factors,
        }
    }

    /// For a single use, which has no warm start to gain from.
    pub fn by_svd_alone(limit: Limit, radius: f64, shape: Shape) -> Self {
        Self { expected: None, ..Self::new(limit, radius, shape) }
    }

    /// The sum of the last answer's singular values, if it has factors.
    pub fn last_sum(&self) -> Option<f64> {
        (!self.factors[0].is_empty()).then(|| self.factors[0].column_iter().map(|column| column.norm()).sum())
    }

    fn ball_for(&self, request: &Request) -> Ball {
        Ball {
            radius: if self.ball.limit == Limit::Threshold { request.step } else { self.ball.radius },
            ..self.ball
        }
    }

    pub fn oracle(limit: Limit, radius: f64, shape: Shape) -> Box<dyn Oracle> {
        Box::new(Self::new(limit, radius, shape))
    }

    /// Forms the Gram matrix of z over its norm, and returns it with what finds its pairs and what uses them.
    fn prepare<'a>(&'a mut self, z: &'a [f64], unit: f64) -> (&'a mut Leading, Shrink<'a>, MatRef<'a, f64>) {
        let Self { ball, leading, scaled, gram, factors, .. } = self;
        sweep::update(scaled, [z], move |_, [z]| z / unit);
        outer_square(gram, 1.0, ball.tall(scaled).transpose());
        (
            leading,
            Shrink { ball: *ball, z, scaled, unit, count: 0, factors },
            view(gram, ball.tall(z).ncols()),
        )
    }

    fn by_svd(&mut self, z: &[f64], w: &mut [f64]) -> Result<Projected, Halt> {
        let svd = dense::svd(self.ball.tall(z)).ok_or(Halt::NonFinite)?;
        let (mut values, threshold) = self.ball.shrink(&svd.values);
        self.expected = (threshold > 2.0 * RESOLVED * svd.values[0]).then_some(values.len());
        if values.is_empty() {
            if self.ball.keeps_point() { sweep::copy(w, z) } else { sweep::fill(w, 0.0) }
        } else {
            if self.ball.limit == Limit::Each {
                values.extend(&svd.values[values.len()..]);
            }
            self.ball.compose(&svd, &values, w);
        }
        Ok(Projected::exact(svd.values.len() as u64))
    }
}

impl Projection for SingularValues {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        self.ball = self.ball_for(request);
        let (ball, z, unit) = (self.ball, request.point, sweep::norm(request.point));
        self.factors = Default::default();
        if ball.radius == 0.0 || ball.surely_holds(unit) {
            sweep::update(w, [z], move |_, [z]| if ball.keeps_point() { z } else { 0.0 });
            return Ok(Projected::exact(0));
        }
        let Some(expected) = self.expected else { return self.by_svd(z, w) };
        let request = if self.method == Method::Exact { request.exactly(z) } else { *request };
        let (leading, mut job, matrix) = self.prepare(z, unit);
        let outcome = leading.project(Sought { matrix, expected, change: None }, &mut job, &request, w);
        let count = job.count;
        match outcome {
            Err(Halt::Stalled) => self.by_svd(z, w),
            outcome => outcome.inspect(|_| self.expected = Some(count)),
        }
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let (ball, z) = (self.ball_for(request), request.point);
        let unchanged =
            || Some(if ball.keeps_point() { jacobian::identity(z.len()) } else { jacobian::zero() });
        if ball.radius == 0.0 || ball.surely_holds(sweep::norm(z)) {
            return unchanged();
        }
        let is_resolved = |svd: &dense::Svd| ball.shrink(&svd.values).1 >= RESOLVED * svd.values[0];
        let by_gram = self.expected.and_then(|_| svd_by_gram(ball.tall(z))).filter(is_resolved);
        let svd = by_gram.or_else(|| dense::svd(ball.tall(z)))?;
        let (leading, _) = ball.shrink(&svd.values);
        if leading.is_empty() {
            return unchanged();
        }
        let mut product = SingularProduct::new(svd, &leading, ball.limit);
        Some(Derivative::new(move |h| product.apply(ball.tall_mut(h))))
    }

    /// It knows only of a point of low rank that lies in the ball.
    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let (ball, unit) = (self.ball, Some(sweep::norm(point)).filter(|unit| unit.is_normal())?);
        sweep::update(&mut self.scaled, [point], move |_, [entry]| entry / unit);
        let values = dense::few_singular_values(view(&self.scaled, ball.shape.rows))?;
        let size = unit * if ball.limit == Limit::Sum { values.iter().sum() } else { values[0] };
        (size <= (1.0 + 8.0 * EPSILON * (values.len() as f64).sqrt()) * ball.radius).then_some(0.0)
    }

    fn factors(&self) -> Option<Factors<'_>> {
        let [long, short] = &self.factors;
        Some(if self.ball.is_wide() {
            Factors { left: short, right: long }
        } else {
            Factors { left: long, right: short }
        })
    }
}

/// The decomposition at a third of the cost. The left vector of a value below `LOST` of the largest is too short.
///
/// A derivative weighs each by its value, so it keeps about that accuracy.
fn svd_by_gram(tall: MatRef<f64>) -> Option<dense::Svd> {
    const LOST: f64 = 1e-7;
    let (unit, (m, n)) = (tall.norm_max(), tall.shape());
    let (scaled, mut gram, mut left) =
        (Mat::from_fn(m, n, |i, j| tall[(i, j)] / unit), zeros(n * n), Mat::zeros(m, n));
    outer_square(&mut gram, 1.0, scaled.transpose());
    let dense::Eigen { values: squares, vectors: right } = dense::eigen(view(&gram, n))?;
    gemm(left.as_mut(), Accum::Replace, 1.0, scaled.as_ref(), right.as_ref());
    let values: Vec<f64> = squares.iter().map(|square| square.max(0.0).sqrt()).collect();
    for (j, value) in values.iter().enumerate() {
        let length = value.max(LOST * values[0]);
        sweep::update(left.col_as_slice_mut(j), [], move |entry, []| entry / length);
    }
    Some(dense::Svd { left, values: values.iter().map(|value| value * unit).collect(), right })
}

struct Shrink<'a> {
    ball: Ball,
    z: &'a [f64],
    /// Z over its norm, `unit`.
    scaled: &'a [f64],
    unit: f64,
    count: usize,
    factors: &'a mut [DMatrix<f64>; 2],
}

impl Job for Shrink<'_> {
    fn cut(&mut self, eigen: &TopEigen) -> Option<Cut> {
        let singular = |square: &f64| square.max(0.0).sqrt() * self.unit;
        let known: Vec<f64> = eigen.values()[..eigen.capacity()].iter().map(singular).collect();
        let (values, threshold) = self.ball.shrink(&known);
        (threshold >= RESOLVED * known[0]).then(|| Cut { values, threshold: (threshold / self.unit).powi(2) })
    }

    fn write(&mut self, eigen: &TopEigen, Cut { values, .. }: &Cut, w: &mut [f64]) -> f64 {
        let (ball, count, tall) = (self.ball, values.len(), self.ball.tall(self.scaled));
        let (right, mut left) = (eigen.vectors().subcols(0, count), Mat::zeros(tall.nrows(), count));
        gemm(left.as_mut(), Accum::Replace, 1.0, tall, right);
        let lengths: Vec<f64> = (0..count).map(|j| sweep::norm(left.col_as_slice(j))).collect();
        let unit_left = |i, j: usize| left[(i, j)] / lengths[j];
        self.count = count;
        if count == 0 && ball.limit == Limit::Threshold {
            sweep::fill(w, 0.0);
        } else if ball.limit != Limit::Each {
            let long = DMatrix::from_fn(tall.nrows(), count, |i, j| unit_left(i, j) * values[j]);
            gemm(
                ball.tall_mut(w),
                Accum::Replace,
                1.0,
                view(long.as_slice(), tall.nrows()),
                right.transpose(),
            );
            *self.factors = [long, DMatrix::from_fn(right.nrows(), count, |i, j| right[(i, j)])];
        } else {
            // Z less its part along each left vector u, which is u (Zᵀu)ᵀ, plus the new value there.
            let short = |i, j: usize| values[j] * right[(i, j)] - self.unit * eigen.image(i, j) / lengths[j];
            let (long, short) =
                (Mat::from_fn(tall.nrows(), count, unit_left), Mat::from_fn(right.nrows(), count, short));
            sweep::copy(w, self.z);
            gemm(ball.tall_mut(w), Accum::Add, 1.0, long.as_ref(), short.transpose());
        }
        self.unit
            * sweep::safe_norm([&eigen.residuals()[..count], &lengths], |[residual, length]| {
                residual / length
            })
    }
}

/// The first pair alone, with minus the radius as its value.
struct Vertex<'a>(Shrink<'a>);

impl Job for Vertex<'_> {
    fn cut(&mut self, eigen: &TopEigen) -> Option<Cut> {
        Some(Cut { values: vec![-self.0.ball.radius], threshold: eigen.values()[0] })
    }

    fn write(&mut self, eigen: &TopEigen, cut: &Cut, w: &mut [f64]) -> f64 {
        self.0.write(eigen, cut, w)
    }
}

impl Oracle for SingularValues {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let (ball, unit, deadline) = (self.ball, sweep::norm(cost), Deadline::default());
        if ball.limit == Limit::Sum && unit.is_normal() {
            let (leading, shrink, matrix) = self.prepare(cost, unit);
            let (sought, request) =
                (Sought { matrix, expected: 1, change: None }, Request::exact(cost, &deadline));
            if leading.project(sought, &mut Vertex(shrink), &request, vertex).is_ok() {
                return;
            }
        }
        let Some(svd) = dense::svd(ball.tall(cost)) else { return vertex.fill(f64::NAN) };
        let count = if ball.limit == Limit::Sum { 1 } else { svd.values.len() };
        ball.compose(&svd, &vec![-ball.radius; count], vertex);
    }
}
