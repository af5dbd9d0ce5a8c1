//! Convex functions that need not be smooth.

use super::{Derivative, Part, Point, PointMut};

/// A closed convex function g with a proximal map. A set is the case in which g is 0 or infinite.
///
/// `#[derive(Penalty)]` implements this. g must be finite everywhere; a domain belongs in a constraint.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a penalty", note = "add `#[derive(Penalty)]`")]
pub trait Penalty: Part {
    /// g(x).
    fn value(&self, x: Point) -> f64;

    /// Replaces z by the y that minimises step · g(y) + ½‖y − z‖².
    fn prox(&self, step: f64, z: PointMut);

    /// The derivative of that map at z, where it gives this answer. Without it, Newton steps take differences.
    fn derivative(&self, _step: f64, _z: Point, _answer: Point) -> Option<Derivative> {
        None
    }
}
