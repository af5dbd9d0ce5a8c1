use super::linear::Rows;
use crate::parts::Shape;
use crate::{Array, Error, Projector};

/// Points with Ax ≤ b. The rows may be dependent.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::rows, check = Self::fits)]
pub struct Polyhedron {
    /// One row for each inequality, and one column for each entry of the points.
    #[param(axes(constraints, entries), sparse)]
    a: Array,
    /// The right sides: one number, or one for each row. A row with `inf` limits nothing.
    #[param(axes(constraints))]
    b: Array,
}

impl Polyhedron {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        Rows::check_system(&self.a, &self.b, shape)?;
        match self.b.find_non_finite(|limit| limit == f64::NEG_INFINITY) {
            Some((i, j, _)) => Err(Error::parameter(
                "b",
                format!("is -inf at {}, which leaves the set empty", self.b.place(i, j)),
            )),
            None => Ok(()),
        }
    }

    fn rows(&self) -> Rows {
        Rows::from_system(&self.a, &[f64::NEG_INFINITY], self.b.entries())
    }
}
