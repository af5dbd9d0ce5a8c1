//! Minimise a smooth function and convex penalties under constraints, by the inexact scaled gradient projection method of
//! Ferreira, Lemes and Prudente.
//!
//! Write the problem as mathematics in [`problem!`], which derives its gradient, and [`solve`] it:
//!
//! ```
//! use sgp::prelude::*;
//!
//! problem! {
//!     /// The mixture of some ingredients that is nearest to a target.
//!     mixture {
//!         data ingredients: Matrix[m, n];
//!         data target: Vector[m];
//!         var shares: Vector[n];
//!         minimize sum_squares(ingredients * shares - target);
//!         subject to shares >= 0, sum(shares) == 1;
//!     }
//! }
//!
//! let problem = Mixture::builder().ingredients(DMatrix::identity(3, 3)).target([0.9, 0.5, -1.0]).build()?;
//! let report = sgp::solve(&problem, &Options::default())?;
//! assert_eq!(report.status, Status::Converged);
//! assert!((report.solution.shares[0] - 0.7).abs() < 1e-6);
//! # Ok::<(), sgp::Error>(())
//! ```
//!
//! [`Registry::parse`] takes the same language as a string, and a [`Solver`] solves one problem again and again.
//!
//! A new set is a [`derive@Projector`], and a new rule is a [`line_search!`], a [`step_rule!`] or a [`scaling!`].
//! All of them register themselves, and `main!` gives a binary that runs them by name.
//!
//! The default feature `cli` holds the command line and its file formats. Without it there is the solver alone.
//! The feature `mpi` adds `run --mpi`.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "some of the engine serves only the command line")
)]

// The derive's paths start at `::sgp`, here too.
extern crate self as sgp;

mod array;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "mpi")]
mod cluster;
mod engine;
mod error;
mod interior;
#[cfg(feature = "cli")]
mod io;
mod ledger;
mod linalg;
mod macros;
pub mod matrix;
mod memory;
mod model;
mod names;
mod nullable;
pub mod parts;
mod penalties;
#[cfg(feature = "cli")]
mod plot;
mod projection;
mod registry;
pub mod rules;
pub mod sets;
#[cfg(feature = "cli")]
mod study;
mod text;
#[cfg(feature = "cli")]
mod verify;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use array::Array;
pub use engine::{
    Constraint, Evaluations, Nearest, Observer, Options, Progress, Report, Settings, Solver, Status,
    StopTest, Target, project, solve, solve_with,
};
pub use error::Error;
/// Makes a struct a penalty, and registers it under its name in kebab-case. Its fields are its parameters.
///
/// ```
/// use sgp::prelude::*;
///
/// /// The sizes of the entries, and half their squares times a ridge.
/// #[derive(Penalty)]
/// #[penalty(value = Self::cost, prox = Self::shrink)]
/// struct Elastic {
///     #[param(default = 1.0, range = 0.0..)]
///     ridge: f64,
/// }
///
/// impl Elastic {
///     fn cost(&self, x: Point) -> f64 {
///         x.abs().sum() + 0.5 * self.ridge * x.norm_squared()
///     }
///
///     fn shrink(&self, step: f64, mut z: PointMut) {
///         z.apply(|z| *z = (*z - z.clamp(-step, step)) / (1.0 + step * self.ridge));
///     }
/// }
///
/// let text = "let net: Penalty = elastic(ridge = 3); var x: Vector[2]; minimize sum_squares(x - [5, 0.5]) / 2 + net(x);";
/// let x = &sgp::solve(&sgp::Registry::new().parse(text)?.build()?, &Options::default())?.solution[0];
/// assert!((x[0] - 1.0).abs() < 1e-6 && x[1] == 0.0);
/// # Ok::<(), sgp::Error>(())
/// ```
///
/// | In `#[penalty(..)]` | Meaning |
/// |---|---|
/// | `value = f` | `fn(&self, Point) -> f64` gives g(x) |
/// | `prox = f` | `fn(&self, step: f64, PointMut)` replaces z by the minimiser of step · g(y) + ½‖y − z‖² |
/// | `derivative = f` | Optional: `fn(&self, step: f64, z: Point, answer: Point) -> Option<Derivative>` |
/// | `name = "my-penalty"`, `crate = path` | As for a [`derive@Projector`], like the fields' `#[param(..)]` |
pub use inexact_sgp_macros::Penalty;
/// Makes a struct a set, and registers it under its name in kebab-case. Its fields are its parameters.
///
/// ```
/// use sgp::prelude::*;
///
/// /// Points whose entries sum to at most a limit.
/// #[derive(Projector)]
/// #[projector(exact = Self::shift_down)]
/// struct Budget {
///     /// The largest sum.
///     #[param(default = 1.0, range = 0.0..)]
///     limit: f64,
/// }
///
/// impl Budget {
///     fn shift_down(&self, mut z: PointMut) {
///         let shift = (z.sum() - self.limit).max(0.0) / z.len() as f64;
///         z.add_scalar_mut(-shift);
///     }
/// }
///
/// let nearest = sgp::project(Budget::new().limit(2.0), [3.0, 1.0], &Options::default())?;
/// assert_eq!(nearest.point.as_slice(), [2.0, 0.0]);
/// # Ok::<(), sgp::Error>(())
/// ```
///
/// | In `#[projector(..)]` | Meaning |
/// |---|---|
/// | `exact = f` | `fn(&self, PointMut)` replaces a point by its Euclidean projection |
/// | `weighted = f` | `fn(&self, PointMut, Point)` does the same in the metric with these weights |
/// | `derivative = f` | `fn(&self, z: Point, answer: Point, weights: Point)` returns an `Option` of the [`Derivative`](parts::Derivative) of either at z. Euclidean weights are ones |
/// | `oracle = f` | `fn(&self, Point, PointMut)` writes a minimiser of a linear function, over zeros |
/// | `intersection = f` | `fn(&self)` returns a set, or a tuple or a `Vec` of sets |
/// | `manual` | You implement [`trait@Projector`] |
/// | `check = f` | `fn(&self, Shape) -> Result<(), Error>` refuses parameters that do not fit |
/// | `name = "my-set"`, `unlisted` | Registers it under another name, or not at all |
/// | `crate = path` | Where this library is, if not at `::sgp` |
///
/// A field takes `#[param(default = .., range = .., one_of(..))]`. One with no default is required.
/// `omit_default` leaves it out of the set's description while it has its default, and `sparse` promises that
/// the set never expands that array.
pub use inexact_sgp_macros::Projector;
pub use model::{Atom, Builder, Function, Input, Model, Objective, Operator, Output, Problem, Summary};
pub use parts::{Method, Penalty, Point, PointMut, Projector, Set, Shape};
pub use registry::Registry;
pub use {nalgebra, nalgebra_sparse};

/// What a file of problems, sets and rules needs: `use sgp::prelude::*;`.
pub mod prelude {
    pub use nalgebra::{DMatrix, DVector};

    pub use crate::sets::*;
    pub use crate::{
        Array, Atom, Objective, Operator, Options, Penalty, Point, PointMut, Problem, Projector, Shape,
        Status, line_search, problem, scaling, step_rule,
    };
}
