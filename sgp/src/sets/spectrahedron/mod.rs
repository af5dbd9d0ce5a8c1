//! Positive semidefinite matrices with a given trace.

mod anchor;
mod rank_p;

use std::sync::Arc;

use super::support::check_square;
use crate::parts::{Method, Projection, Shape};
use crate::{Error, Projector};

/// Symmetric positive semidefinite matrices with a given trace.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct Spectrahedron {
    /// The sum of the eigenvalues.
    #[param(default = 1.0, range = 0.0..)]
    trace: f64,
}

impl Projector for Spectrahedron {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        check_square("spectrahedron", shape)
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method != Method::Dykstra).then(|| Box::new(rank_p::RankP::new(self.trace, shape, method)) as _)
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}
