//! The figures and the outputs that a problem's `report` derives from a solution.

use std::sync::{Mutex, MutexGuard, PoisonError};

use nalgebra::{Complex, DMatrix};

use super::build_context::BuildContext;
use super::labels::Axes;
use crate::parts::Shape;
use crate::{Array, Error};

/// What a problem's `report` says about a solution.
///
/// ```
/// use sgp::prelude::*;
///
/// problem! {
///     shares {
///         var x: Vector[4];
///         minimize sum_squares(x);
///         subject to sum(x) == 1;
///         report { figure largest = norm_inf(x); }
///     }
/// }
///
/// let problem = Shares::builder().build()?;
/// let summary = problem.summary(&sgp::solve(&problem, &Options::default())?.solution)?;
/// assert!(summary.figure("largest").is_some_and(|share| (share - 0.25).abs() < 1e-12));
/// # Ok::<(), sgp::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Each figure that has a value, in the order of declaration.
    pub figures: Vec<(&'static str, f64)>,
    /// Each output, in the order of declaration.
    pub outputs: Vec<(&'static str, Output)>,
}

impl Summary {
    /// The figure of this name.
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|(other, _)| *other == name).map(|(_, value)| *value)
    }

    /// The output of this name.
    pub fn output(&self, name: &str) -> Option<&Output> {
        self.outputs.iter().find(|(other, _)| *other == name).map(|(_, output)| output)
    }
}

/// A real or a complex array.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Output {
    /// The real part, with the labels.
    pub real: Array,
    /// The imaginary part, if it is complex.
    pub imaginary: Option<DMatrix<f64>>,
}

/// A Rust value that can be a figure.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a figure",
    label = "this is not a number",
    note = "return a number, or an `Option` of one; an array is an `output`"
)]
pub trait IntoFigure {
    /// The value, if there is one.
    fn into_figure(self) -> Option<f64>;
}

#[diagnostic::do_not_recommend]
impl<T: super::constants::Real> IntoFigure for T {
    fn into_figure(self) -> Option<f64> {
        Some(self.real())
    }
}

#[diagnostic::do_not_recommend]
impl<T: super::constants::Real> IntoFigure for Option<T> {
    fn into_figure(self) -> Option<f64> {
        self.map(|value| value.real())
    }
}

/// A Rust value that can be an output.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an output",
    label = "this is not an array",
    note = "return an `Array`, anything that converts to one, or a `DMatrix<Complex<f64>>`"
)]
pub trait IntoOutput {
    /// The output.
    fn into_output(self) -> Output;
}

#[diagnostic::do_not_recommend]
impl<T: Into<Array>> IntoOutput for T {
    fn into_output(self) -> Output {
        Output { real: self.into(), imaginary: None }
    }
}

#[diagnostic::do_not_recommend]
impl IntoOutput for DMatrix<Complex<f64>> {
    fn into_output(self) -> Output {
        Output { real: self.map(|entry| entry.re).into(), imaginary: Some(self.map(|entry| entry.im)) }
    }
}

impl IntoOutput for Output {
    fn into_output(self) -> Output {
        self
    }
}

/// The generated code of a `report`.
pub(super) type Reporter = dyn Fn(&mut Reporting) -> Result<(), Error> + Send + Sync;

/// A summary under construction.
pub struct Reporting<'a> {
    /// As it was when the problem had been built.
    pub context: BuildContext,
    /// The variables' values.
    pub solution: &'a [Array],
    pub(super) summary: &'a Mutex<Summary>,
}

impl Reporting<'_> {
    fn summary(&self) -> MutexGuard<'_, Summary> {
        self.summary.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a figure, if it has a value.
    pub fn figure(&mut self, name: &'static str, value: Option<f64>) {
        self.summary().figures.extend(value.map(|value| (name, value)));
    }

    /// Adds an output as a Rust block made it.
    pub fn output(&mut self, name: &'static str, output: Output) {
        self.summary().outputs.push((name, output));
    }

    /// Adds an output with the labels of its sizes.
    pub fn labelled_output(&mut self, name: &'static str, array: Array, (_, axes): (Shape, Axes)) {
        self.output(name, array.with_labels(self.context.labelling.of(axes)).into_output());
    }
}
