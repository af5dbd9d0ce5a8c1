//! The derivative of a projection, which tells a Newton step about the face that a point lies on.

use std::fmt;

/// The derivative J of a projection at some point, in the norm that the point was projected in.
///
/// In that norm J is self-adjoint, with eigenvalues from 0 to 1. Where the projection has a kink, a constraint
/// that holds with no multiplier counts as absent.
pub struct Derivative(pub(crate) Jacobian);

/// Replaces a vector by its product with J.
pub(crate) type Apply = Box<dyn FnMut(&mut [f64]) + Send>;

pub(crate) enum Jacobian {
    /// J projects onto the steps that move only the `free` entries and are orthogonal to the `normals`.
    Flat {
        /// In increasing order.
        free: Vec<usize>,
        /// The active rows, each with an entry for every free one. They may be dependent.
        normals: Vec<Vec<f64>>,
    },
    Operator(Apply),
}

impl Derivative {
    /// From a function that replaces a vector by its product with J.
    pub fn new(apply: impl FnMut(&mut [f64]) + Send + 'static) -> Self {
        Self(Jacobian::Operator(Box::new(apply)))
    }

    /// That on a face of a polyhedron with few active rows.
    pub(crate) fn flat(free: Vec<usize>, normals: Vec<Vec<f64>>) -> Self {
        Self(Jacobian::Flat { free, normals })
    }
}

impl fmt::Debug for Derivative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derivative").finish_non_exhaustive()
    }
}
