use std::sync::Arc;

use super::spectral::{Limit, SingularValues};
use crate::Projector;
use crate::parts::{Method, Oracle, Projection, Shape};

/// Matrices whose singular values are each at most a radius.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct SpectralBall {
    /// The greatest singular value.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
}

impl Projector for SpectralBall {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        SingularValues::projection(Limit::Each, self.radius, shape, method)
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        Some(SingularValues::oracle(Limit::Each, self.radius, shape))
    }
}
