//! Expressions, sizes and indices.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::scope::{Meaning, Named};
use crate::atoms::{Binary, Unary};
use crate::graph::{Domain, Formula, LONGEST_CHAIN, Op, Shape, Size};
use crate::names::plain;
use crate::size::Whole;
use crate::tree::{Dialect, Expr, ExprKind, Operator, Suffix};

/// The longest chain of operations in a text, through any number of `let`s. Walks of the graph recurse along it.
const LONGEST_PATH: usize = 4000;
/// The most numbers and names in a size or an index.
const MOST_LEAVES: usize = 500;

impl Checker {
    pub(super) fn expr(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.unmeasured(expr)?;
        self.within_depth(value, expr.span)
    }

    fn within_depth(&self, value: Value, span: Span) -> Result<Value> {
        if self.dialect == Dialect::Text && self.graph.facts(value.formula).depth > LONGEST_PATH {
            let message = format!(
                "this ends a chain of more than {LONGEST_PATH} operations; work on whole arrays, or use an indexed sum"
            );
            return Err(Error::new(span, message));
        }
        Ok(value)
    }

    fn unmeasured(&mut self, expr: &Expr) -> Result<Value> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Whole(whole) => Ok(self.number(*whole as f64)),
            ExprKind::Real(real) => Ok(self.number(*real)),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Rust(tokens) => {
                self.block(tokens).map(|block| self.node(Op::Block(block), Shape::Scalar))
            }
            ExprKind::Negative(operand) => self.expr(operand).map(|value| self.map(Unary::Negative, value)),
            ExprKind::Chain(first, rest) => self.operations(first, rest),
            ExprKind::Power(base, exponent) => {
                let (base, exponent) = (self.expr(base)?, self.expr(exponent)?);
                self.zip(Binary::Power, base, exponent, span)
            }
            ExprKind::Suffixed(array, suffixes) => {
                suffixes.iter().try_fold(self.expr(array)?, |array, (span, suffix)| match suffix {
                    Suffix::Transpose => Ok(self.transpose(array)),
                    Suffix::Index(subscripts, source) => self.subscripted(array, subscripts, source, *span),
                })
            }
            ExprKind::Call { function, arguments, axis } => self.call(function, arguments, *axis),
            ExprKind::List(items) => self.list(items, span),
            ExprKind::Sum { counter, start, end, is_inclusive, body } => {
                let (start, end) = (self.whole(start)?, self.whole(end)?);
                let end =
                    if *is_inclusive { Whole::binary(Operator::Add, end, Whole::Number(1)) } else { end };
                self.indexed_sum(counter, start, end, body)
            }
        }
    }

    fn operations(&mut self, first: &Expr, rest: &[(Operator, Span, Expr)]) -> Result<Value> {
        // The sums of earlier groups of terms, each with the number of groups in it. Equal ones are joined.
        let (mut value, mut earlier) = (self.expr(first)?, Vec::<(Value, usize, Span)>::new());
        for (count, &(operator, span, ref operand)) in (1..).zip(rest) {
            let operand = self.expr(operand)?;
            value = match operator {
                Operator::Add | Operator::Subtract if count % LONGEST_CHAIN == 0 => {
                    let mut groups = 1;
                    while let Some((left, _, span)) = earlier.pop_if(|(_, size, _)| *size == groups) {
                        (value, groups) = (self.broadcast(Binary::Add, left, value, span)?, 2 * groups);
                    }
                    earlier.push((value, groups, span));
                    if operator == Operator::Add { operand } else { self.map(Unary::Negative, operand) }
                }
                Operator::Add => self.broadcast(Binary::Add, value, operand, span)?,
                Operator::Subtract => self.broadcast(Binary::Subtract, value, operand, span)?,
                Operator::Divide => self.broadcast(Binary::Divide, value, operand, span)?,
                Operator::Multiply => self.product(value, operand, span)?,
                Operator::Remainder => {
                    return Err(Error::new(span, "`%` is not smooth; it belongs only in an index or a size"));
                }
            };
            self.within_depth(value, span)?;
        }
        earlier
            .into_iter()
            .try_rfold(value, |right, (left, _, span)| self.broadcast(Binary::Add, left, right, span))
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
            (Some(Meaning::Named(Named::Word)), _) => mistake(format!(
                "`{name}` is a word, not a number; make it a `bool`, or test it in Rust: `{{ {name} == \"yes\" }}`"
            )),
            (Some(Meaning::Named(_)), word) => Ok(self.node(Op::Name(word.to_owned()), Shape::Scalar)),
            (Some(_), _) => mistake(format!("`{name}` is a function; apply it, as in `{name}(x)`")),
            (None, "inf") => Ok(self.number(f64::INFINITY)),
            (None, "pi") => Ok(self.number(std::f64::consts::PI)),
            (None, _) => {
                let in_rust =
                    if self.dialect == Dialect::Macro { "; a Rust value goes in `{ braces }`" } else { "" };
                Err(self.scope.unknown(
                    name,
                    &format!("declare it with `data`, `var` or `let`, or as a parameter{in_rust}"),
                ))
            }
        }
    }

    fn indexed_sum(&mut self, name: &Ident, start: Whole, end: Whole, body: &Expr) -> Result<Value> {
        let counter = self.new_counter();
        self.ranges.insert(counter, [start.clone(), end.clone()]);
        self.scope.declare(name, Meaning::Counter(counter))?;
        let term = self.expr(body)?;
        self.scope.forget(name);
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
        self.checked_size(size, expr.span)
    }

    pub(super) fn checked_size(&mut self, size: Whole, span: Span) -> Result<Size> {
        if size.literal().is_some_and(|size| size < 1) {
            return Err(Error::new(span, "a size must be at least 1"));
        }
        if !size.counters().is_empty() {
            return Err(Error::new(
                span,
                "a size cannot depend on the index of a sum; nest another sum instead",
            ));
        }
        Ok(self.graph.add_size(short(size, span)?))
    }

    pub(super) fn length(&self, size: Size) -> Whole {
        self.graph.sizes[size.0].clone()
    }

    pub(super) fn whole(&self, expr: &Expr) -> Result<Whole> {
        const RULE: &str =
            "sizes and indices are made of whole numbers, `usize` parameters and sizes, with + - * / %";
        match &expr.kind {
            ExprKind::Whole(number) => Ok(Whole::Number(*number)),
            ExprKind::Negative(operand) => {
                Ok(Whole::binary(Operator::Subtract, Whole::Number(0), self.whole(operand)?))
            }
            ExprKind::Chain(first, rest) => {
                rest.iter().try_fold(self.whole(first)?, |left, (operator, span, right)| {
                    short(Whole::binary(*operator, left, self.whole(right)?), *span)
                })
            }
            ExprKind::Name(name) => match self.scope.get(name) {
                Some(Meaning::Counter(counter)) => Ok(Whole::Counter(*counter)),
                Some(Meaning::Named(Named::Whole)) => Ok(Whole::Name(plain(name))),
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

fn short(whole: Whole, span: Span) -> Result<Whole> {
    if whole.leaves().len() > MOST_LEAVES {
        return Err(Error::new(
            span,
            format!("this size or index has more than {MOST_LEAVES} parts; shorten it"),
        ));
    }
    Ok(whole)
}
