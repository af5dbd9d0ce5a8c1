use std::sync::Arc;

use super::support::check_square;
use super::transport::Margins;
use crate::parts::{Method, Oracle, Projection, Shape};
use crate::{Error, Projector};

/// Square matrices with no negative entry, whose rows and columns each sum to 1: mixtures of permutations.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
#[non_exhaustive]
pub struct Birkhoff;

impl Projector for Birkhoff {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        check_square("birkhoff", shape)
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        Margins::new(&[1.0], &[1.0], shape).projection(method)
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        Some(Box::new(Margins::new(&[1.0], &[1.0], shape)))
    }
}
