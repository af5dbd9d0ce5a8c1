//! Matrix products, in the order and the form that cost least.

use proc_macro2::Span;
use syn::{Error, Result};

use super::Checker;
use super::algebra::Value;
use crate::atoms::{Binary, Kernel, Unary};
use crate::graph::{Factor, Formula, Op, Shape, Size};

impl Checker {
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
        if self.has_counters(a) || self.has_counters(b) {
            let message = "a matrix product cannot depend on the index of a sum; \
                multiply first and take the slice after, as in `(a * x)[.., t]`";
            return Err(Error::new(span, message));
        }
        // A diagonal matrix scales rows or columns, and need not be formed.
        if let Some(weights) = self.diagonal_entries(a) {
            return self.broadcast(Binary::Multiply, weights, b, span);
        }
        if let Some(weights) = self.diagonal_entries(b) {
            // A constant stays untransposed, as least squares wants its matrix.
            if self.is_constant(a) && self.is_constant(b) {
                let weights = self.transpose(weights);
                return self.broadcast(Binary::Multiply, a, weights, span);
            }
            let flipped = self.transpose(a);
            return self.product(b, flipped, span).map(|product| self.transpose(product));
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

    /// The vector v, if a value is `diag(v)`.
    fn diagonal_entries(&mut self, value: Value) -> Option<Value> {
        let (Kernel::Diagonal, line) = self.as_applied(self.stored(value)?)? else { return None };
        Some(Value { shape: Shape::matrix(value.shape.sizes().0, Size::ONE), ..self.read(line) })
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
        match self.as_applied(node) {
            Some((Kernel::Transpose, node)) => Factor { node, transposed: true },
            _ => Factor { node, transposed: false },
        }
    }
}
