//! A checked problem: its statements in order, as operations on the graph.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use syn::Ident;

use crate::arithmetic::Range;
use crate::graph::{FormulaId, Graph, NodeId, Shape};
use crate::plan::{self, DataSize, Requirement, RustStep, SetPlan, Setting};

/// The tokens that a plan refers to by number or by name.
#[derive(Default)]
pub struct Tokens {
    pub blocks: Vec<Block>,
    /// The parameters, the sizes and the Rust values, as they were declared.
    pub names: Vec<Ident>,
    pub sets: Vec<SetName>,
    /// The data that blocks see as it is stored.
    pub sparse: Vec<NodeId>,
}

/// A Rust expression, and the declared names that it mentions.
pub struct Block {
    pub tokens: TokenStream,
    pub uses: Vec<(Ident, NodeId)>,
}

/// A mention of a registered set or penalty.
pub struct SetName {
    pub name: Ident,
    pub keys: Vec<Ident>,
    pub is_penalty: bool,
}

pub struct Program {
    pub graph: Graph,
    pub tokens: Tokens,
    pub data_sizes: Vec<DataSize>,
    pub parameters: Vec<Setting>,
    /// The data whose fallback is random.
    pub generated: BTreeSet<String>,
    pub steps: Vec<Step>,
    pub goal: Goal,
    /// −1 to maximise.
    pub sign: f64,
    /// The steps of the `report`, in which the variables are constants.
    pub report: Vec<Step>,
    /// The first node that only the report uses.
    pub first_reported: NodeId,
}

pub enum Step {
    Data {
        node: NodeId,
        name: String,
        fallback: Option<NodeId>,
        range: Option<Range>,
    },
    /// A table, which has no shape, or optional data. Rust blocks see it under its name.
    Input {
        name: String,
        shape: Option<Shape>,
        is_optional: bool,
        fallback: Option<NodeId>,
        range: Option<Range>,
    },
    Variable {
        index: usize,
        name: String,
        shape: Shape,
        start: Option<NodeId>,
    },
    Require(Requirement),
    /// With the variable whose set it is part of, if any.
    Restrict(Option<usize>, Restriction),
    /// Makes the penalty with this number, from its name or from Rust, as a set is made.
    Penalty(usize, SetPlan),
    /// A figure or an output.
    Finding {
        name: String,
        is_output: bool,
        node: NodeId,
    },
    /// With the number of its block.
    Rust(RustStep, usize),
}

/// A `label` is the number of a constraint in the text.
pub enum Restriction {
    Set { label: usize, variable: usize, set: SetPlan },
    Within { label: usize, function: Mapping, sets: Vec<SetPlan> },
    Compare(Comparison),
}

pub type Comparison = plan::Comparison<Mapping>;
pub type Term = plan::Term<Mapping>;

#[derive(Clone)]
pub enum Mapping {
    Variable(usize),
    Paired(Pairing),
}

/// A `function`, as its inner product `root` with the last of the placeholders.
#[derive(Clone)]
pub struct Pairing {
    pub root: FormulaId,
    pub function: FormulaId,
    pub placeholders: Vec<(usize, Shape)>,
    pub entrywise: Option<usize>,
}

impl Mapping {
    pub fn root(&self) -> Option<FormulaId> {
        if let Self::Paired(pairing) = self { Some(pairing.root) } else { None }
    }
}

impl Term {
    pub(crate) fn roots(&self) -> impl Iterator<Item = FormulaId> {
        self.argument.root().into_iter().chain(self.weights.root())
    }
}

pub enum Goal {
    /// Its smooth part as it was written, and its other terms as they are minimised.
    Formula(FormulaId, Vec<Term>),
    /// The Rust block with this number is an `Objective`.
    HandWritten(usize),
}
