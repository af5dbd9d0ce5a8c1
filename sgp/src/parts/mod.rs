//! The traits that the engine is generic over.
//!
//! The macros implement them. Write [`Projector`] and [`Projection`] by hand only for a set with a
//! method of its own, under `#[projector(manual)]`.

pub(crate) mod conform;
mod deadline;
pub(crate) mod entry;
pub(crate) mod evaluator;
mod history;
mod iterate;
mod metric;
mod norm;
pub(crate) mod param;
mod projection;
mod proximal;
mod rules;
mod set;
mod shape;

pub use deadline::Deadline;
pub use history::History;
pub use iterate::{Iterate, Secant};
pub use metric::Metric;
pub(crate) use metric::Source;
pub use norm::Norm;
pub use param::Part;
pub use projection::{Accuracy, Factors, Halt, Method, Oracle, Projected, Projection, Request};
pub use rules::{LineSearch, Scaling, StepRule};
pub use set::{Projector, Set};
pub use shape::{Point, PointMut, Shape};

pub use crate::linalg::coupling::Coupling;
