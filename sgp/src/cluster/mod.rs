//! An objective that is a sum over the ranks of an MPI job.
//!
//! Rank 0 alone runs the engine, and the others evaluate their own terms when it asks. So the ranks cannot disagree
//! on a step or on stopping, whatever their clocks, signals and rounding.

mod summed;
mod world;

pub(crate) use self::summed::{Summed, serve};
pub(crate) use self::world::World;
