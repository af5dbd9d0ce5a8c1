//! Bounds and linear constraints, which fuse into one exact projection.

mod limits;
mod polytope;
mod rows;

pub(crate) use limits::Limits;
pub(crate) use polytope::Polytope;
pub(crate) use rows::Rows;
