use super::linear::Rows;
use super::support::{check_order, check_point};
use crate::parts::Shape;
use crate::{Array, Error, Projector};

/// Points with lower ≤ ⟨normal, x⟩ ≤ upper.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::row, check = Self::fits)]
pub struct Hyperslab {
    /// The normal, in the shape of the points. One number stands for every entry.
    normal: Array,
    /// The least inner product.
    lower: f64,
    /// The greatest inner product.
    upper: f64,
}

impl Hyperslab {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_point("normal", &self.normal, shape)?;
        check_order(("lower", self.lower), ("upper", self.upper))
    }

    fn row(&self) -> Rows {
        Rows::new(self.normal.reshaped(self.normal.entries().len(), 1), vec![self.lower], vec![self.upper])
    }
}
