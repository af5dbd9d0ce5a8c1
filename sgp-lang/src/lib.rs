//! The modelling language of `inexact-sgp`. Use it through that crate: anything here may change in any release.
//!
//! [`parse`] reads tokens into a [`tree`]. `check` resolves names and shapes, and builds a [`graph`] of arrays joined
//! by entrywise formulas. `terms` finds the parts of the objective that the library has faster methods for, and
//! `differentiate` and `tangent` derive the rest. `lower` orders all that work into a [`plan`], which the macro
//! turns into Rust and the library interprets.

pub mod arithmetic;
pub mod atoms;
mod check;
mod differentiate;
pub mod graph;
pub mod interface;
mod lower;
pub mod names;
pub mod parameter;
pub mod parse;
pub mod plan;
mod program;
pub mod size;
mod tangent;
mod terms;
#[cfg(feature = "text")]
pub mod text;
pub mod tree;

use syn::Result;

use self::plan::Plan;
pub use self::program::{Block, SetName, Tokens};
use self::tree::Problem;

/// Checks a problem and lowers it. It stops at the first mistake.
pub fn compile(problem: &Problem) -> Result<(Plan, Tokens)> {
    let program = problem.mistake.clone().map_or_else(|| check::check(problem), Err)?;
    Ok(lower::lower(problem, program))
}
