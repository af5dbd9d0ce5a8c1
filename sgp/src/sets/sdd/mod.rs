//! Diagonally dominant matrices, alone or within bounds.

mod dual;
mod dykstra;
mod newton;
mod region;

use std::sync::Arc;

use self::region::Region;
use super::linear::Limits;
use super::support::check_square;
use crate::parts::{Method, Projection, Shape};
use crate::{Error, Projector};

/// Symmetric matrices in which each diagonal entry is at least the sum of the sizes of the others in its row.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
#[non_exhaustive]
pub struct Sdd;

impl Projector for Sdd {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        check_square("sdd", shape)
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        projection(Limits::none(), shape, method)
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}

/// The projection onto the diagonally dominant matrices within symmetric limits.
pub(super) fn projection(limits: Limits, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
    match method {
        Method::Exact => Some(Box::new(newton::DualNewton::new(Region::new(limits, shape)))),
        Method::Dykstra => Some(Box::new(dykstra::RowDykstra::new(Region::new(limits, shape)))),
        _ => None,
    }
}
