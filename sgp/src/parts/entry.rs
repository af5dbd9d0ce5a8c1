//! The static entries that the macros submit to the registry.

use std::sync::Arc;

pub use sgp_lang::interface::Gaps;

use super::param::{Args, ParamInfo};
use super::{LineSearch, Scaling, Set, StepRule};
use crate::Error;

/// Data, a variable, a figure or an output, as it was declared.
#[derive(Debug)]
pub struct ArrayInfo {
    /// Its name.
    pub name: &'static str,
    /// Its doc text.
    pub doc: &'static str,
    /// The source of its shape.
    pub shape: &'static str,
    /// What stands in when it is not given.
    pub fallback: Fallback,
    /// Whether it may be left out altogether.
    pub is_optional: bool,
    /// Whether it is no part of an instance unless it is given.
    pub omits_default: bool,
    /// What its empty cells mean.
    pub gaps: Gaps,
    /// The data whose zeros excuse gaps in it.
    pub weights: Option<&'static str>,
    /// For a variable, the parameters and the data that its set depends on, if they are known.
    pub set_inputs: Option<&'static [&'static str]>,
}

/// What stands in for data that is not given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    /// Nothing: the data is required.
    None,
    /// The default with this source.
    Default(&'static str),
    /// Random data, if no other data is given either.
    Generated,
}

/// Everything that is known about an entry without building it.
#[derive(Debug)]
pub struct About {
    /// The registered name.
    pub name: &'static str,
    /// The doc text.
    pub doc: &'static str,
    /// The package that declares it.
    pub package: &'static str,
    /// The module that declares it.
    pub module: &'static str,
    /// The parameters.
    pub params: &'static [ParamInfo],
    /// A problem's data.
    pub data: &'static [ArrayInfo],
    /// A problem's variables.
    pub variables: &'static [ArrayInfo],
    /// The figures that a problem reports.
    pub figures: &'static [ArrayInfo],
    /// What a problem can write besides its variables.
    pub outputs: &'static [ArrayInfo],
    /// A problem's constraints. Each has its name or none, and its text as its doc. One with no dual `is_optional`.
    pub constraints: &'static [ArrayInfo],
}

/// A registered thing, and how to make a `T` from inputs `I`.
pub struct Entry<T: 'static, I: 'static = Args> {
    /// What it is.
    pub about: &'static About,
    /// Builds it.
    pub make: fn(&I) -> Result<T, Error>,
}

inventory::collect!(Entry<Set>);
inventory::collect!(Entry<Arc<dyn LineSearch>>);
inventory::collect!(Entry<Arc<dyn StepRule>>);
inventory::collect!(Entry<Arc<dyn Scaling>>);
