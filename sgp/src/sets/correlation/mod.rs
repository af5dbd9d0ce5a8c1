//! Correlation matrices.

mod derivative;
mod hessian;
mod newton;
mod pinned;

use std::sync::Arc;

pub(super) use self::pinned::Pinned;
use super::support::check_square;
use crate::parts::{Method, Projection, Shape};
use crate::{Error, Projector};

/// Symmetric matrices with a unit diagonal and no eigenvalue below a bound.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct Correlation {
    /// The least eigenvalue.
    #[param(default = 0.0, range = ..=1.0)]
    pub(super) min_eigenvalue: f64,
}

impl Projector for Correlation {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        check_square("correlation", shape)
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        matches!(method, Method::Auto | Method::Exact)
            .then(|| Box::new(newton::DualNewton::new(self.min_eigenvalue, shape, method)) as _)
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}
