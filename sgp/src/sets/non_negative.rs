use super::Bounds;
use crate::Projector;

/// Points with no negative entry.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::bounds)]
#[non_exhaustive]
pub struct NonNegative;

impl NonNegative {
    fn bounds(&self) -> Bounds {
        Bounds::new().lower(0.0)
    }
}
