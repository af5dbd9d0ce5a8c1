//! What the language computes with: functions of numbers, and functions of whole arrays.
//!
//! Each is defined here once, with its derivatives and its curvature, and has one kernel in the library, which both
//! back ends call. `check::calls` spells every other atom in terms of these.

pub(crate) mod arrays;
mod convex;
pub(crate) mod entrywise;

pub use self::arrays::{Call, Function, Kernel, Lines};
pub use self::convex::Convex;
pub use self::entrywise::{Binary, Unary};
