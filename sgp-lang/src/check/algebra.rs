//! Operations on values, with their rules for shapes. This is where it is decided what gets stored.

use proc_macro2::Span;
use syn::{Error, Result};

use super::Checker;
use crate::atoms::{Binary, Function, Kernel, Lines, Unary};
use crate::graph::{Degree, Domain, Formula, FormulaId, NodeId, Op, Shape, Size};

/// An expression: a formula for each of its entries.
#[derive(Debug, Clone, Copy)]
pub struct Value {
    pub shape: Shape,
    pub formula: FormulaId,
}

impl Value {
    pub fn scalar(formula: FormulaId) -> Self {
        Self { shape: Shape::Scalar, formula }
    }
}

impl Checker {
    pub(super) fn describe(&self, shape: Shape) -> String {
        let (rows, columns) = shape.sizes();
        let (height, width) = (&self.graph.sizes[rows.0], &self.graph.sizes[columns.0]);
        match shape {
            Shape::Scalar => "a `Scalar`".to_owned(),
            _ if shape.is_symmetric() => format!("a `Symmetric[{height}]`"),
            _ if columns == Size::ONE => format!("a `Vector[{height}]`"),
            _ => format!("a `Matrix[{height}, {width}]`"),
        }
    }

    pub(super) fn is_constant(&self, value: Value) -> bool {
        self.graph.facts(value.formula).is_constant()
    }

    pub(super) fn has_counters(&self, value: Value) -> bool {
        !self.graph.facts(value.formula).counters.is_empty()
    }

    pub(super) fn require_constant(&self, value: Value, span: Span, what: &str) -> Result<()> {
        match self.graph.facts(value.formula).variables.first() {
            Some(&first) => {
                let variable = &self.variables[first];
                Err(Error::new(
                    span,
                    format!(
                        "{what} cannot depend on the variable `{variable}`; use only data and parameters"
                    ),
                ))
            }
            None if self.has_counters(value) => {
                Err(Error::new(span, format!("{what} cannot depend on an index; move it out of the sum")))
            }
            None => Ok(()),
        }
    }

    pub(super) fn read(&mut self, node: NodeId) -> Value {
        Value { shape: self.graph.node(node).shape, formula: self.graph.add(Formula::Node(node)) }
    }

    pub(super) fn node(&mut self, op: Op, shape: Shape) -> Value {
        let node = self.graph.add_node(op, shape);
        self.read(node)
    }

    /// The node that a value merely reads, if it does.
    pub(super) fn stored(&self, value: Value) -> Option<NodeId> {
        match *self.graph.formula(value.formula) {
            Formula::Node(node) if self.graph.node(node).shape.fits(value.shape) => Some(node),
            _ => None,
        }
    }

    pub(super) fn store(&mut self, value: Value) -> NodeId {
        self.stored(value).unwrap_or_else(|| self.graph.add_node(Op::Map(value.formula), value.shape))
    }

    /// Stores an array that a function takes as a whole.
    pub(super) fn whole_array(&mut self, value: Value, span: Span) -> Result<NodeId> {
        if self.has_counters(value) {
            let message = "this works on a whole array, so it cannot depend on the index of a sum; \
                apply it first and take the slice after, or use `axis`";
            return Err(Error::new(span, message));
        }
        Ok(self.store(value))
    }

    pub(super) fn apply(&mut self, kernel: Kernel, input: NodeId, shape: Shape) -> Value {
        self.node(Op::Apply(Function::of(kernel), input), shape)
    }

    /// The kernel that a node applies, and its input.
    pub(super) fn as_applied(&self, node: NodeId) -> Option<(Kernel, NodeId)> {
        let Op::Apply(function, input) = &self.graph.node(node).op else { return None };
        Some((function.kernel()?, *input))
    }

    /// The value's formula for use inside a loop: stored first, unless it is a leaf or changes in the loop.
    pub(super) fn hoisted(&mut self, value: Value) -> FormulaId {
        if matches!(self.graph.formula(value.formula), Formula::Number(_) | Formula::Node(_))
            || self.has_counters(value)
        {
            return value.formula;
        }
        let node = self.store(value);
        self.read(node).formula
    }

    /// A value that may be used many times. An affine one is cheaper to compute again than to store.
    pub(super) fn shared(&mut self, value: Value) -> Value {
        let is_cheap = value.shape.is_scalar() || self.graph.facts(value.formula).degree == Degree::Affine;
        if is_cheap { value } else { Value { formula: self.hoisted(value), ..value } }
    }

    pub(super) fn map(&mut self, function: Unary, value: Value) -> Value {
        Value { formula: self.graph.unary(function, value.formula), ..value }
    }

    /// Combines corresponding entries. A scalar goes with every entry.
    pub(super) fn zip(&mut self, function: Binary, a: Value, b: Value, span: Span) -> Result<Value> {
        let shape = match (a.shape, b.shape) {
            (Shape::Scalar, shape) | (shape, Shape::Scalar) => shape,
            (left, right) if left.fits(right) => {
                if left.is_symmetric() {
                    right
                } else {
                    left
                }
            }
            (left, right) => {
                let is_flipped = left.sizes() == (right.sizes().1, right.sizes().0);
                let is_turned = |line: Shape, matrix: Shape| {
                    spread_over(Shape::matrix(line.sizes().1, line.sizes().0), matrix).is_some()
                };
                let advice = if is_flipped {
                    "transpose one with `.t()`"
                } else if is_turned(left, right) || is_turned(right, left) {
                    "a vector goes with every column and a row with every row, so transpose it with `.t()`"
                } else {
                    "give both the same sizes, by the same names"
                };
                let (left, right) = (self.describe(left), self.describe(right));
                return Err(Error::new(
                    span,
                    format!("the shapes do not match: {left} and {right}; {advice}"),
                ));
            }
        };
        let is_sum_for_each_index = |side: Value| self.has_counters(side) && self.graph.has_sum(side.formula);
        if !shape.is_scalar() && (is_sum_for_each_index(a) || is_sum_for_each_index(b)) {
            let message =
                "a sum that depends on an index cannot go with a whole array; use `axis`, or pick an entry";
            return Err(Error::new(span, message));
        }
        let (a, b) = (self.beside(a, b), self.beside(b, a));
        Ok(Value { shape, formula: self.graph.binary(function, a, b) })
    }

    /// The same, where a vector also goes with every column of a matrix, and a row with every row.
    pub(super) fn broadcast(&mut self, function: Binary, a: Value, b: Value, span: Span) -> Result<Value> {
        let (a, b) = (self.spread(a, b.shape, span)?, self.spread(b, a.shape, span)?);
        self.zip(function, a, b, span)
    }

    /// A vector or a row, repeated to fill a matrix of this shape if it can be. Anything else stays.
    pub(super) fn spread(&mut self, value: Value, matrix: Shape, span: Span) -> Result<Value> {
        let Some(lines) = spread_over(value.shape, matrix) else { return Ok(value) };
        let vector = if lines == Lines::Columns { self.transpose(value) } else { value };
        let (vector, (rows, columns)) = (self.whole_array(vector, span)?, matrix.sizes());
        Ok(self.apply(Kernel::Repeat(lines), vector, Shape::matrix(rows, columns)))
    }

    /// A value's formula, stored first if it would otherwise be computed as often as its partner.
    fn beside(&mut self, value: Value, partner: Value) -> FormulaId {
        let partner_loops = !partner.shape.is_scalar() || self.has_counters(partner);
        let is_rarer = (value.shape.is_scalar() && partner_loops)
            || (self.is_constant(value) && !self.is_constant(partner));
        if is_rarer { self.hoisted(value) } else { value.formula }
    }

    pub(super) fn total(&mut self, value: Value) -> Value {
        let Shape::Array { rows, columns, .. } = value.shape else { return value };
        Value::scalar(self.graph.add(Formula::Sum(Domain::Entries(rows, columns), value.formula)))
    }

    pub(super) fn transpose(&mut self, value: Value) -> Value {
        let (rows, columns) = value.shape.sizes();
        let shape = Shape::matrix(columns, rows);
        if value.shape.is_scalar() || value.shape.is_symmetric() {
            return value;
        }
        if value.shape.is_line() {
            return Value { shape, ..value };
        }
        let node = self.store(value);
        match self.as_applied(node) {
            Some((Kernel::Transpose, original)) => self.read(original),
            _ => self.apply(Kernel::Transpose, node, shape),
        }
    }
}

/// The lines of a matrix that each get one entry of a vector or a row.
fn spread_over(line: Shape, matrix: Shape) -> Option<Lines> {
    let (rows, columns) = matrix.sizes();
    match line.sizes() {
        _ if matrix.is_line() => None,
        sizes if sizes == (rows, Size::ONE) => Some(Lines::Rows),
        sizes if sizes == (Size::ONE, columns) => Some(Lines::Columns),
        _ => None,
    }
}
