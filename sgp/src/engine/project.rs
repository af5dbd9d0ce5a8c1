//! A single projection.

use nalgebra::DMatrix;

use super::region::{Region, is_astray};
use super::{Options, Status};
use crate::linalg::metric::coupling::Coupling;
use crate::linalg::product::view;
use crate::linalg::{sweep, threads, zeros};
use crate::model::point_labels::PointLabels;
use crate::parts::conform::conform;
use crate::parts::evaluator::Block;
use crate::parts::{Accuracy, Norm, Request, Set, Shape};
use crate::{Array, Error};

/// A method that stops short of the request has still converged if its error is this small, relatively.
const WORKING_ACCURACY: f64 = 1e-6;

/// A point to project. Anything that converts to an [`Array`] converts to this.
///
/// ```
/// use sgp::{Target, prelude::*};
///
/// // The second entry is three times as dear to move.
/// let target = Target::new([1.0, 1.0]).metric([1.0, 3.0]);
/// let nearest = sgp::project(Simplex::new(), target, &Options::default())?;
/// assert!((nearest.point[1] - 0.75).abs() < 1e-14);
/// # Ok::<(), sgp::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Target {
    point: Array,
    metric: Option<Array>,
    from: Option<Array>,
}

impl Target {
    /// The point z, to project in the Euclidean norm and to working accuracy.
    pub fn new(point: impl Into<Array>) -> Self {
        Self { point: point.into(), metric: None, from: None }
    }

    /// Projects in the norm ‖·‖_D. Give positive weights in the shape of the point, which are D's diagonal,
    /// or D itself: a positive definite n×n matrix for a point of n entries.
    pub fn metric(self, metric: impl Into<Array>) -> Self {
        Self { metric: Some(metric.into()), ..self }
    }

    /// Allows an inexact projection relative to this feasible point, by the options' `zeta` or `gamma`.
    pub fn relative_to(self, from: impl Into<Array>) -> Self {
        Self { from: Some(from.into()), ..self }
    }
}

impl<A: Into<Array>> From<A> for Target {
    fn from(point: A) -> Self {
        Self::new(point)
    }
}

/// The outcome of a projection.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Nearest {
    /// `Converged`, or why there is no answer.
    pub status: Status,
    /// The projection, or where the method `Stalled`, which `infeasibility` measures. Otherwise the point that was given.
    pub point: DMatrix<f64>,
    /// Its distance from that point, in the metric.
    pub distance: f64,
    /// The largest violation of a constraint.
    pub infeasibility: f64,
    /// The effort, in the method's own unit.
    pub projection_work: u64,
}

/// Projects a point onto a set. Of the options, the method, the forcing and the limits apply.
///
/// ```
/// use sgp::prelude::*;
///
/// let nearest = sgp::project(Simplex::new() & Bounds::new().upper(0.4), [1.0, 1.0, 0.0], &Options::default())?;
/// assert!((nearest.point[2] - 0.2).abs() < 1e-14);
/// # Ok::<(), sgp::Error>(())
/// ```
pub fn project(set: impl Into<Set>, target: impl Into<Target>, options: &Options) -> Result<Nearest, Error> {
    let (set, target) = (set.into(), target.into());
    options.validate()?;
    threads::limited(options.threads, || project_checked(&set, &target, options))?
}

fn project_checked(set: &Set, target: &Target, options: &Options) -> Result<Nearest, Error> {
    let (rows, columns) = target.point.shape();
    if rows * columns == 0 {
        return Err(Error::data("point", "is empty"));
    }
    let is_vector = rows == 1 && !set.tells_rows_from_columns();
    let shape = if is_vector { Shape::vector(columns) } else { Shape::matrix(rows, columns) };
    let point = conform("point", &target.point, shape, false)?;
    let mut labels = PointLabels::of_point(&point, shape);
    let set = &labels.set(set)?;
    let metric = target.metric.as_ref().map(|metric| labels.metric(metric)).transpose()?;
    let from = target.from.as_ref().map(|from| conform("from", &labels.point("from", from)?, shape, false));
    let from = from.transpose()?;
    set.check(shape)?;
    let mut region = Region::new([(Block::only(shape), set)], options.methods(), options.deadline())?;
    let metric = metric.as_ref().map(|metric| GivenMetric::new(metric, shape, &region)).transpose()?;
    if let Some(from) = &from
        && let outside = region.violation(from.entries())
        && let size = sweep::norm(from.entries())
        && outside > if size > 0.0 { 1e-8 * size } else { 1e-14 * sweep::norm(point.entries()) }
    {
        return Err(Error::data("from", format!("must lie in the set, but is outside by {outside:.3e}")));
    }

    let norm = metric.as_ref().map_or(Norm::Euclidean, GivenMetric::norm);
    let accuracy = from.as_ref().map_or(Accuracy::Within(0.0), |from| options.accuracy_from(from.entries()));
    let counted = region.deadline.clone().counting(options.max_iterations);
    let (z, mut w) = (point.entries(), zeros(shape.size()));
    let request = Request { norm, accuracy, ..Request::exact(z, &counted) };
    let (status, distance, infeasibility, projection_work) = match region.project(&request, &mut w) {
        Ok(projected) => {
            let outside = region.violation(&w);
            // A Euclidean formula is what the violation is measured by, and may round at the size of its parameters.
            let is_formula = norm.is_euclidean() && projected.work <= 1;
            let is_answer = is_met(&request, &w, projected.error)
                && (is_formula || !is_astray(outside, &w, sweep::norm(z)));
            (
                if is_answer { Status::Converged } else { Status::Stalled },
                norm.distance(&w, z),
                outside,
                projected.work,
            )
        }
        Err(halt) => {
            w.copy_from_slice(z);
            (halt.into(), f64::NAN, region.plain_violation(z), counted.rounds())
        }
    };
    Ok(Nearest {
        status,
        point: DMatrix::from_vec(rows, columns, w),
        distance,
        infeasibility,
        projection_work,
    })
}

/// Whether an answer with this error is what was asked for, and not merely where a method gave up.
fn is_met(request: &Request, w: &[f64], error: f64) -> bool {
    let (norm, slightly_less) = (request.norm, 0.999 * error * error);
    let meets_definition_3 = matches!(request.accuracy, Accuracy::Relative { from, gamma, .. }
        if slightly_less <= gamma * norm.distance(w, from).powi(2));
    meets_definition_3
        || request.accepts_gap(w, slightly_less)
        || error <= WORKING_ACCURACY * (norm.length(w.to_vec()) + norm.distance(w, request.point))
}

/// The metric of a [`Target`], checked.
enum GivenMetric {
    Weights(Array),
    Full(Coupling),
}

impl GivenMetric {
    fn new(metric: &Array, shape: Shape, region: &Region) -> Result<Self, Error> {
        let (n, (rows, columns)) = (shape.size(), metric.shape());
        if shape.admits((rows, columns)) {
            let weights = conform("metric", metric, shape, false)?;
            let negative = (0..n).find(|&k| weights.entries()[k] <= 0.0);
            let Some(k) = negative else { return Ok(Self::Weights(weights)) };
            let place = format!("row {}, column {}", k % rows + 1, k / rows + 1);
            return Err(Error::data(
                "metric",
                format!("must be positive, but has {} at {place}", weights.entries()[k]),
            ));
        }
        if (rows, columns) != (n, n) {
            let reason = format!("is {rows}×{columns}, but it must be {shape} weights or a {n}×{n} matrix");
            return Err(Error::data("metric", reason));
        }
        let matrix = conform("metric", metric, Shape::symmetric(n), false)?;
        let diagonal = matrix.dense().diagonal();
        let coupling = (diagonal.min() > 0.0).then(|| {
            Coupling::of_matrix(
                view(matrix.entries(), n),
                region.is_direct(Norm::Diagonal(diagonal.as_slice())),
            )
        });
        let indefinite = || Error::data("metric", "must be positive definite, but is singular or indefinite");
        coupling.flatten().map(Self::Full).ok_or_else(indefinite)
    }

    fn norm(&self) -> Norm<'_> {
        match self {
            Self::Weights(weights) => Norm::Diagonal(weights.entries()),
            Self::Full(coupling) => Norm::Coupled(coupling),
        }
    }
}
