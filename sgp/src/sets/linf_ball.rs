use super::Bounds;
use super::support::check_point;
use crate::parts::Shape;
use crate::{Array, Error, Projector};

/// Points whose every entry is within a radius of the centre's.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::bounds, check = Self::fits)]
pub struct LinfBall {
    /// The greatest size of an entry.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
    /// The point that sizes are measured from: one number, or one for each entry.
    #[param(default = 0.0)]
    center: Array,
}

impl LinfBall {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_point("center", &self.center, shape)
    }

    fn bounds(&self) -> Bounds {
        let side = |shift: f64| self.center.dense().add_scalar(shift);
        Bounds::new().lower(side(-self.radius)).upper(side(self.radius))
    }
}
