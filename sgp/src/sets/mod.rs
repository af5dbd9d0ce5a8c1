//! The built-in sets. Each has `new`, which takes its required parameters, and a setter for each other one.

mod affine;
mod bounds;
mod free;
mod halfspace;
mod hyperplane;
mod hyperslab;
mod l1_ball;
mod l2_ball;
pub(crate) mod linear;
mod linf_ball;
mod non_negative;
pub(crate) mod plan;
mod polyhedron;
mod psd;
mod sdd;
mod simplex;
mod spectrahedron;
mod support;

pub use affine::Affine;
pub use bounds::Bounds;
pub use free::Free;
pub use halfspace::Halfspace;
pub use hyperplane::Hyperplane;
pub use hyperslab::Hyperslab;
pub use l1_ball::L1Ball;
pub use l2_ball::L2Ball;
pub use linf_ball::LinfBall;
pub use non_negative::NonNegative;
pub use polyhedron::Polyhedron;
pub use psd::Psd;
pub use sdd::Sdd;
pub use simplex::Simplex;
pub use spectrahedron::Spectrahedron;
