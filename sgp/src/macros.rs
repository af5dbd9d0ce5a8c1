//! The declarative fronts. Each hands `$crate` to a procedural macro, so the dependency may be renamed.

/// Declares a problem, derives its gradient, and registers it under its name in kebab-case.
///
/// For `robust_fit` it also declares `RobustFit`, which [`solve`](crate::solve) takes, `RobustFitBuilder`,
/// with a setter for each parameter, each data and each start, and `RobustFitSolution`.
///
/// ```
/// use sgp::prelude::*;
///
/// problem! {
///     /// Regression that shrugs off outliers.
///     robust_fit<#[range(0.0..)] radius: f64 = 10.0> {
///         data a: Matrix[m, n];
///         data b: Vector[m];
///         var weights: Vector[n];
///         var intercept: Scalar;
///         minimize sum(huber(a * weights + intercept - b));
///         subject to norm1(weights) <= radius;
///     }
/// }
///
/// let a = DMatrix::from_column_slice(3, 1, &[0.0, 1.0, 2.0]);
/// let problem = RobustFit::builder().a(a).b([1.0, 3.0, 5.0]).radius(5.0).build()?;
/// let fit = sgp::solve(&problem, &Options::default())?.solution;
/// assert!((fit.weights[0] - 2.0).abs() < 1e-5 && (fit.intercept - 1.0).abs() < 1e-5);
/// # Ok::<(), sgp::Error>(())
/// ```
///
/// | Statement | Meaning |
/// |---|---|
/// | `data NAME: SHAPE [= DEFAULT];` | An input. `uniform(..)` or `normal(..)` in the default make it a generator |
/// | `var NAME: SHAPE [= START];` | An unknown |
/// | `let NAME[: SHAPE] = EXPRESSION;` | A name for a subexpression, or for a Rust `{ block }` |
/// | `minimize EXPRESSION;`, `maximize ..` | The objective |
/// | `subject to CONSTRAINT, NAME: CONSTRAINT, ..;` | An affine expression `in SET`, or `<=`, `>=` or `==`. A name gets it a dual |
/// | `report { .. }` | Each `figure` and `output` to derive from a solution |
///
/// Shapes are `Scalar`, `Vector[n]`, `Matrix[m, n]` and `Symmetric[n]`. Data may also be a `Table`, with unknown
/// entries, or an `Option` of any of these. `*` is the matrix product, `^` and `/` are entrywise,
/// `.t()` transposes and `x[i, j]` indexes from 0. `docs/language.md` lists the atoms.
#[macro_export]
macro_rules! problem {
    ($($input:tt)*) => {
        $crate::__private::problem! { $crate $($input)* }
    };
}

/// Declares and registers a line search. Its body gets a [`History`](crate::parts::History) and returns the slack ν.
///
/// ```
/// sgp::line_search! {
///     /// Keeps a share of the room that the last step left.
///     share<#[range(0.0..=1.0)] keep: f64 = 0.5>(history) {
///         keep * (history.previous_objective() + history.previous_slack() - history.objective())
///     }
/// }
///
/// let options = sgp::Options::default().line_search(Share::new().keep(0.3));
/// ```
///
/// Any rule may take one more argument, a `&mut Vec<f64>` that lasts from one iteration to the next.
#[macro_export]
macro_rules! line_search {
    ($($input:tt)*) => {
        $crate::__private::rule! { $crate line_search $($input)* }
    };
}

/// Declares and registers a step rule. Its body gets a [`Secant`](crate::parts::Secant) and returns the step α.
///
/// ```
/// sgp::step_rule! {
///     /// The geometric mean of the two spectral steps.
///     geometric(secant) {
///         (secant.ss / secant.yy).sqrt()
///     }
/// }
///
/// let options = sgp::Options::default().step(Geometric::new());
/// ```
#[macro_export]
macro_rules! step_rule {
    ($($input:tt)*) => {
        $crate::__private::rule! { $crate step_rule $($input)* }
    };
}

/// Declares and registers a scaling. Its body gets an [`Iterate`](crate::parts::Iterate) and updates a
/// [`Metric`](crate::parts::Metric).
///
/// ```
/// sgp::scaling! {
///     /// Entries move in proportion to their size.
///     proportional<floor: f64 = 1e-3>(iterate, metric) {
///         for (weight, x) in metric.diagonal_mut().iter_mut().zip(iterate.point()) {
///             *weight = 1.0 / x.abs().max(floor);
///         }
///     }
/// }
///
/// let options = sgp::Options::default().scaling(Proportional::new());
/// ```
#[macro_export]
macro_rules! scaling {
    ($($input:tt)*) => {
        $crate::__private::rule! { $crate scaling $($input)* }
    };
}

/// Declares `fn main` as the whole command line, over everything that is registered.
///
/// Name each plugin crate, as in `sgp::main!(my_plugin, another);`. One that nothing names is not linked.
#[cfg(feature = "cli")]
#[macro_export]
macro_rules! main {
    ($($plugin:ident),* $(,)?) => {
        $(use $plugin as _;)*

        fn main() -> ::std::process::ExitCode {
            $crate::__private::main(::core::module_path!(), ::core::env!("CARGO_PKG_VERSION"))
        }
    };
}
