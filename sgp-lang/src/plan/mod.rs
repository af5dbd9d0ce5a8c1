//! All that a back end does for a problem, as plain data. Rust blocks are numbers in it.

mod passes;
mod proof;
mod terms;

pub use self::passes::{
    Action, Frame, IndexCheck, Loop, Nest, Objective, Operand, Place, Product, Statement, Sweep,
};
pub use self::proof::{Claim, Number, Proof, Shaping};
pub use self::terms::{Comparison, Mapping, Paired, Role, Term};
use crate::arithmetic::{Range, Written};
use crate::atoms::Lines;
use crate::graph::{Graph, NodeId, Shape, Size};
use crate::interface::Interface;
use crate::size::Whole;
pub use crate::terms::Special;

pub struct Plan {
    pub interface: Interface,
    pub graph: Graph,
    /// Those that are no parameters are bound first.
    pub data_sizes: Vec<DataSize>,
    pub parameters: Vec<Setting>,
    /// The steps that build the model.
    pub build: Vec<Step>,
    /// The steps that compute figures and outputs. They may use any constant that `build` has left.
    pub report: Vec<Step>,
    /// The values of Rust blocks that several branches may need. Each block still runs only once.
    pub memos: Vec<NodeId>,
    /// −1 to maximise.
    pub sign: f64,
}

/// A name that is a whole dimension of some data.
pub struct DataSize {
    pub name: String,
    pub uses: Vec<(String, Dimension)>,
}

#[derive(Debug, Clone, Copy)]
pub enum Dimension {
    Rows,
    Columns,
    /// Of a vector, which may be given as a row or a column.
    Length,
}

/// A parameter.
pub struct Setting {
    pub name: String,
    pub kind: Type,
    pub default: Option<Written>,
    pub example: Option<Written>,
    pub range: Option<Range>,
    pub choices: Vec<String>,
    /// The variables whose constraints use it, if nothing else does.
    pub only_in_sets: Option<Vec<usize>>,
    /// Whether it is a size by itself. Checked at once, it cannot overflow in the defaults that follow.
    pub is_size: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Type {
    Real,
    Usize,
    U32,
    U64,
    I32,
    I64,
    Flag,
    Word,
    /// Only Rust can use it.
    Array,
}

impl Type {
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Usize | Self::U32 | Self::U64 | Self::I32 | Self::I64)
    }
}

/// A constant is computed where it is first needed, so a generator or a start that was overridden costs nothing.
pub enum Step {
    /// Evaluates and checks a size.
    Size(Size),
    Declare {
        index: usize,
        name: String,
        shape: Shape,
    },
    Start {
        index: usize,
        name: String,
        fallback: Option<Branch>,
    },
    Data {
        node: NodeId,
        name: String,
        fallback: Option<Branch>,
        range: Option<Range>,
        may_be_infinite: bool,
    },
    /// A table, which has no shape, or optional data. Rust blocks see it under its name.
    Input {
        name: String,
        shape: Option<Shape>,
        is_optional: bool,
        fallback: Option<Branch>,
        range: Option<Range>,
    },
    Constant(NodeId, Constant),
    Require(Requirement),
    /// Counts this many arrays against the memory.
    Reserve(Shape, f64),
    /// Counts the dense form of a constant that is about to be read entry by entry.
    ReserveIfSparse(NodeId),
    CheckIndices(Vec<IndexCheck>),
    /// Makes the kernel that this node applies.
    Operation(NodeId),
    /// A variable's constraints, unless a set was given in their place.
    Constraints {
        variable: usize,
        steps: Vec<Step>,
    },
    /// A `label` is the number of a constraint in the text.
    Restrict {
        label: usize,
        variable: usize,
        set: SetPlan,
    },
    /// An affine function lies in all of these.
    Within {
        label: usize,
        function: Mapping,
        sets: Vec<SetPlan>,
    },
    Compare(Comparison),
    /// Makes the penalty with this number, from its name or from Rust, as a set is made.
    Penalty(usize, SetPlan),
    /// Adds a term to the objective, as that is minimised.
    Penalise(Term),
    Special(Special),
    /// All terms that are not special.
    Objective(Box<Objective>),
    /// A figure or an output.
    Finding {
        name: String,
        is_output: bool,
        node: NodeId,
    },
    /// With the number of its block.
    Rust(RustStep, usize),
}

/// Steps that may not run, and the constant that they lead to.
pub struct Branch {
    pub steps: Vec<Step>,
    pub value: NodeId,
}

pub enum Constant {
    /// A parameter, a size or a Rust number.
    Name(String),
    /// The entry of the graph's `literals` with this number.
    Literal(usize),
    /// A variable at the solution.
    Solved(usize),
    Block(usize),
    /// Another constant, checked against the shape that is declared for this name.
    Conform(String, NodeId),
    Draw {
        is_normal: bool,
        stream: String,
        arguments: [NodeId; 2],
    },
    /// This scalar in every entry.
    Filled(NodeId),
    /// With all that it depends on, if it is worth keeping while none of that changes.
    Computed(Action, Option<Key>),
}

pub struct Key {
    pub nodes: Vec<NodeId>,
    pub names: Vec<String>,
}

/// What only the inputs can settle.
#[derive(Clone)]
pub enum Requirement {
    /// 0 ≤ start and end ≤ size.
    Slice { source: String, start: Whole, end: Whole, size: Size },
    /// Both have as many entries.
    Reshape(Shape, Shape),
    /// This power of `abs` or `pos` is above 1.
    Exponent(NodeId),
}

#[derive(Clone)]
pub enum SetPlan {
    Bounds([NodeId; 2]),
    Ball {
        norm: Norm,
        radius: NodeId,
        center: Option<NodeId>,
    },
    /// A registered set.
    Named {
        name: String,
        arguments: Vec<(String, Argument)>,
    },
    /// Each line lies in all of these.
    Each(Lines, Vec<SetPlan>),
    Rust(usize),
}

#[derive(Debug, Clone, Copy)]
pub enum Norm {
    One,
    Two,
    Largest,
}

#[derive(Clone)]
pub enum Argument {
    Constant(NodeId),
    Word(String),
    /// One that is a word or a flag.
    Parameter(String),
}

/// What becomes of the value of a Rust block.
#[derive(Clone)]
pub enum RustStep {
    Warning,
    /// Whether the constraint with this label applies.
    Condition(usize),
    /// `let name: Size = { block };`
    Size(String),
    /// `let name = { block };`
    Value(String),
    /// The user's function with this number.
    Tool(usize, Tool),
    /// It is the whole objective.
    Objective,
    Finding {
        name: String,
        is_output: bool,
    },
}

#[derive(Debug, Clone, Copy)]
pub enum Tool {
    Atom,
    Operator,
    Objective,
}
