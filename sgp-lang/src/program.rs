//! A checked problem: its statements in order, as operations on the graph.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use syn::Ident;

use crate::arithmetic::Range;
use crate::graph::{FormulaId, Graph, NodeId, Shape};
use crate::plan::{DataSize, Requirement, RustStep, SetPlan, Setting};

/// The tokens that a plan refers to by number or by name.
#[derive(Default)]
pub struct Tokens {
    pub blocks: Vec<Block>,
    /// The parameters, the sizes and the Rust values, as they were declared.
    pub names: Vec<Ident>,
    pub sets: Vec<SetName>,
}

/// A Rust expression, and the declared names that it mentions.
pub struct Block {
    pub tokens: TokenStream,
    pub uses: Vec<(Ident, NodeId)>,
}

/// A mention of a registered set.
pub struct SetName {
    pub name: Ident,
    pub keys: Vec<Ident>,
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
    Restrict {
        variable: usize,
        restriction: Restriction,
    },
    /// A figure or an output.
    Finding {
        name: String,
        is_output: bool,
        node: NodeId,
    },
    /// With the number of its block.
    Rust(RustStep, usize),
}

pub enum Restriction {
    Set(SetPlan),
    Bounds(Sides),
    Affine { function: NodeId, is_entrywise: bool, sides: Sides, source: String },
}

/// Constants, each a scalar or an array.
#[derive(Clone, Copy, Default)]
pub struct Sides {
    pub lower: Option<NodeId>,
    pub upper: Option<NodeId>,
}

pub enum Goal {
    Formula(FormulaId),
    /// The Rust block with this number is an `Objective`.
    HandWritten(usize),
}
