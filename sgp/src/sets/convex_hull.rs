use std::sync::Arc;

use super::support::{Spread, check_finite};
use crate::linalg::product::{Onto, Operand, Scratch, multiply};
use crate::linalg::sweep;
use crate::parts::{Derivative, Halt, Method, Norm, Oracle, Projected, Projection, Request, Shape};
use crate::projection::frank_wolfe::FrankWolfe;
use crate::projection::jacobian;
use crate::{Array, Error, Projector};

/// A point lies on the answer's face if its gap is below this share of the terms in it. Wolfe's method is exact
/// to about a tenth of that.
const ON_FACE: f64 = 1e-12;

/// Mixtures of some points.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct ConvexHull {
    /// One row for each point, and one column for each of its entries.
    #[param(axes(points, entries))]
    points: Array,
}

impl Projector for ConvexHull {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        let ((rows, columns), size) = (self.points.shape(), shape.size());
        if rows == 0 {
            return Err(Error::parameter("points", "has no rows, which leaves the set empty"));
        }
        if columns != size {
            return Err(Error::Shape(format!(
                "`points` has {columns} columns, but the points have {size} entries"
            )));
        }
        check_finite("points", &self.points)
    }

    /// Wolfe's method ends on a polytope, so run to its end it is exact.
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        let points = self.points.clone();
        let oracle = self.oracle(shape).filter(|_| method == Method::Exact)?;
        Some(Box::new(Hull { wolfe: FrankWolfe::new(oracle, None, shape.size()).exact(), points }))
    }

    fn oracle(self: Arc<Self>, _: Shape) -> Option<Box<dyn Oracle>> {
        Some(Box::new(CheapestRow { points: self.points.clone(), scratch: Scratch::default() }))
    }
}

struct Hull {
    wolfe: FrankWolfe,
    points: Array,
}

impl Hull {
    /// The points on the face that z − w exposes, less w, in units that make the norm Euclidean.
    ///
    /// Wolfe's own vertices would not do: they span only as much of that face as holds w.
    fn face(&self, request: &Request, w: &[f64]) -> Vec<Vec<f64>> {
        let whitened = |mut v: Vec<f64>| {
            request.norm.whiten(&mut v);
            v
        };
        let normal = whitened(sweep::difference(request.point, w));
        let mut offsets: Vec<Vec<f64>> = (self.points.dense().row_iter())
            .map(|point| whitened(point.iter().zip(w).map(|(point, w)| point - w).collect()))
            .collect();
        let size = request.norm.length(w.to_vec())
            + sweep::max_abs(offsets.iter().map(|offset| sweep::norm(offset)));
        let distance = sweep::norm(&normal);
        offsets.retain(|offset| {
            sweep::dot(&normal, offset) >= -ON_FACE * size * (distance + sweep::norm(offset))
        });
        offsets
    }
}

impl Projection for Hull {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        self.wolfe.project(request, w)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.wolfe.handles(norm)
    }

    fn derivative(&mut self, request: &Request, w: &[f64]) -> Option<Derivative> {
        let mut face = self.face(request, w);
        let corner = face.pop()?;
        let basis = jacobian::orthonormal_basis(face.iter().map(|point| sweep::difference(point, &corner)));
        if basis.is_empty() {
            return Some(jacobian::zero());
        }
        if basis.len() == w.len() {
            return Some(jacobian::identity(w.len()));
        }
        let weights: Vec<f64> = (0..w.len()).map(|k| Spread::weights(request.norm).at(k)).collect();
        let mut shares = vec![0.0; basis.len()];
        Some(Derivative::new(move |v| {
            Norm::Diagonal(&weights).whiten(v);
            shares.iter_mut().zip(&basis).for_each(|(share, direction)| *share = sweep::dot(direction, v));
            v.fill(0.0);
            shares.iter().zip(&basis).for_each(|(share, direction)| sweep::add_scaled(v, *share, direction));
            Norm::Diagonal(&weights).whiten_normal(v);
        }))
    }
}

struct CheapestRow {
    points: Array,
    scratch: Scratch,
}

impl Oracle for CheapestRow {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let mut costs = vec![0.0; self.points.shape().0];
        multiply(
            &mut costs,
            Onto::Zero,
            1.0,
            self.points.operand(),
            Operand::dense(cost, cost.len()),
            &mut self.scratch,
        );
        if let Some(cheapest) = (0..costs.len()).min_by(|&i, &j| costs[i].total_cmp(&costs[j])) {
            vertex.iter_mut().zip(&self.points.dense().row(cheapest)).for_each(|(out, entry)| *out = *entry);
        }
    }
}
