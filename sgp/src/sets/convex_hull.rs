use std::sync::Arc;

use super::support::check_finite;
use crate::linalg::product::{Onto, Operand, Scratch, multiply};
use crate::parts::{Method, Oracle, Projection, Shape};
use crate::projection::frank_wolfe::FrankWolfe;
use crate::{Array, Error, Projector};

/// Mixtures of some points.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct ConvexHull {
    /// One row for each point, and one column for each of its entries.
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
        let oracle = self.oracle(shape).filter(|_| method == Method::Exact)?;
        Some(Box::new(FrankWolfe::new(oracle, None, shape.size()).exact()))
    }

    fn oracle(self: Arc<Self>, _: Shape) -> Option<Box<dyn Oracle>> {
        Some(Box::new(CheapestRow { points: self.points.clone(), scratch: Scratch::default() }))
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
