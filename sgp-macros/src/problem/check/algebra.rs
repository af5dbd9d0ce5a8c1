//! Operations on values, with their rules for shapes. This is where it is decided what gets stored.

use proc_macro2::Span;
use syn::{Error, Result};

use super::Checker;
use crate::problem::graph::{
    Binary, Degree, Domain, Factor, Formula, FormulaId, NodeId, Op, Shape, Size, Unary,
};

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

    fn has_counters(&self, value: Value) -> bool {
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
                let advice = if is_flipped {
                    "transpose one with `.t()`"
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
        if !shape.is_scalar() && (self.has_counters(a) || self.has_counters(b)) {
            return Err(Error::new(
                span,
                "a whole array cannot depend on the index of a sum; pick an entry, as in `x[i]`",
            ));
        }
        let (a, b) = (self.beside(a, b), self.beside(b, a));
        Ok(Value { shape, formula: self.graph.binary(function, a, b) })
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
        match self.graph.node(node).op {
            Op::Transpose(original) => self.read(original),
            _ => self.node(Op::Transpose(node), shape),
        }
    }

    /// `a * b`: the matrix product, or a multiple if either is a scalar.
    pub(super) fn product(&mut self, a: Value, b: Value, span: Span) -> Result<Value> {
        if a.shape.is_scalar() || b.shape.is_scalar() {
            return self.zip(Binary::Multiply, a, b, span);
        }
        let ((rows, inner), (other_inner, columns)) = (a.shape.sizes(), b.shape.sizes());
        if inner != other_inner {
            return Err(self.product_mismatch(a.shape, b.shape, span));
        }
        if (rows, columns) == (Size::ONE, Size::ONE) {
            let column = self.transpose(a);
            return self.zip(Binary::Multiply, column, b, span).map(|terms| self.total(terms));
        }
        // A multiple of the product spares a scaled copy of a matrix, which may be large or sparse.
        if let Some((scale, a)) = self.unscaled(a) {
            return self.product(a, b, span).and_then(|product| self.product(scale, product, span));
        }
        if let Some((scale, b)) = self.unscaled(b) {
            return self.product(a, b, span).and_then(|product| self.product(scale, product, span));
        }
        // A(Bx) needs only products with vectors.
        if let Some((first, second)) = self.factors_of(a).filter(|_| columns == Size::ONE) {
            return self.product(second, b, span).and_then(|inner| self.product(first, inner, span));
        }
        let (left, right) = (self.factor(a), self.factor(b));
        let symmetric = left.node == right.node && left.transposed != right.transposed;
        Ok(self.node(Op::Product(left, right), Shape::Array { rows, columns, symmetric }))
    }

    fn product_mismatch(&self, a: Shape, b: Shape, span: Span) -> Error {
        let (left, right) = (self.describe(a), self.describe(b));
        let (inner, other_inner) = (&self.graph.sizes[a.sizes().1.0], &self.graph.sizes[b.sizes().0.0]);
        let advice = if a.fits(b) && a.is_line() {
            "`*` is the matrix product, so use `dot(a, b)` or `hadamard(a, b)`".to_owned()
        } else {
            format!(
                "the inner sizes `{inner}` and `{other_inner}` differ, so use one name for both, or transpose with `.t()`"
            )
        };
        Error::new(span, format!("cannot multiply {left} by {right}: {advice}"))
    }

    /// Splits a scalar multiple of a stored array.
    fn unscaled(&mut self, value: Value) -> Option<(Value, Value)> {
        let is_array = |this: &Self, id| matches!(*this.graph.formula(id), Formula::Node(node) if !this.graph.node(node).shape.is_scalar());
        let is_scalar = |this: &Self, id| {
            matches!(this.graph.formula(id), Formula::Number(_) | Formula::Node(_)) && !is_array(this, id)
        };
        let (scale, formula) = match *self.graph.formula(value.formula) {
            Formula::Unary(Unary::Negative, array) if is_array(self, array) => {
                (self.graph.number(-1.0), array)
            }
            Formula::Binary(Binary::Multiply, a, b) if is_scalar(self, a) && is_array(self, b) => (a, b),
            Formula::Binary(Binary::Multiply, a, b) if is_scalar(self, b) && is_array(self, a) => (b, a),
            _ => return None,
        };
        Some((Value::scalar(scale), Value { formula, ..value }))
    }

    /// The two sides of a value that is a matrix product.
    pub(super) fn factors_of(&mut self, value: Value) -> Option<(Value, Value)> {
        let Op::Product(left, right) = self.graph.node(self.stored(value)?).op else { return None };
        let [left, right] = [left, right].map(|Factor { node, transposed }| {
            let value = self.read(node);
            if transposed { self.transpose(value) } else { value }
        });
        Some((left, right))
    }

    /// A value as a side of a product, which takes transposes for free.
    fn factor(&mut self, value: Value) -> Factor {
        if value.shape.is_line() && self.stored(value).is_none() {
            let flipped = self.transpose(value);
            if let Some(node) = self.stored(flipped) {
                return Factor { node, transposed: true };
            }
        }
        let node = self.store(value);
        match self.graph.node(node).op {
            Op::Transpose(node) => Factor { node, transposed: true },
            _ => Factor { node, transposed: false },
        }
    }
}
