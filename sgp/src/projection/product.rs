//! The product of the variables' sets.

use super::scaled::Scaled;
use crate::parts::evaluator::Block;
use crate::parts::{Accuracy, Halt, Norm, Projected, Projection, Request};

/// One variable's projection, in any diagonal metric.
pub(crate) type Factor = Scaled<Box<dyn Projection>>;

/// Projects each variable on its own. Both definitions, summed over the variables, hold for the product.
pub(crate) struct Product {
    pub blocks: Vec<Block>,
    pub factors: Vec<Factor>,
}

impl Product {
    /// Whether every set projects in this norm without inner iterations.
    pub fn is_direct(&self, norm: Norm) -> bool {
        let is_direct = |(block, factor): (&Block, &Factor)| factor.inner.handles(norm.part(block.range()));
        (norm.is_diagonal() || self.blocks.len() == 1) && self.blocks.iter().zip(&self.factors).all(is_direct)
    }
}

impl Projection for Product {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (mut total, share) = (Projected::exact(0), (self.blocks.len() as f64).sqrt().recip());
        for (block, factor) in self.blocks.iter().zip(&mut self.factors) {
            let accuracy = match request.accuracy {
                Accuracy::Within(error) => Accuracy::Within(share * error),
                Accuracy::Relative { from, zeta, gamma } => {
                    Accuracy::Relative { from: &from[block.range()], zeta, gamma }
                }
            };
            let (point, norm) = (&request.point[block.range()], request.norm.part(block.range()));
            let part =
                factor.project(&Request { point, norm, accuracy, ..*request }, &mut w[block.range()])?;
            total.work += part.work;
            total.error = total.error.hypot(part.error);
            total.infeasibility = total.infeasibility.hypot(part.infeasibility);
        }
        Ok(total)
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal() || self.is_direct(norm)
    }
}
