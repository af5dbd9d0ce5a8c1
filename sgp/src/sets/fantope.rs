use super::spectral::Spectrum;
use super::support::check_square;
use crate::parts::Shape;
use crate::{Error, Projector};

/// Symmetric matrices with eigenvalues from 0 to 1 and a given trace: mixtures of the projectors of that rank.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::spectrum, check = Self::fits)]
pub struct Fantope {
    /// The trace.
    rank: usize,
}

impl Fantope {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_square("fantope", shape)?;
        if self.rank > shape.rows {
            return Err(Error::parameter(
                "rank",
                format!("is {}, but the points are only {shape}", self.rank),
            ));
        }
        Ok(())
    }

    fn spectrum(&self) -> Spectrum {
        Spectrum::between(0.0, 1.0).with_trace((self.rank as f64, self.rank as f64))
    }
}
