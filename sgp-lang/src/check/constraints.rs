//! Turns constraints written as mathematics into sets.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::scope::Meaning;
use crate::atoms::{Binary, Lines, Unary};
use crate::graph::{Degree, Formula, Op, Shape};
use crate::names::plain;
use crate::plan::{Norm, SetPlan};
use crate::program::{Restriction, Sides, Step};
use crate::tree::{Constraint, Expr, ExprKind, Relation};

const BALLS: [(&str, Norm); 5] = [
    ("norm1", Norm::One),
    ("norm2", Norm::Two),
    ("sum_squares", Norm::Two),
    ("norm_inf", Norm::Largest),
    ("abs", Norm::Largest),
];

/// A norm of something that depends on a variable.
#[derive(Clone, Copy)]
struct Ball {
    name: &'static str,
    norm: Norm,
    is_squared: bool,
    lines: Lines,
    argument: Value,
    span: Span,
}

/// One side of a comparison.
#[derive(Clone, Copy)]
enum Side {
    Value(Value),
    Norm(Ball),
}

impl Checker {
    pub(super) fn constraint(&mut self, constraint: &Constraint) -> Result<()> {
        match constraint {
            Constraint::In { variable, set } => {
                let (variable, sets) = (self.named_variable(variable)?, self.sets(set)?);
                let step = |set| Step::Restrict { variable, restriction: Restriction::Set(set) };
                self.steps.extend(sets.into_iter().map(step));
                Ok(())
            }
            Constraint::Compare { first, rest, source } => self.chain(first, rest, source),
        }
    }

    fn named_variable(&self, name: &Ident) -> Result<usize> {
        match self.scope.get(name) {
            None => Err(self.scope.unknown(name, "declare it with `var`")),
            Some(meaning) => {
                let variable =
                    if let Meaning::Value(value) = meaning { self.as_variable(*value) } else { None };
                variable.ok_or_else(|| {
                    Error::new(
                        name.span(),
                        format!("`{name}` is not a variable; only a `var` can be `in` a set"),
                    )
                })
            }
        }
    }

    fn as_variable(&self, value: Value) -> Option<usize> {
        if let Op::Variable(variable) = self.graph.node(self.stored(value)?).op {
            Some(variable)
        } else {
            None
        }
    }

    fn side(&mut self, expr: &Expr) -> Result<Side> {
        let (call, is_squared) = match &expr.kind {
            ExprKind::Power(base, two) if matches!(two.kind, ExprKind::Whole(2) | ExprKind::Real(2.0)) => {
                (&**base, true)
            }
            _ => (expr, false),
        };
        if let ExprKind::Call { function, arguments, axis } = &call.kind
            && let (Some((name, norm)), [argument]) =
                (BALLS.into_iter().find(|(name, _)| *name == plain(function)), &arguments[..])
            && !(is_squared && name == "sum_squares" || axis.is_some() && name == "abs")
            && let argument = self.expr(argument)?
            && !self.is_constant(argument)
        {
            let (is_squared, lines) =
                (is_squared || name == "sum_squares", axis.map_or(Lines::All, |axis| axis.0));
            return Ok(Side::Norm(Ball { name, norm, is_squared, lines, argument, span: call.span }));
        }
        self.expr(expr).map(Side::Value)
    }

    fn chain(&mut self, first: &Expr, rest: &[(Relation, Span, Expr)], source: &str) -> Result<()> {
        let mut left = self.side(first)?;
        let mut pending: Option<(Value, Sides, Span)> = None;
        for &(relation, span, ref right) in rest {
            let right = self.side(right)?;
            let mirrored = match relation {
                Relation::AtMost => Relation::AtLeast,
                Relation::AtLeast => Relation::AtMost,
                Relation::Equal => Relation::Equal,
            };
            let found = match (std::mem::replace(&mut left, right), right) {
                (Side::Norm(ball), other) => self.ball(ball, relation, other, span).map(|()| None),
                (other, Side::Norm(ball)) => self.ball(ball, mirrored, other, span).map(|()| None),
                (Side::Value(a), Side::Value(b)) if self.is_constant(a) => {
                    self.sides(b, mirrored, a, span).map(Some)
                }
                (Side::Value(a), Side::Value(b)) => self.sides(a, relation, b, span).map(Some),
            }?;
            // The two halves of `lower <= f <= upper` are one constraint.
            match (pending.take(), found) {
                (Some((f, a, _)), Some((g, b, _)))
                    if f.formula == g.formula && a.lower.xor(b.lower).and(a.upper.xor(b.upper)).is_some() =>
                {
                    pending =
                        Some((f, Sides { lower: a.lower.or(b.lower), upper: a.upper.or(b.upper) }, span));
                }
                (earlier, found) => {
                    earlier.into_iter().try_for_each(|earlier| self.affine(earlier, source))?;
                    pending = found;
                }
            }
        }
        pending.into_iter().try_for_each(|last| self.affine(last, source))
    }

    /// Puts a comparison in the form lower ≤ function ≤ upper, with constant sides.
    fn sides(
        &mut self,
        function: Value,
        relation: Relation,
        bound: Value,
        span: Span,
    ) -> Result<(Value, Sides, Span)> {
        let (function, bound) =
            (self.spread(function, bound.shape, span)?, self.spread(bound, function.shape, span)?);
        let difference = self.zip(Binary::Subtract, function, bound, span)?;
        let is_plain = self.is_constant(bound) && difference.shape.fits(function.shape);
        let (function, bound) = if is_plain { (function, bound) } else { (difference, self.number(0.0)) };
        let bound = self.store(bound);
        let (lower, upper) = (
            (relation != Relation::AtMost).then_some(bound),
            (relation != Relation::AtLeast).then_some(bound),
        );
        Ok((function, Sides { lower, upper }, span))
    }

    fn only_variable(&self, value: Value, span: Span) -> Result<usize> {
        let variables: Vec<usize> = self.graph.facts(value.formula).variables.iter().copied().collect();
        let message = match variables[..] {
            [only] => return Ok(only),
            [] => "this constrains no variable; remove it, or check the data with `#[range(..)]`".to_owned(),
            [a, b, ..] => {
                let (a, b) = (&self.variables[a], &self.variables[b]);
                format!(
                    "a constraint binds one variable, but this one joins `{a}` and `{b}`; make them parts of one vector"
                )
            }
        };
        Err(Error::new(span, message))
    }

    fn affine(&mut self, (function, sides, span): (Value, Sides, Span), source: &str) -> Result<()> {
        let variable = self.only_variable(function, span)?;
        if self.graph.facts(function.formula).degree != Degree::Affine {
            self.require_smooth(function)?;
            let message = "this constraint is not affine, so it may not be convex; \
                use a ball such as `sum_squares(x) <= s`, or write a set with `#[derive(Projector)]` and say `x in SET`";
            return Err(Error::new(span, message));
        }
        let restriction = if self.as_variable(function).is_some() {
            Restriction::Bounds(sides)
        } else {
            let is_local = |id| match *self.graph.formula(id) {
                Formula::Node(node) if !self.graph.facts(id).is_constant() => {
                    matches!(self.graph.node(node).op, Op::Variable(_))
                        && self.graph.node(node).shape.fits(function.shape)
                }
                Formula::At(..) | Formula::Sum(..) => self.graph.facts(id).is_constant(),
                _ => true,
            };
            let is_entrywise = self.graph.within(function.formula).into_iter().all(is_local);
            let function = self.graph.add_node(Op::Map(function.formula), function.shape);
            Restriction::Affine { function, is_entrywise, sides, source: source.to_owned() }
        };
        self.steps.push(Step::Restrict { variable, restriction });
        Ok(())
    }

    fn ball(&mut self, ball: Ball, relation: Relation, radius: Side, relation_span: Span) -> Result<()> {
        let Ball { name: norm, argument, span: norm_span, .. } = ball;
        if relation != Relation::AtMost {
            let message = format!(
                "this set is not convex; a norm can only be bounded above, as in `{norm}(x) <= radius`"
            );
            return Err(Error::new(relation_span, message));
        }
        let radius = match radius {
            Side::Value(radius) if radius.shape == Shape::Scalar && self.is_constant(radius) => radius,
            _ => {
                return Err(Error::new(
                    relation_span,
                    "the bound on a norm must be a constant scalar; use only data and parameters",
                ));
            }
        };
        let radius = if ball.is_squared { self.map(Unary::Sqrt, radius) } else { radius };
        let part = |formula| Value { formula, ..argument };
        let (variable, center) = match *self.graph.formula(argument.formula) {
            Formula::Binary(Binary::Subtract, center, x) if self.is_constant(part(center)) => {
                (part(x), Some(part(center)))
            }
            Formula::Binary(Binary::Subtract, x, center) => (part(x), Some(part(center))),
            Formula::Binary(Binary::Add, x, shift) => (part(x), Some(self.map(Unary::Negative, part(shift)))),
            _ => (argument, None),
        };
        let is_ball = center.is_none_or(|center| self.is_constant(center));
        let Some(variable) = self.as_variable(variable).filter(|_| is_ball) else {
            let message = format!(
                "a ball is written `{norm}(x)` or `{norm}(x - center)`, for a variable x; for others, write a set"
            );
            return Err(Error::new(norm_span, message));
        };
        // One number stays one, so that it can be the center of a line too.
        let is_number = |center: &Value| {
            ball.lines != Lines::All
                && self
                    .graph
                    .reads(center.formula)
                    .iter()
                    .all(|node| self.graph.node(*node).shape.is_scalar())
        };
        let center =
            center.map(|center| if is_number(&center) { Value::scalar(center.formula) } else { center });
        let (radius, center) = (self.store(radius), center.map(|center| self.store(center)));
        let mut set = SetPlan::Ball { norm: ball.norm, radius, center };
        if ball.lines != Lines::All {
            if center.is_some_and(|center| !self.graph.node(center).shape.is_scalar()) {
                let message = "a ball for each line has one number as its center; shift the variable instead";
                return Err(Error::new(norm_span, message));
            }
            set = SetPlan::Each(ball.lines, vec![set]);
        }
        self.steps.push(Step::Restrict { variable, restriction: Restriction::Set(set) });
        Ok(())
    }
}
