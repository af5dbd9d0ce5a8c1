//! Everything that generated code uses. It may change in any release.

pub use inexact_sgp_macros::{problem, rule};
pub use inventory;
pub use nalgebra::{DMatrix, DVector};
pub use sgp_lang::atoms::{Call, Kernel, Lines};
pub use sgp_lang::plan::{Claim, Dimension, Norm as BallNorm, Shaping};

pub use crate::array::add_squared_adjoint;
#[cfg(feature = "cli")]
pub use crate::cli::main;
pub use crate::linalg::product::{Onto, Operand, Scratch, multiply};
pub use crate::linalg::sweep::{BATCH, sum_in_parts, vectorised};
pub use crate::linalg::zeros;
pub use crate::model::assembly::Assembly;
pub use crate::model::builder::build;
pub use crate::model::callback::second_derivative;
pub use crate::model::constants::*;
pub use crate::model::constraint::{Constraint, Probe};
pub use crate::model::convexity::verdicts;
pub use crate::model::erased::{as_atom, as_objective, as_operator};
pub use crate::model::indices::*;
pub use crate::model::inputs::Inputs;
pub use crate::model::loops::*;
pub use crate::model::operations::Operation;
pub use crate::model::program::{Form, Pass, program};
pub use crate::model::restrictions::{ball, bounds, each, named_set};
pub use crate::model::scalar;
pub use crate::model::summary::{IntoFigure, IntoOutput, Reporting};
pub use crate::parts::conform::check_entries;
pub use crate::parts::entry::{About, ArrayInfo, Entry, Fallback, Gaps};
pub use crate::parts::hessian::Hessian;
pub use crate::parts::param::{
    Arg, Args, ArrayField, Param, ParamInfo, check_choice, check_number, check_range, missing, spell,
};
pub use crate::parts::set::{IntoSet, made_from};
pub use crate::parts::*;
pub use crate::projection::exact::{exact, oracle};
pub use crate::{Array, Atom, Error, Model, Problem, Summary};
