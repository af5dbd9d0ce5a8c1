//! Expressions, sizes and indices.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::scope::Meaning;
use crate::problem::graph::{Binary, Domain, Formula, Op, Shape, Size, Unary};
use crate::problem::size::Whole;
use crate::problem::tree::{Expr, ExprKind, Operator};
use crate::text::plain;

impl Checker {
    pub(super) fn expr(&mut self, expr: &Expr) -> Result<Value> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Whole(whole) => Ok(self.number(*whole as f64)),
            ExprKind::Real(real) => Ok(self.number(*real)),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Rust(tokens) => {
                self.block(tokens).map(|block| self.node(Op::Block(block), Shape::Scalar))
            }
            ExprKind::Negative(operand) => self.expr(operand).map(|value| self.map(Unary::Negative, value)),
            ExprKind::Transpose(operand) => self.expr(operand).map(|value| self.transpose(value)),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                let function = match operator {
                    Operator::Add => Binary::Add,
                    Operator::Subtract => Binary::Subtract,
                    Operator::Divide => Binary::Divide,
                    Operator::Power => Binary::Power,
                    Operator::Multiply => return self.product(left, right, span),
                    Operator::Remainder => {
                        return Err(Error::new(
                            span,
                            "`%` is not smooth; it belongs only in an index or a size",
                        ));
                    }
                };
                self.zip(function, left, right, span)
            }
            ExprKind::Index { array, indices, source } => self.entry(array, indices, source, span),
            ExprKind::Call(function, arguments) => self.call(function, arguments),
            ExprKind::Sum { counter, start, end, is_inclusive, body } => {
                let (start, end) = (self.whole(start)?, self.whole(end)?);
                let end =
                    if *is_inclusive { Whole::binary(Operator::Add, end, Whole::Number(1)) } else { end };
                self.indexed_sum(counter, start, end, body)
            }
        }
    }

    pub(super) fn number(&mut self, value: f64) -> Value {
        Value::scalar(self.graph.number(value))
    }

    fn name(&mut self, name: &Ident) -> Result<Value> {
        let mistake = |message: String| Err(Error::new(name.span(), message));
        match (self.scope.get(name).cloned(), plain(name).as_str()) {
            (Some(Meaning::Value(value)), _) => Ok(value),
            (Some(Meaning::Counter(counter)), _) => {
                Ok(Value::scalar(self.graph.add(Formula::Whole(Whole::Counter(counter)))))
            }
            (Some(Meaning::Rust { is_word: true, .. }), _) => mistake(format!(
                "`{name}` is a word, not a number; test it in a Rust block, as in `{{ {name} == \"yes\" }}`"
            )),
            (Some(Meaning::Rust { name, .. }), _) => Ok(self.node(Op::Name(name), Shape::Scalar)),
            (Some(_), _) => mistake(format!("`{name}` is a function; apply it, as in `{name}(x)`")),
            (None, "inf") => Ok(self.number(f64::INFINITY)),
            (None, "pi") => Ok(self.number(std::f64::consts::PI)),
            (None, _) => {
                let advice = "declare it with `data`, `var` or `let`, or as a parameter; a Rust value goes in `{ braces }`";
                Err(self.scope.unknown(name, advice))
            }
        }
    }

    fn entry(&mut self, array: &Expr, indices: &[Expr], source: &str, span: Span) -> Result<Value> {
        let array = self.expr(array)?;
        let indices = indices.iter().map(|index| self.whole(index)).collect::<Result<Vec<Whole>>>()?;
        let (is_array, zero) = (!array.shape.is_scalar(), Whole::Number(0));
        let place = match &indices[..] {
            [row, column] if is_array => [row.clone(), column.clone()],
            [row] if is_array && array.shape.sizes().1 == Size::ONE => [row.clone(), zero],
            [column] if is_array && array.shape.sizes().0 == Size::ONE => [zero, column.clone()],
            _ => {
                let advice = match array.shape {
                    Shape::Scalar => "it has no entries, so remove the index",
                    shape if shape.is_line() => "give one index, as in `x[i]`",
                    _ => "give two indices, as in `x[i, j]`",
                };
                return Err(Error::new(
                    span,
                    format!("this indexes {}; {advice}", self.describe(array.shape)),
                ));
            }
        };
        let node = self.store(array);
        Ok(Value::scalar(self.graph.add(Formula::At(node, place, source.to_owned()))))
    }

    fn indexed_sum(&mut self, name: &Ident, start: Whole, end: Whole, body: &Expr) -> Result<Value> {
        let counter = self.new_counter();
        self.scope.declare(name, Meaning::Counter(counter))?;
        let term = self.expr(body)?;
        self.scope.pop();
        if !term.shape.is_scalar() {
            let found = self.describe(term.shape);
            return Err(Error::new(
                body.span,
                format!("an indexed sum adds scalars, but this is {found}; pick an entry, as in `x[{name}]`"),
            ));
        }
        let term = self.hoisted(term);
        Ok(Value::scalar(self.graph.add(Formula::Sum(Domain::Range { counter, start, end }, term))))
    }

    pub(super) fn new_counter(&mut self) -> usize {
        self.counters += 1;
        self.counters
    }

    pub(super) fn size(&mut self, expr: &Expr) -> Result<Size> {
        let size = self.whole(expr)?;
        if size.literal().is_some_and(|size| size < 1) {
            return Err(Error::new(expr.span, "a size must be at least 1"));
        }
        Ok(self.graph.add_size(size))
    }

    fn whole(&self, expr: &Expr) -> Result<Whole> {
        const RULE: &str =
            "sizes and indices are made of whole numbers, `usize` parameters and sizes, with + - * / %";
        match &expr.kind {
            ExprKind::Whole(number) => Ok(Whole::Number(*number)),
            ExprKind::Negative(operand) => {
                Ok(Whole::binary(Operator::Subtract, Whole::Number(0), self.whole(operand)?))
            }
            ExprKind::Binary(operator, left, right) if *operator != Operator::Power => {
                Ok(Whole::binary(*operator, self.whole(left)?, self.whole(right)?))
            }
            ExprKind::Name(name) => match self.scope.get(name) {
                Some(Meaning::Counter(counter)) => Ok(Whole::Counter(*counter)),
                Some(Meaning::Rust { name, is_whole: true, .. }) => Ok(Whole::Name(name.clone())),
                Some(_) => Err(Error::new(name.span(), format!("`{name}` is not a whole number; {RULE}"))),
                None => {
                    let advice =
                        format!("make it a parameter, as in `<{name}: usize = 10>`, or a size of some data");
                    Err(self.scope.unknown(name, &advice))
                }
            },
            _ => Err(Error::new(expr.span, format!("this is not a whole number; {RULE}"))),
        }
    }
}
