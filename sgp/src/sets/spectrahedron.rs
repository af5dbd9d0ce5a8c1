use super::spectral::Spectrum;
use super::support::check_square;
use crate::parts::Shape;
use crate::{Error, Projector};

/// Symmetric positive semidefinite matrices with a given trace.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::spectrum, check = Self::fits)]
pub struct Spectrahedron {
    /// The sum of the eigenvalues.
    #[param(default = 1.0, range = 0.0..)]
    trace: f64,
}

impl Spectrahedron {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_square("spectrahedron", shape)
    }

    fn spectrum(&self) -> Spectrum {
        Spectrum::between(0.0, f64::INFINITY).with_trace((self.trace, self.trace))
    }
}
