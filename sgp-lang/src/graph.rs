//! A problem's expressions as a graph.
//!
//! A *node* is a value that is stored. A *formula* is a scalar computation over nodes that is never stored:
//! it runs inside one loop, so a chain of entrywise operations costs one pass over memory. Equal nodes and
//! equal formulas are one, and each comes after everything that it uses.

use std::collections::{BTreeSet, HashMap};
use std::hash::{Hash, Hasher};

use crate::atoms::{Binary, Function, Unary};
use crate::size::{Polynomial, Whole};

/// A sum of more terms than this is added up in groups, so that no walk of the graph recurses once for each term.
pub(crate) const LONGEST_CHAIN: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormulaId(pub usize);

/// An index into [`Graph::sizes`]. Two sizes match only if they are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Size(pub usize);

impl Size {
    pub const ONE: Self = Self(0);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shape {
    Scalar,
    Array { rows: Size, columns: Size, symmetric: bool },
}

impl Shape {
    pub fn matrix(rows: Size, columns: Size) -> Self {
        Self::Array { rows, columns, symmetric: false }
    }

    pub fn sizes(self) -> (Size, Size) {
        if let Self::Array { rows, columns, .. } = self { (rows, columns) } else { (Size::ONE, Size::ONE) }
    }

    pub fn is_scalar(self) -> bool {
        self == Self::Scalar
    }

    pub fn is_symmetric(self) -> bool {
        matches!(self, Self::Array { symmetric: true, .. })
    }

    /// Whether it is a single row or column, whose entries lie in the same order as its transpose's.
    pub fn is_line(self) -> bool {
        self.sizes().0 == Size::ONE || self.sizes().1 == Size::ONE
    }

    pub fn fits(self, other: Self) -> bool {
        self.is_scalar() == other.is_scalar() && self.sizes() == other.sizes()
    }
}

/// One side of a product.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Factor {
    pub node: NodeId,
    pub transposed: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Op {
    /// A parameter, a size or a Rust number with this name.
    Name(String),
    /// The entry of [`Graph::literals`] with this number.
    Literal(usize),
    /// The Rust block with this number.
    Block(usize),
    Data(usize),
    Variable(usize),
    /// A variable's part of the vector that the Hessian multiplies.
    Direction(usize),
    /// A variable's value at the solution.
    Solved(usize),
    Draw {
        is_normal: bool,
        stream: String,
        arguments: [NodeId; 2],
    },
    /// A constant that is checked against the shape declared for this name.
    Conform(String, NodeId),
    /// A formula, for each entry.
    Map(FormulaId),
    Product(Factor, Factor),
    Apply(Function, NodeId),
    /// The gradient of a reduction in its own input.
    Gradient(NodeId),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Domain {
    /// All entries of arrays of these sizes.
    Entries(Size, Size),
    Range {
        counter: usize,
        start: Whole,
        end: Whole,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub enum Formula {
    Number(f64),
    Whole(Whole),
    /// A scalar node, or the current entry of an array.
    Node(NodeId),
    /// The entry in a row and a column, with its source.
    At(NodeId, [Whole; 2], String),
    /// The adjoint of a scalar node, or of the current entry of an array.
    Adjoint(NodeId),
    Unary(Unary, FormulaId),
    Binary(Binary, FormulaId, FormulaId),
    Sum(Domain, FormulaId),
}

// A NaN equals no formula, so each is merely added anew.
impl Eq for Formula {}

impl Hash for Formula {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Number(value) => (value + 0.0).to_bits().hash(state),
            Self::Whole(whole) => whole.hash(state),
            Self::Node(node) | Self::Adjoint(node) => node.hash(state),
            Self::At(node, place, _) => (node, place).hash(state),
            Self::Unary(function, operand) => (function, operand).hash(state),
            Self::Binary(function, a, b) => (function, a, b).hash(state),
            Self::Sum(domain, term) => (domain, term).hash(state),
        }
    }
}

/// As a polynomial in the variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum Degree {
    #[default]
    Constant,
    Affine,
    Quadratic,
    General,
}

impl Degree {
    fn times(self, other: Self) -> Self {
        [Self::Constant, Self::Affine, Self::Quadratic, Self::General]
            [(self as usize + other as usize).min(3)]
    }

    fn bent(self) -> Self {
        if self == Self::Constant { self } else { Self::General }
    }
}

/// What a node or a formula depends on.
#[derive(Debug, Clone, Default)]
pub struct Facts {
    pub degree: Degree,
    pub variables: BTreeSet<usize>,
    /// The indices of the sums around it.
    pub counters: BTreeSet<usize>,
    pub is_random: bool,
    /// The longest chain of operations behind it.
    pub depth: usize,
}

impl Facts {
    pub fn is_constant(&self) -> bool {
        self.degree == Degree::Constant
    }

    /// Whether it has a gradient. What depends only on a direction has none, though it is not constant.
    pub fn has_variables(&self) -> bool {
        !self.variables.is_empty()
    }

    fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        parts.into_iter().fold(Self::default(), |all, part| Self {
            degree: all.degree.max(part.degree),
            variables: &all.variables | &part.variables,
            counters: &all.counters | &part.counters,
            is_random: all.is_random || part.is_random,
            depth: all.depth.max(part.depth + 1),
        })
    }
}

pub struct Node {
    pub op: Op,
    pub shape: Shape,
    pub inputs: Vec<NodeId>,
    pub facts: Facts,
    /// The node whose operator it applies. That is itself, unless it is a tangent.
    pub owner: NodeId,
}

struct Entry {
    formula: Formula,
    facts: Facts,
    has_sum: bool,
    has_pole: bool,
}

pub struct Graph {
    pub sizes: Vec<Whole>,
    /// The entries of each array of plain numbers, column by column.
    pub literals: Vec<Vec<f64>>,
    /// The nodes that each Rust block uses.
    pub(crate) blocks: Vec<Vec<NodeId>>,
    nodes: Vec<Node>,
    formulas: Vec<Entry>,
    known_sizes: HashMap<Polynomial, Size>,
    known_nodes: HashMap<(Op, Shape), NodeId>,
    known_formulas: HashMap<Formula, FormulaId>,
}

impl Graph {
    pub(crate) fn new() -> Self {
        let (sizes, literals, blocks, nodes, formulas, known_sizes, known_nodes, known_formulas) =
            Default::default();
        let mut graph =
            Self { sizes, literals, blocks, nodes, formulas, known_sizes, known_nodes, known_formulas };
        graph.add_size(Whole::Number(1));
        graph
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    pub fn formula_count(&self) -> usize {
        self.formulas.len()
    }

    pub fn formula(&self, id: FormulaId) -> &Formula {
        &self.formulas[id.0].formula
    }

    pub fn facts(&self, id: FormulaId) -> &Facts {
        &self.formulas[id.0].facts
    }

    /// Whether a formula is a sum, or uses one that is not stored.
    pub(crate) fn has_sum(&self, id: FormulaId) -> bool {
        self.formulas[id.0].has_sum
    }

    /// Whether a slope may be infinite, as that of a root is at 0.
    pub(crate) fn has_pole(&self, id: FormulaId) -> bool {
        self.formulas[id.0].has_pole
    }

    pub(crate) fn add_size(&mut self, size: Whole) -> Size {
        *self.known_sizes.entry(size.polynomial()).or_insert_with(|| {
            self.sizes.push(size);
            Size(self.sizes.len() - 1)
        })
    }

    pub(crate) fn add_node(&mut self, op: Op, shape: Shape) -> NodeId {
        if let Some(known) = self.known_nodes.get(&(op.clone(), shape)) {
            return *known;
        }
        let inputs = match &op {
            Op::Name(_)
            | Op::Literal(_)
            | Op::Data(_)
            | Op::Variable(_)
            | Op::Direction(_)
            | Op::Solved(_) => Vec::new(),
            Op::Gradient(reduction) => self.node(*reduction).inputs.clone(),
            Op::Block(block) => self.blocks[*block].clone(),
            Op::Draw { arguments, .. } => arguments.to_vec(),
            Op::Map(formula) => self.reads(*formula),
            Op::Product(left, right) => vec![left.node, right.node],
            Op::Apply(Function::Convolve([kernel, mirrored]), signal) => vec![*kernel, *mirrored, *signal],
            Op::Conform(_, input) | Op::Apply(_, input) => vec![*input],
        };
        let mut facts = Facts::merged(inputs.iter().map(|input| &self.node(*input).facts));
        match &op {
            Op::Variable(variable) => (facts.degree, facts.variables) = (Degree::Affine, [*variable].into()),
            Op::Direction(_) => facts.degree = Degree::Affine,
            Op::Draw { .. } => facts.is_random = true,
            Op::Map(formula) => {
                (facts.degree, facts.depth) = (self.facts(*formula).degree, self.facts(*formula).depth + 1)
            }
            Op::Product(left, right) => {
                facts.degree = self.node(left.node).facts.degree.times(self.node(right.node).facts.degree)
            }
            Op::Apply(function, _) if function.is_linear() => {}
            Op::Apply(..) | Op::Gradient(_) => facts.degree = facts.degree.bent(),
            _ => {}
        }
        let id = NodeId(self.nodes.len());
        self.known_nodes.insert((op.clone(), shape), id);
        self.nodes.push(Node { op, shape, inputs, facts, owner: id });
        id
    }

    /// Applies the operator of `owner` to another input, without a second copy of its buffers.
    pub(crate) fn add_sharing(&mut self, op: Op, owner: NodeId) -> NodeId {
        let id = self.add_node(op, self.node(owner).shape);
        self.nodes[id.0].owner = owner;
        id
    }

    pub(crate) fn add(&mut self, formula: Formula) -> FormulaId {
        if let Some(known) = self.known_formulas.get(&formula) {
            return *known;
        }
        let mut facts = Facts::merged(operands(&formula).into_iter().map(|operand| self.facts(operand)));
        match &formula {
            Formula::Number(_) | Formula::Adjoint(_) | Formula::Sum(Domain::Entries(..), _) => {}
            Formula::Whole(whole) => facts.counters.extend(whole.counters()),
            Formula::Node(node) => facts = self.node(*node).facts.clone(),
            Formula::At(node, indices, _) => {
                facts = Facts {
                    counters: indices.iter().flat_map(Whole::counters).collect(),
                    ..self.node(*node).facts.clone()
                };
            }
            Formula::Sum(Domain::Range { counter, start, end }, _) => {
                facts.counters.remove(counter);
                facts.counters.extend(start.counters().into_iter().chain(end.counters()));
            }
            Formula::Unary(Unary::Negative, _) | Formula::Binary(Binary::Add | Binary::Subtract, ..) => {}
            Formula::Unary(Unary::Power(2), _) => facts.degree = facts.degree.times(facts.degree),
            Formula::Binary(Binary::Multiply, a, b) => {
                facts.degree = self.facts(*a).degree.times(self.facts(*b).degree)
            }
            Formula::Binary(Binary::Divide, _, divisor) if self.facts(*divisor).is_constant() => {}
            Formula::Unary(..) | Formula::Binary(..) => facts.degree = facts.degree.bent(),
        }
        let any = |has: fn(&Self, FormulaId) -> bool| operands(&formula).into_iter().any(|id| has(self, id));
        let has_sum = matches!(formula, Formula::Sum(..)) || any(Self::has_sum);
        let has_pole = any(Self::has_pole)
            || matches!(formula, Formula::Binary(Binary::Divide, _, base) | Formula::Binary(Binary::PowerSlope, base, _)
                if !self.facts(base).is_constant());
        let id = FormulaId(self.formulas.len());
        self.known_formulas.insert(formula.clone(), id);
        self.formulas.push(Entry { formula, facts, has_sum, has_pole });
        id
    }

    pub(crate) fn number(&mut self, value: f64) -> FormulaId {
        self.add(Formula::Number(value))
    }

    pub fn literal(&self, id: FormulaId) -> Option<f64> {
        if let Formula::Number(value) = self.formula(id) { Some(*value) } else { None }
    }

    pub(crate) fn unary(&mut self, function: Unary, operand: FormulaId) -> FormulaId {
        match (function, self.formula(operand)) {
            (Unary::Negative, Formula::Number(value)) => self.number(-value),
            (Unary::Negative, Formula::Unary(Unary::Negative, inner)) => *inner,
            (Unary::Power(0), _) => self.number(1.0),
            (Unary::Power(1), _) => operand,
            (Unary::Power(n), &Formula::Unary(Unary::Negative | Unary::Abs, inner)) if n % 2 == 0 => {
                self.unary(function, inner)
            }
            (Unary::Power(n), &Formula::Unary(Unary::Length, squares)) if n % 2 == 0 => {
                self.unary(Unary::Power(n / 2), squares)
            }
            _ => self.add(Formula::Unary(function, operand)),
        }
    }

    /// Folds only what changes no bit of the result.
    pub(crate) fn binary(&mut self, function: Binary, a: FormulaId, b: FormulaId) -> FormulaId {
        match (function, self.literal(a), self.literal(b)) {
            (Binary::Add, Some(a), Some(b)) => self.number(a + b),
            (Binary::Subtract, Some(a), Some(b)) => self.number(a - b),
            (Binary::Multiply, Some(a), Some(b)) => self.number(a * b),
            (Binary::Divide, Some(a), Some(b)) => self.number(a / b),
            (Binary::Multiply, Some(1.0), _) => b,
            (Binary::Multiply | Binary::Divide, _, Some(1.0)) => a,
            (Binary::Multiply, Some(-1.0), _) => self.unary(Unary::Negative, b),
            (Binary::Multiply, _, Some(-1.0)) => self.unary(Unary::Negative, a),
            (Binary::Multiply, ..) if a == b => self.unary(Unary::Power(2), a),
            (Binary::Power, _, Some(power)) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                self.unary(Unary::Power(power as i32), a)
            }
            _ => self.add(Formula::Binary(function, a, b)),
        }
    }

    pub(crate) fn scaled(&mut self, factor: f64, formula: FormulaId) -> FormulaId {
        let factor = self.number(factor);
        self.binary(Binary::Multiply, factor, formula)
    }

    /// The sum of some terms, if there are any.
    pub(crate) fn total(&mut self, terms: &[FormulaId]) -> Option<FormulaId> {
        if terms.len() <= LONGEST_CHAIN {
            return terms.iter().copied().reduce(|a, b| self.binary(Binary::Add, a, b));
        }
        let groups: Vec<_> = terms.chunks(LONGEST_CHAIN).filter_map(|group| self.total(group)).collect();
        self.total(&groups)
    }

    /// Every size, index and limit that a formula mentions.
    pub(crate) fn wholes(&self, root: FormulaId) -> Vec<&Whole> {
        let mentioned = |id: FormulaId| match self.formula(id) {
            Formula::Whole(whole) => vec![whole],
            Formula::At(_, place, _) => place.iter().collect(),
            Formula::Sum(Domain::Range { start, end, .. }, _) => vec![start, end],
            Formula::Sum(Domain::Entries(rows, columns), _) => {
                vec![&self.sizes[rows.0], &self.sizes[columns.0]]
            }
            _ => Vec::new(),
        };
        self.within(root).into_iter().flat_map(mentioned).collect()
    }

    /// A formula and all that it uses, each once, in order.
    pub fn within(&self, root: FormulaId) -> BTreeSet<FormulaId> {
        closure([root], |id| operands(self.formula(id)))
    }

    /// The nodes that a formula reads.
    pub fn reads(&self, root: FormulaId) -> Vec<NodeId> {
        let read = |id: FormulaId| match self.formula(id) {
            Formula::Node(node) | Formula::At(node, ..) => Some(*node),
            _ => None,
        };
        self.within(root).into_iter().filter_map(read).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

pub fn operands(formula: &Formula) -> Vec<FormulaId> {
    match formula {
        Formula::Unary(_, operand) | Formula::Sum(_, operand) => vec![*operand],
        Formula::Binary(_, a, b) => vec![*a, *b],
        _ => Vec::new(),
    }
}

/// The roots and everything that `next` leads to from them.
pub(crate) fn closure<T: Ord + Copy>(
    roots: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> Vec<T>,
) -> BTreeSet<T> {
    let (mut seen, mut waiting) = (BTreeSet::new(), roots.into_iter().collect::<Vec<T>>());
    while let Some(item) = waiting.pop() {
        if seen.insert(item) {
            waiting.extend(next(item));
        }
    }
    seen
}
