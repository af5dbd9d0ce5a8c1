//! The feasible set: the product of the variables' sets.

use crate::Error;
use crate::linalg::{sweep, zeros};
use crate::model::Model;
use crate::parts::evaluator::{At, Block};
use crate::parts::{Accuracy, Deadline, Halt, Method, Norm, Projected, Projection, Request};
use crate::projection::violation;
use crate::sets::plan::plan;

pub(crate) struct Region {
    blocks: Vec<Block>,
    projections: Vec<Box<dyn Projection>>,
    pub method: Method,
    pub deadline: Deadline,
    /// The effort so far.
    pub work: u64,
}

impl Region {
    pub fn new(model: &Model, methods: &[Method], deadline: Deadline) -> Result<Self, Error> {
        let (mut projections, mut method) = (Vec::new(), None);
        for variable in &model.variables {
            let is_free = variable.set.members().is_empty();
            let (projection, chosen) =
                plan(&variable.set, variable.block.shape, if is_free { &[Method::Auto] } else { methods })?;
            projections.push(projection);
            method = method.or((!is_free).then_some(chosen));
        }
        Ok(Self {
            blocks: model.blocks(),
            projections,
            method: method.unwrap_or_default(),
            deadline,
            work: 0,
        })
    }

    /// Projects each variable on its own. Both definitions, summed over the variables, hold for the product.
    pub fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (mut total, share) = (Projected::exact(0), (self.blocks.len() as f64).sqrt().recip());
        for (block, projection) in self.blocks.iter().zip(&mut self.projections) {
            let accuracy = match request.accuracy {
                Accuracy::Within(error) => Accuracy::Within(share * error),
                Accuracy::Relative { from, zeta, gamma } => {
                    Accuracy::Relative { from: &from[block.range()], zeta, gamma }
                }
            };
            let (point, norm) = (&request.point[block.range()], request.norm.part(block.range()));
            let part =
                projection.project(&Request { point, norm, accuracy, ..*request }, &mut w[block.range()])?;
            self.work += part.work;
            total.error = total.error.hypot(part.error);
            total.infeasibility = total.infeasibility.hypot(part.infeasibility);
        }
        Ok(total)
    }

    /// Whether every set projects in a diagonal metric directly, without inner iterations.
    pub fn takes_weights(&self) -> bool {
        self.projections.iter().all(|projection| projection.handles(Norm::Diagonal(&[])))
    }

    /// The exact projection of any point.
    pub fn nearest(&mut self, point: &[f64]) -> Result<Vec<f64>, Halt> {
        let (mut nearest, deadline) = (zeros(point.len()), self.deadline.clone());
        self.project(&Request::exact(point, &deadline), &mut nearest)?;
        Ok(nearest)
    }

    /// The last answer, with what the projections know of its structure.
    pub fn structured<'a>(&'a self, w: &'a [f64]) -> At<'a> {
        At { entries: w, sources: &self.projections }
    }

    /// Projects a start, unless it is plainly feasible already. Returns how far outside it may still be.
    pub fn admit(&mut self, x: &mut Vec<f64>) -> Result<f64, Halt> {
        let known = |(block, projection): (&Block, &mut Box<dyn Projection>)| {
            let part = &x[block.range()];
            projection.violation(part).filter(|violation| *violation <= 1e-14 * sweep::norm(part))
        };
        let violations: Option<Vec<f64>> = self.blocks.iter().zip(&mut self.projections).map(known).collect();
        if let Some(violations) = violations {
            return Ok(sweep::max_abs(violations));
        }
        let (mut nearest, deadline) = (zeros(x.len()), self.deadline.clone());
        let projected = self.project(&Request::exact(x, &deadline), &mut nearest)?;
        *x = nearest;
        Ok(projected.infeasibility)
    }

    /// The largest violation of a constraint, or NaN if it cannot be found in time.
    pub fn violation(&mut self, x: &[f64]) -> f64 {
        let each = |(block, projection): (&Block, &mut Box<dyn Projection>)| {
            violation(projection.as_mut(), &x[block.range()], &self.deadline.with_grace()).unwrap_or(f64::NAN)
        };
        sweep::max_abs(self.blocks.iter().zip(&mut self.projections).map(each))
    }
}
