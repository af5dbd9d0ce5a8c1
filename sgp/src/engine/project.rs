//! A single projection.

use nalgebra::DMatrix;

use super::{Options, Status};
use crate::Error;
use crate::linalg::{Array, sweep, threads, zeros};
use crate::model::conform::conform;
use crate::parts::{Accuracy, Deadline, Norm, Request, Set, Shape};
use crate::projection::violation;
use crate::sets::plan::plan;

/// A point to project. Anything that converts to an [`Array`] converts to this.
#[derive(Debug, Clone)]
#[must_use]
pub struct Target {
    point: Array,
    weights: Option<Array>,
    from: Option<Array>,
}

impl Target {
    /// The point z, to project in the Euclidean norm and to working accuracy.
    pub fn new(point: impl Into<Array>) -> Self {
        Self { point: point.into(), weights: None, from: None }
    }

    /// Projects in the norm ‖·‖_D, where D has these positive weights, in the shape of the point, on its diagonal.
    pub fn metric(self, weights: impl Into<Array>) -> Self {
        Self { weights: Some(weights.into()), ..self }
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
    /// The projection. Without an answer, it is the point that was given.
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
    let shape = if rows == 1 { Shape::vector(columns) } else { Shape::matrix(rows, columns) };
    let checked = |name: &str, array: &Option<Array>| {
        array.as_ref().map(|array| conform(name, array, shape, false)).transpose()
    };
    let point = conform("point", &target.point, shape, false)?;
    let (weights, from) = (checked("metric", &target.weights)?, checked("from", &target.from)?);
    if let Some((i, j, weight)) = weights.as_ref().and_then(|weights| weights.find(|weight| weight <= 0.0)) {
        return Err(Error::data(
            "metric",
            format!("must be positive, but has {weight} at row {}, column {}", i + 1, j + 1),
        ));
    }
    set.check(shape)?;

    let (mut projection, deadline) =
        (plan(set, shape, options.methods())?.0, Deadline::after(options.time_limit));
    if let Some(from) = &from
        && let Ok(outside) = violation(projection.as_mut(), from.entries(), &deadline)
        && outside > 1e-8 * sweep::norm(from.entries())
    {
        return Err(Error::data("from", format!("must lie in the set, but is outside by {outside:.3e}")));
    }
    let norm = weights.as_ref().map_or(Norm::Euclidean, |weights| Norm::Diagonal(weights.entries()));
    let accuracy = from.as_ref().map_or(Accuracy::Within(0.0), |from| options.accuracy_from(from.entries()));
    let counted = deadline.clone().counting(options.max_iterations);
    let (z, mut w) = (point.entries(), zeros(shape.size()));
    let (status, projection_work) =
        match projection.project(&Request { norm, accuracy, ..Request::exact(z, &counted) }, &mut w) {
            Ok(projected) => (Status::Converged, projected.work),
            Err(halt) => {
                w.copy_from_slice(z);
                (halt.into(), counted.rounds())
            }
        };
    let (distance, infeasibility) = match status {
        Status::Converged => (
            norm.distance(&w, z),
            violation(projection.as_mut(), &w, &deadline.with_grace()).unwrap_or(f64::NAN),
        ),
        _ => (f64::NAN, projection.violation(&w).unwrap_or(f64::NAN)),
    };
    Ok(Nearest {
        status,
        point: DMatrix::from_vec(rows, columns, w),
        distance,
        infeasibility,
        projection_work,
    })
}
