//! The traits that the engine is generic over.
//!
//! The macros implement them. Write [`Projector`] and [`Projection`] by hand only for a set with a
//! method of its own, under `#[projector(manual)]`.
//!
//! ```
//! use std::sync::Arc;
//!
//! use sgp::parts::{Halt, Method, Projected, Projection, Request};
//! use sgp::prelude::*;
//!
//! /// Points whose entries are all equal.
//! #[derive(Projector)]
//! #[projector(manual)]
//! struct Level;
//!
//! impl Projector for Level {
//!     fn projection(self: Arc<Self>, _: Shape, method: Method) -> Option<Box<dyn Projection>> {
//!         (method == Method::Exact).then(|| Box::new(Mean) as _)
//!     }
//! }
//!
//! /// Buffers and a warm start would be its fields.
//! struct Mean;
//!
//! impl Projection for Mean {
//!     fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
//!         // An iterative method calls this on every round, and stops once `request.accepts_gap`.
//!         request.deadline.check()?;
//!         out.fill(request.point.iter().sum::<f64>() / out.len() as f64);
//!         Ok(Projected::exact(1))
//!     }
//! }
//!
//! assert_eq!(sgp::project(Level, [1.0, 3.0], &Options::default())?.point.as_slice(), [2.0, 2.0]);
//! # Ok::<(), sgp::Error>(())
//! ```

pub(crate) mod catalogue;
pub(crate) mod conform;
pub(crate) mod deadline;
pub(crate) mod derivative;
pub(crate) mod entry;
pub(crate) mod evaluator;
pub(crate) mod groups;
mod halt;
pub(crate) mod hessian;
mod history;
mod iterate;
mod metric;
mod norm;
pub(crate) mod param;
mod penalty;
mod projection;
mod proximal;
mod rules;
pub(crate) mod set;
mod shape;

pub use deadline::Deadline;
pub use derivative::Derivative;
pub use halt::Halt;
pub use history::History;
pub use iterate::{Iterate, Secant};
pub use metric::Metric;
pub(crate) use metric::{LIGHTEST, Source};
pub use norm::Norm;
pub use param::Part;
pub use penalty::Penalty;
pub use projection::{Accuracy, Factors, Method, Oracle, Projected, Projection, Request};
pub(crate) use rules::Companions;
pub use rules::{LineSearch, Scaling, StepRule};
pub use set::{Projector, Set};
pub use shape::{Point, PointMut, Shape};
