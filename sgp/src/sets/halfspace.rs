use super::Hyperslab;
use crate::{Array, Projector};

/// Points with ⟨normal, x⟩ ≤ offset.
#[derive(Debug, Clone, Projector)]
#[projector(intersection = Self::slab)]
pub struct Halfspace {
    /// The outward normal, in the shape of the points. One number stands for every entry.
    normal: Array,
    /// The greatest inner product.
    #[param(range = ..)]
    offset: f64,
}

impl Halfspace {
    fn slab(&self) -> Hyperslab {
        Hyperslab::new(&self.normal, f64::NEG_INFINITY, self.offset)
    }
}
