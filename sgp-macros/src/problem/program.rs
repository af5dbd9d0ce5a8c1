//! A checked problem: what to do, in order, to build its model.

use syn::{ExprRange, Ident};

use super::graph::{FormulaId, Graph, NodeId, Shape};

pub struct Program {
    pub graph: Graph,
    /// Each name that is a whole dimension of some data, and where.
    pub data_sizes: Vec<DataSize>,
    pub steps: Vec<Step>,
    pub goal: Goal,
    /// −1 to maximise.
    pub sign: f64,
    /// The steps of the `report`, in which the variables are constants.
    pub report: Vec<Step>,
    /// The first node that only the report uses.
    pub first_reported: NodeId,
}

pub struct DataSize {
    pub name: Ident,
    /// The data, and the variant of the library's `Axis`.
    pub uses: Vec<(String, &'static str)>,
}

pub enum Step {
    Warning {
        block: usize,
    },
    Data {
        node: NodeId,
        name: String,
        fallback: Option<NodeId>,
        range: Option<ExprRange>,
    },
    /// A table, which has no shape, or optional data. Rust blocks see it under its name.
    Input {
        name: Ident,
        shape: Option<Shape>,
        is_optional: bool,
        fallback: Option<NodeId>,
        range: Option<ExprRange>,
    },
    /// `let name: Size = { block };`
    Size {
        name: Ident,
        block: usize,
    },
    /// A figure or an output.
    Finding {
        name: String,
        is_output: bool,
        value: Found,
    },
    Variable {
        index: usize,
        name: String,
        shape: Shape,
        start: Option<NodeId>,
    },
    /// `let name = { block };`
    Value {
        name: Ident,
        block: usize,
    },
    /// The user's atom, operator or objective with this number, and the trait that it must have.
    Tool {
        index: usize,
        kind: &'static str,
        block: usize,
    },
    Restrict {
        variable: usize,
        restriction: Restriction,
    },
}

pub enum Found {
    Node(NodeId),
    /// The Rust block with this number.
    Block(usize),
}

pub enum Restriction {
    /// The Rust block with this number is a set.
    Set(usize),
    Bounds(Sides),
    /// The library's type of ball.
    Ball {
        kind: &'static str,
        radius: NodeId,
        center: Option<NodeId>,
    },
    Affine {
        function: NodeId,
        is_entrywise: bool,
        sides: Sides,
        source: String,
    },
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
