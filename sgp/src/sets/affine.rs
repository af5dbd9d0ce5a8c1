use super::linear::Rows;
use super::support::check_finite;
use crate::parts::Shape;
use crate::{Array, Error, Projector};

/// Points with Ax = b. The rows may be dependent.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::rows, check = Self::fits)]
pub struct Affine {
    /// One row for each equation, and one column for each entry of the points.
    #[param(axes(constraints, entries), sparse)]
    a: Array,
    /// The right sides: one number, or one for each row.
    #[param(axes(constraints))]
    b: Array,
}

impl Affine {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        Rows::check_system(&self.a, &self.b, shape)?;
        check_finite("b", &self.b)
    }

    fn rows(&self) -> Rows {
        Rows::from_system(&self.a, self.b.entries(), self.b.entries())
    }
}
