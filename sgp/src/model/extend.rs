//! The ways out of the grammar of `problem!`. Each solve works on its own clone, so fields may be buffers.

use crate::parts::{Point, PointMut};

/// A smooth function of one number, applied to every entry: `let f: Atom = { .. };`, then `f(x)`.
///
/// ```
/// use sgp::prelude::*;
///
/// #[derive(Clone)]
/// struct Cosh;
///
/// impl Atom for Cosh {
///     fn value(&self, t: f64) -> f64 { t.cosh() }
///     fn derivative(&self, t: f64) -> f64 { t.sinh() }
/// }
///
/// problem! { chain { let f: Atom = { Cosh }; var x: Scalar; minimize f(x - 2); } }
///
/// assert!((sgp::solve(&Chain::builder().build()?, &Options::default())?.solution.x - 2.0).abs() < 1e-5);
/// # Ok::<(), sgp::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Atom`",
    note = "derive `Clone` for your type, and implement `sgp::Atom`"
)]
pub trait Atom: Clone + Send + Sync + 'static {
    /// f(t). Outside the domain, return infinity or NaN.
    fn value(&self, t: f64) -> f64;

    /// f′(t). Its differences give the second derivative.
    fn derivative(&self, t: f64) -> f64;
}

/// A linear map without a matrix: `let a: Operator(Vector[n]) -> Vector[m] = { .. };`, then `a(x)`.
///
/// ```
/// use sgp::prelude::*;
///
/// /// Reverses a vector, and is its own adjoint.
/// #[derive(Clone)]
/// struct Flip;
///
/// impl Operator for Flip {
///     fn apply(&mut self, x: Point, mut out: PointMut) {
///         (0..x.len()).for_each(|i| out[i] = x[x.len() - 1 - i]);
///     }
///     fn adjoint(&mut self, y: Point, out: PointMut) {
///         self.apply(y, out);
///     }
/// }
///
/// problem! {
///     mirror {
///         data b: Vector[n];
///         let a: Operator(Vector[n]) -> Vector[n] = { Flip };
///         var x: Vector[n];
///         minimize sum_squares(a(x) - b);
///     }
/// }
///
/// let report = sgp::solve(&Mirror::builder().b([1.0, 2.0]).build()?, &Options::default())?;
/// assert!((report.solution.x[0] - 2.0).abs() < 1e-5);
/// # Ok::<(), sgp::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Operator`",
    note = "derive `Clone` for your type, and implement `sgp::Operator`"
)]
pub trait Operator: Clone + Send + Sync + 'static {
    /// Writes A x to `out`, which starts as zeros.
    fn apply(&mut self, x: Point, out: PointMut);

    /// Writes Aᵀ y to `out`, which starts as zeros.
    fn adjoint(&mut self, y: Point, out: PointMut);
}

/// A smooth function of a whole array, with its gradient written by hand.
///
/// `minimize { .. };` makes it the objective. Its point is then the variable, or all variables in one column.
/// After `let f: Objective = { .. };` it is one more reduction, as in `f(a * x - b)`.
///
/// ```
/// use sgp::prelude::*;
///
/// #[derive(Clone)]
/// struct Energy;
///
/// impl Objective for Energy {
///     fn value(&mut self, x: Point) -> f64 { x.norm_squared() / 2.0 }
///     fn gradient(&mut self, x: Point, mut gradient: PointMut) { gradient.copy_from(&x) }
/// }
///
/// problem! { rest { var x: Vector[2]; minimize { Energy }; subject to x >= 1; } }
///
/// assert_eq!(sgp::solve(&Rest::builder().build()?, &Options::default())?.objective, 1.0);
/// # Ok::<(), sgp::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `Objective`",
    note = "derive `Clone` for your type, and implement `sgp::Objective`"
)]
pub trait Objective: Clone + Send + Sync + 'static {
    /// f(x). Outside the domain, return infinity or NaN.
    fn value(&mut self, x: Point) -> f64;

    /// Writes ∇f(x) to `gradient`, which starts as zeros.
    ///
    /// The call before it is [`value`](Self::value) at the same point, so it may use what that has left in `self`.
    fn gradient(&mut self, x: Point, gradient: PointMut);

    /// Writes ∇f(x) to `gradient`, which starts as zeros, and returns f(x).
    ///
    /// It is called wherever both are wanted and neither is known. Override it if they share work.
    fn value_and_gradient(&mut self, x: Point, gradient: PointMut) -> f64 {
        let value = self.value(x);
        self.gradient(x, gradient);
        value
    }

    /// Writes the Hessian's diagonal and returns true, if that is known. Scalings ask a whole objective for it.
    fn hessian_diagonal(&self, _x: Point, _out: PointMut) -> bool {
        false
    }

    /// Writes V of a split ∇f = V − U with V > 0 and U ≥ 0 and returns true, if there is one.
    fn gradient_split(&self, _x: Point, _out: PointMut) -> bool {
        false
    }
}
