//! The work of one evaluation: operations on whole arrays, and nests of loops.

use super::Proof;
use crate::atoms::Call;
use crate::graph::{Domain, Formula, FormulaId, NodeId, Shape, Size};
use crate::size::Whole;

/// The passes of an objective. The library's `Pass` says what each is for.
pub struct Objective {
    pub frame: Frame,
    /// The costly affine nodes. `lift` computes them, and the other passes are given them.
    pub images: Vec<NodeId>,
    pub lift: Vec<Action>,
    pub value: Sweep,
    pub gradient: Sweep,
    /// Stands in for the gradient's seed where the value is known.
    pub slopes: Nest,
    pub curvature: Option<Sweep>,
    pub split: Option<Sweep>,
    /// None if the Hessian is 0.
    pub product: Option<Product>,
    pub is_quadratic: bool,
    pub is_separable: bool,
    pub keeps_symmetry: bool,
    pub is_differenced: bool,
    pub proof: Proof,
    /// The variables that it has beyond the problem's, which follow those in its points.
    pub placeholders: Vec<(usize, Shape)>,
}

/// The Hessian's product with a direction.
pub struct Product {
    /// Computes the arrays that depend on the point alone. They serve every product there.
    pub settle: Vec<Action>,
    pub sweep: Sweep,
    /// The buffers that no other pass uses, which are allocated on first use.
    pub tangents: Vec<Place>,
}

/// What some passes own.
pub struct Frame {
    /// The constants that they read.
    pub constants: Vec<NodeId>,
    /// The arrays with a buffer for their value and one for their adjoint.
    pub buffers: Vec<NodeId>,
    /// The nodes whose kernels they run.
    pub operations: Vec<NodeId>,
    /// The products, each of which has scratch space.
    pub products: Vec<NodeId>,
    /// The user's atoms that they call.
    pub atoms: Vec<usize>,
}

/// Computes some nodes, clears some adjoints, seeds them, and passes them back to the variables.
pub struct Sweep {
    pub forward: Vec<Action>,
    /// A variable's is its part of the gradient, and is not cleared.
    pub adjoints: Vec<NodeId>,
    pub seed: Nest,
    pub backward: Vec<Action>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Value(NodeId),
    Adjoint(NodeId),
}

impl Place {
    pub fn node(self) -> NodeId {
        let (Self::Value(node) | Self::Adjoint(node)) = self;
        node
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Operand {
    pub place: Place,
    pub transposed: bool,
}

/// Each overwrites a value, or adds to an adjoint.
pub enum Action {
    /// A node's value: the nest's result for a scalar, and what it stores for an array.
    Map(NodeId, Nest),
    Update(Nest),
    Multiply {
        out: Place,
        left: Operand,
        right: Operand,
        product: NodeId,
    },
    /// Adds (A ∘ A)ᵀS to the adjoint of `sink`, for the constant `matrix` A and the adjoint S of `seed`.
    MultiplySquared {
        sink: NodeId,
        matrix: NodeId,
        seed: NodeId,
    },
    /// The kernel of the node `operation`, on an input, a value and a seed.
    Call {
        call: Call,
        operation: NodeId,
        arguments: [Option<Place>; 3],
        out: Place,
    },
}

impl Action {
    /// The one place that it writes to as a whole, if it has one.
    pub fn out(&self) -> Option<Place> {
        match self {
            Self::Map(node, _) => Some(Place::Value(*node)),
            Self::Multiply { out, .. } | Self::Call { out, .. } => Some(*out),
            Self::Update(_) | Self::MultiplySquared { .. } => None,
        }
    }
}

#[derive(Default)]
pub struct Nest {
    pub statements: Vec<Statement>,
    pub result: Option<FormulaId>,
}

pub enum Statement {
    /// Computes a formula that is no sum. Its operands are known, in this loop or one around it.
    Let(FormulaId, Formula),
    /// Adds a known amount to the adjoint of what the `leaf` reads.
    Add {
        leaf: FormulaId,
        amount: FormulaId,
    },
    /// Writes a known formula to the current entry of the node that is being computed.
    Store(FormulaId),
    Loop(Loop),
}

pub struct Loop {
    pub domain: Domain,
    /// Whether no loop is inside it, so that its terms are independent and can run in batches.
    pub is_batched: bool,
    pub body: Vec<Statement>,
    /// The sum that is known after it, and its term.
    pub total: Option<(FormulaId, FormulaId)>,
}

impl Loop {
    /// Whether it only sums, so that threads can share its terms.
    pub fn only_reads(&self) -> bool {
        self.body.iter().all(|statement| matches!(statement, Statement::Let(..)))
    }
}

/// The check of every index that a formula will ever use.
pub enum IndexCheck {
    Index { source: String, index: Whole, size: Size },
    Loop { counter: usize, start: Whole, end: Whole, checks: Vec<IndexCheck> },
}
