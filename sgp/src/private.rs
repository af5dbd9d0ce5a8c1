//! Everything that generated code and the Python bindings use. It may change in any release.

pub use inexact_sgp_macros::{problem, rule};
pub use inventory;
pub use nalgebra::{DMatrix, DVector};
pub use sgp_lang::atoms::{Call, Convex, Kernel, Lines};
pub use sgp_lang::plan::{Claim, Dimension, Norm as BallNorm, Role, Shaping};

pub use crate::array::{Buffer, add_squared_adjoint};
#[cfg(feature = "cli")]
pub use crate::cli::{main, run_command};
pub use crate::linalg::product::{LinearMap, Onto, Operand, Scratch, multiply};
pub use crate::linalg::sweep::{BATCH, sum_in_parts, vectorised};
pub use crate::linalg::zeros;
pub use crate::model::assembly::Assembly;
pub use crate::model::builder::build;
pub use crate::model::callback::second_derivative;
pub use crate::model::constants::*;
pub use crate::model::constraint::Comparison;
pub use crate::model::convexity::verdicts;
pub use crate::model::erased::{as_atom, as_objective, as_operator};
pub use crate::model::indices::*;
pub use crate::model::inputs::Inputs;
pub use crate::model::loops::*;
pub use crate::model::operations::Operation;
pub use crate::model::program::{Form, Pass, Rest, program};
pub use crate::model::restrictions::{ball, bounds, each, named_penalty, named_set};
pub use crate::model::scalar;
pub use crate::model::summary::{IntoFigure, IntoOutput, Reporting};
pub use crate::model::term::Term;
pub use crate::parts::conform::check_entries;
pub use crate::parts::deadline::polling;
pub use crate::parts::entry::{About, ArrayInfo, Entry, Fallback, Gaps};
pub use crate::parts::hessian::Hessian;
pub use crate::parts::param::{
    Arg, Args, ArrayField, Param, ParamInfo, check_choice, check_number, check_range, missing, spell,
};
pub use crate::parts::set::{IntoSet, made_from};
pub use crate::parts::*;
pub use crate::penalties::{ConvexAtom, as_penalty};
pub use crate::projection::exact::{exact, oracle};
pub use crate::{Array, Atom, Error, Model, Problem, Summary};

/// What is declared of a builder's problem.
pub fn about(builder: &crate::Builder) -> &'static About {
    builder.definition.about
}

/// An argument as an input.
pub fn input(argument: Arg) -> crate::Input {
    crate::Input(argument)
}

/// The variables' values, with the labels that the data gives them.
pub fn labelled(model: &Model, values: Vec<DMatrix<f64>>) -> Vec<Array> {
    model.labelled(values)
}

/// A problem from a text with this source. Bare statements take the given name.
pub fn parse_named(
    registry: &crate::Registry,
    text: &str,
    source: &str,
    name: &str,
) -> Result<crate::Builder, Error> {
    crate::text::compile(text, source, name, registry.names()).map(crate::Builder::new)
}
