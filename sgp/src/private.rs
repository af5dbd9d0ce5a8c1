//! Everything that generated code uses. It may change in any release.

pub use inexact_sgp_macros::{problem, rule};
pub use inventory;
pub use nalgebra::{DMatrix, DVector};

pub use crate::array::add_squared_adjoint;
#[cfg(feature = "cli")]
pub use crate::cli::main;
pub use crate::linalg::factor::log_det::LogDet;
pub use crate::linalg::product::{Onto, Operand, Scratch, multiply};
pub use crate::linalg::sweep::{BATCH, sum_in_parts, vectorised};
pub use crate::linalg::symmetric::transpose;
pub use crate::linalg::vector::elementary::{exp, ln};
pub use crate::linalg::zeros;
pub use crate::model::assembly::{Assembly, Axis};
pub use crate::model::atoms::*;
pub use crate::model::callback::{Callback, second_derivative};
pub use crate::model::constants::*;
pub use crate::model::constraint::{Constraint, Probe};
pub use crate::model::convexity::Convexity;
pub use crate::model::erased::{as_atom, as_objective, as_operator};
pub use crate::model::indices::*;
pub use crate::model::inputs::Inputs;
pub use crate::model::program::{Form, Pass, program};
pub use crate::model::summary::{IntoFigure, IntoOutput, Reporting};
pub use crate::parts::conform::check_entries;
pub use crate::parts::entry::{About, ArrayInfo, Entry, Fallback, Gaps};
pub use crate::parts::hessian::Hessian;
pub use crate::parts::param::{
    Args, ArrayField, Param, ParamInfo, check_choice, check_number, check_range, missing, spell,
};
pub use crate::parts::set::{IntoSet, made_from};
pub use crate::parts::*;
pub use crate::projection::exact::{exact, oracle};
pub use crate::sets::{Bounds, L1Ball, L2Ball, LinfBall};
pub use crate::{Array, Atom, Error, Model, Problem, Summary};
