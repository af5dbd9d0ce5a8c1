use super::spectral::Spectrum;
use super::support::{check_order, check_square};
use crate::parts::Shape;
use crate::{Error, Projector};

/// Symmetric matrices whose eigenvalues lie in a range.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::spectrum, check = Self::fits)]
pub struct Psd {
    /// The least eigenvalue.
    #[param(default = 0.0)]
    min_eigenvalue: f64,
    /// The greatest eigenvalue.
    #[param(default = f64::INFINITY)]
    max_eigenvalue: f64,
}

impl Psd {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_square("psd", shape)?;
        check_order(("min_eigenvalue", self.min_eigenvalue), ("max_eigenvalue", self.max_eigenvalue))
    }

    fn spectrum(&self) -> Spectrum {
        Spectrum::between(self.min_eigenvalue, self.max_eigenvalue)
    }
}
