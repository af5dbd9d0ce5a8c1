//! What a solver keeps from one run to the next.

use super::newton;
use super::region::Region;
use crate::interior::Interior;
use crate::model::Model;
use crate::parts::evaluator::Evaluator;

#[derive(Default)]
pub(super) struct Retained {
    pub region: Option<Region>,
    pub objective: Option<Box<dyn Evaluator>>,
    /// Those of a position, but for x.
    pub vectors: [Vec<f64>; 5],
    pub newton: newton::Retained,
    /// Whether the defaults begin with Newton steps, as a subproblem's do once an earlier one needed them.
    pub starts_with_newton: bool,
    /// Whether the sets are known to need no sparse factor.
    pub suits_engine: bool,
    pub interior: Interior,
    /// Those of each coupling, at the last solution.
    pub multipliers: Vec<Vec<f64>>,
}

impl Retained {
    pub fn new(region: Region) -> Self {
        Self { region: Some(region), ..Self::default() }
    }

    pub fn replace_region(&mut self, region: Region) {
        (self.region, self.suits_engine) = (Some(region), false);
        self.newton = newton::Retained::default();
    }

    pub fn replace_objective(&mut self, model: &Model) {
        self.objective = self.objective.take().map(|old| model.evaluator_after(old.into_products()));
        self.newton.forget_hessian();
    }
}
