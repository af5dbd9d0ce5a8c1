use crate::{Projector, Set};

/// All points: no constraint.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::nothing)]
#[non_exhaustive]
pub struct Free;

impl Free {
    fn nothing(&self) -> Set {
        Set::default()
    }
}
