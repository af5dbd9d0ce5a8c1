//! Recognises a bound on a norm of one variable, however it is spelt, as a set of the catalogue.

use super::Checker;
use super::algebra::Value;
use crate::atoms::{Binary, Convex, Kernel, Lines, Unary};
use crate::graph::{Domain, Formula, FormulaId, Op, Shape};
use crate::plan::{Norm, SetPlan};

impl Checker {
    /// The variable and its set, if function ≤ radius is a ball.
    pub(super) fn ball(&mut self, function: Value, mut radius: Value) -> Option<(usize, SetPlan)> {
        let (norm, lines, argument, is_squared) =
            self.as_norm(function).filter(|_| radius.shape.is_scalar())?;
        let part = |formula| Value { formula, ..argument };
        let (variable, center) = match *self.graph.formula(argument.formula) {
            Formula::Binary(Binary::Subtract, center, x) if self.is_constant(part(center)) => {
                (x, Some(part(center)))
            }
            Formula::Binary(Binary::Subtract, x, center) => (x, Some(part(center))),
            Formula::Binary(Binary::Add, x, shift) => (x, Some(self.map(Unary::Negative, part(shift)))),
            _ => (argument.formula, None),
        };
        let variable = self
            .as_variable(part(variable))
            .filter(|_| center.is_none_or(|center| self.is_constant(center)))?;
        // A ball for each line has one number as its center.
        let is_number = |center: Value| {
            self.graph.reads(center.formula).iter().all(|node| self.graph.node(*node).shape.is_scalar())
        };
        let center = match center {
            Some(center) if lines != Lines::All => {
                Some(Value::scalar(is_number(center).then_some(center.formula)?))
            }
            center => center,
        };
        if is_squared {
            radius = self.map(Unary::Sqrt, radius);
        }
        let set = SetPlan::Ball {
            norm,
            radius: self.store(radius),
            center: center.map(|center| self.store(center)),
        };
        Some((variable, if lines == Lines::All { set } else { SetPlan::Each(lines, vec![set]) }))
    }

    /// The norm that a value is, with its lines and its argument, and whether it is squared.
    fn as_norm(&self, Value { shape, formula }: Value) -> Option<(Norm, Lines, Value, bool)> {
        let summed = |body: FormulaId, lines: Lines, shape: Shape| match *self.graph.formula(body) {
            Formula::Unary(Unary::Abs, formula) => Some((Norm::One, lines, Value { shape, formula }, false)),
            Formula::Unary(Unary::Power(2), formula) => {
                Some((Norm::Two, lines, Value { shape, formula }, true))
            }
            _ => None,
        };
        if let Some(kink) = self.kinks.get(&formula) {
            let norm = match kink.atom {
                Convex::Norm2 => Norm::Two,
                Convex::Abs | Convex::NormInf => Norm::Largest,
                _ => return None,
            };
            return Some((norm, kink.lines.unwrap_or(Lines::All), kink.argument, false));
        }
        match *self.graph.formula(formula) {
            Formula::Sum(Domain::Entries(rows, columns), body) => {
                summed(body, Lines::All, Shape::matrix(rows, columns))
            }
            Formula::Node(node)
                if let Some((Kernel::Sum(lines), terms)) = self.as_applied(node)
                    && let Op::Map(body) = self.graph.node(terms).op =>
            {
                summed(body, lines, self.graph.node(terms).shape)
            }
            Formula::Unary(Unary::Power(2), formula) => match self.as_norm(Value { shape, formula }) {
                Some((norm, lines, argument, false)) => Some((norm, lines, argument, true)),
                _ => Some((Norm::Largest, Lines::All, Value { shape, formula }, true)),
            },
            _ => None,
        }
    }
}
