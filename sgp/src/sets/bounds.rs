use std::sync::Arc;

use super::linear::{Limits, Polytope};
use super::support::{Spread, check_fits, is_ordered};
use crate::parts::{Method, Projection, Shape};
use crate::{Array, Error, Projector};

/// Points whose entries lie between bounds.
#[derive(Debug, Clone, Projector)]
#[projector(manual, name = "box")]
pub struct Bounds {
    /// The least value: one number, or one for each entry.
    #[param(default = f64::NEG_INFINITY)]
    lower: Array,
    /// The greatest value: one number, or one for each entry.
    #[param(default = f64::INFINITY)]
    upper: Array,
}

impl Bounds {
    /// The lower and the upper bounds, each with one entry if all are equal.
    pub(super) fn sides(&self) -> [Vec<f64>; 2] {
        [&self.lower, &self.upper]
            .map(|side| side.uniform().map_or_else(|| side.entries().to_vec(), |all| vec![all]))
    }
}

impl Projector for Bounds {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        check_fits("lower", &self.lower, shape)?;
        check_fits("upper", &self.upper, shape)?;
        let [lower, upper] = self.sides();
        let (count, lower, upper) = (lower.len().max(upper.len()), Spread::new(&lower), Spread::new(&upper));
        let Some(k) = (0..count).find(|&k| !is_ordered(lower.at(k), upper.at(k))) else { return Ok(()) };
        let place = if count > 1 {
            format!(" at row {}, column {}", k % shape.rows + 1, k / shape.rows + 1)
        } else {
            String::new()
        };
        let (low, high) = (lower.at(k), upper.at(k));
        Err(Error::parameter(
            "lower",
            format!("is {low} and `upper` is {high}{place}, which leaves the set empty"),
        ))
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        let limits =
            || Limits::new(std::slice::from_ref(&self), shape.size(), shape.symmetric.then_some(shape.rows));
        (method == Method::Exact).then(|| Box::new(Polytope::new(limits(), &[], shape)) as _)
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}
