//! `problem!`, as a small compiler.
//!
//! `parse` reads the text into a [`tree`]. `check` resolves names and shapes and builds a [`graph`] of
//! arrays joined by entrywise formulas. `terms` finds the parts of the objective that the library has
//! faster methods for, `differentiate` and `tangent` derive the rest, and `expand` writes the code.

mod check;
mod differentiate;
mod expand;
mod graph;
mod parse;
mod program;
mod size;
mod tangent;
mod terms;
mod tree;

use proc_macro2::TokenStream;
use syn::Result;

/// After a mistake in the body, the types are still declared, so that their uses add no errors of their own.
pub fn compile(input: TokenStream) -> Result<TokenStream> {
    let problem: tree::Problem = syn::parse2(input)?;
    let checked = problem.mistake.clone().map_or_else(|| check::check(&problem), Err);
    expand::expand(&problem, checked)
}
