use super::Hyperslab;
use crate::{Array, Projector};

/// Points with ⟨normal, x⟩ = offset.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::slab)]
pub struct Hyperplane {
    /// The normal, in the shape of the points. One number stands for every entry.
    normal: Array,
    /// The inner product.
    #[param(range = ..)]
    offset: f64,
}

impl Hyperplane {
    fn slab(&self) -> Hyperslab {
        Hyperslab::new(&self.normal, self.offset, self.offset)
    }
}
