//! Sorts constraints into those that make a variable's set, and those that the solver's multipliers enforce.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::kinks::Kink;
use crate::atoms::{Binary, Convex, Unary};
use crate::graph::{Degree, Op};
use crate::names::plain;
use crate::plan::{Role, RustStep, SetPlan};
use crate::program::{Comparison, Restriction, Step};
use crate::tree::{Constraint, ConstraintKind, Expr, ExprKind, Problem, Relation, SetPart};

/// lower ≤ function ≤ upper, with constant sides.
#[derive(Clone, Copy)]
struct Link {
    function: Value,
    sides: [Option<Value>; 2],
    /// What its sides move by, if 1 is added to the right side as it was written, or to the ends of a chain.
    sign: f64,
    span: Span,
}

impl Checker {
    pub(super) fn constraint(&mut self, Constraint { name, kind, condition, .. }: &Constraint) -> Result<()> {
        if let Some(tokens) = condition {
            let block = self.block(tokens)?;
            self.steps.push(Step::Rust(RustStep::Condition(self.label), block));
        }
        match kind {
            ConstraintKind::In { value, set } => self.membership(value, set)?,
            ConstraintKind::Compare { first, rest } => {
                let links = self.links(first, rest)?;
                let differs = |link: &&Link| link.function.shape.sizes() != links[0].function.shape.sizes();
                if let Some(link) = links.iter().find(differs).filter(|_| name.is_some()) {
                    let message = "these comparisons differ in shape, so they have no common dual; name each on its own";
                    return Err(Error::new(link.span, message));
                }
                links.into_iter().try_for_each(|link| self.comparison(link, name.is_some()))?;
            }
        }
        self.label += 1;
        Ok(())
    }

    fn membership(&mut self, expr: &Expr, set: &[SetPart]) -> Result<()> {
        if let ExprKind::Name(name) = &expr.kind
            && self.scope.get(name).is_none()
        {
            return Err(self.scope.unknown(name, "declare it with `var`"));
        }
        let (value, label) = (self.expr(expr)?, self.label);
        if self.graph.facts(value.formula).degree != Degree::Affine {
            let message = match self.is_constant(value) {
                true => {
                    "this is not a variable; only a `var`, or an affine expression of some, can be `in` a set"
                }
                false => {
                    "only an affine expression can be `in` a set; give this a variable of its own, tied to it by `==`"
                }
            };
            return Err(Error::new(expr.span, message));
        }
        let sets = self.sets(set)?;
        match self.as_variable(value) {
            Some(variable) => sets.into_iter().for_each(|set| self.restrict(variable, set)),
            None => {
                let function = self.mapping(value);
                self.steps.push(Step::Restrict(None, Restriction::Within { label, function, sets }));
            }
        }
        Ok(())
    }

    fn restrict(&mut self, variable: usize, set: SetPlan) {
        self.steps
            .push(Step::Restrict(Some(variable), Restriction::Set { label: self.label, variable, set }));
    }

    pub(super) fn as_variable(&self, value: Value) -> Option<usize> {
        match self.graph.node(self.stored(value)?).op {
            Op::Variable(variable) if variable < self.variables.len() => Some(variable),
            _ => None,
        }
    }

    fn links(&mut self, first: &Expr, rest: &[(Relation, Span, Expr)]) -> Result<Vec<Link>> {
        let (mut left, mut links) = (self.expr(first)?, Vec::<Link>::new());
        for &(relation, span, ref right) in rest {
            let right = self.expr(right)?;
            let mut link = self.link(std::mem::replace(&mut left, right), relation, right, span)?;
            if links.is_empty() && rest.len() > 1 {
                link.sign = -link.sign;
            }
            // The two halves of `lower <= f <= upper` are one constraint.
            let completes = |last: &Link| {
                (last.function.formula, last.sign) == (link.function.formula, link.sign)
                    && last.function.shape.fits(link.function.shape)
                    && (0..2).all(|k| last.sides[k].is_some() != link.sides[k].is_some())
            };
            match links.last_mut().filter(|last| completes(last)) {
                Some(last) => last.sides = [0, 1].map(|k| last.sides[k].or(link.sides[k])),
                None => links.push(link),
            }
        }
        Ok(links)
    }

    fn link(&mut self, left: Value, relation: Relation, right: Value, span: Span) -> Result<Link> {
        let (function, bound, sign) =
            if self.is_constant(left) { (right, left, -1.0) } else { (left, right, 1.0) };
        let (function, bound) =
            (self.spread(function, bound.shape, span)?, self.spread(bound, function.shape, span)?);
        let difference = self.zip(Binary::Subtract, function, bound, span)?;
        if self.is_constant(difference) {
            return Err(Error::new(
                span,
                "this constrains no variable; remove it, or check the data with `#[range(..)]`",
            ));
        }
        let is_plain = self.is_constant(bound) && difference.shape.fits(function.shape);
        let (function, bound) = if is_plain { (function, bound) } else { (difference, self.number(0.0)) };
        let mut sides = [Relation::AtMost, Relation::AtLeast].map(|open| (relation != open).then_some(bound));
        if sign < 0.0 {
            sides.reverse();
        }
        Ok(Link { function, sides, sign, span })
    }

    fn comparison(&mut self, link: Link, is_named: bool) -> Result<()> {
        let Link { function, sides, .. } = link;
        let set = match (self.as_variable(function), sides) {
            (Some(variable), _) => Some((variable, SetPlan::Bounds(self.stored_sides(sides)))),
            (_, [None, Some(radius)]) => self.ball(function, radius),
            _ => None,
        };
        let is_affine = self.graph.facts(function.formula).degree == Degree::Affine;
        let role = match (set, self.only_variable(function)) {
            (Some((variable, set)), _) => {
                self.restrict(variable, set);
                if !is_named {
                    return Ok(());
                }
                Role::Priced(variable)
            }
            (None, Some(variable)) if is_affine => Role::Rows(variable),
            _ if !is_named && let Some(rows) = self.as_rows(link) => return self.comparison(rows, false),
            _ => Role::General,
        };
        let Link { function, sides, sign, .. } = self.bounded_above(link)?;
        let (smooth, terms) = self.take_apart(function)?;
        let (function, sides) = (self.mapping(smooth), self.stored_sides(sides));
        let comparison = Comparison { label: self.label, role, function, sides, sign, terms };
        self.steps.push(Step::Restrict(role.variable(), Restriction::Compare(comparison)));
        Ok(())
    }

    /// A bound on `abs`, `norm_inf` or `max` of an affine expression is one on each of its entries.
    fn as_rows(&mut self, link: Link) -> Option<Link> {
        let (Kink { atom, argument, shape, .. }, [None, Some(bound)]) =
            (self.kinks.get(&link.function.formula)?.clone(), link.sides)
        else {
            return None;
        };
        let fits = bound.shape.is_scalar() || (atom == Convex::Abs && shape.fits(bound.shape));
        let is_rows = fits && self.graph.facts(argument.formula).degree == Degree::Affine;
        let lower = matches!(atom, Convex::Abs | Convex::NormInf).then(|| self.map(Unary::Negative, bound));
        (is_rows && (lower.is_some() || atom == Convex::Max)).then_some(Link {
            function: argument,
            sides: [lower, Some(bound)],
            ..link
        })
    }

    /// A link with a kink, as an upper bound.
    fn bounded_above(&mut self, link: Link) -> Result<Link> {
        match (self.kink_in(link.function.formula), link.sides) {
            (None, _) | (_, [None, _]) => Ok(link),
            (_, [Some(lower), None]) => {
                let [function, upper] = [link.function, lower].map(|value| self.map(Unary::Negative, value));
                Ok(Link { function, sides: [None, Some(upper)], sign: -link.sign, ..link })
            }
            (Some(kink), _) => {
                Err(self
                    .misplaced(kink, "bounds on both sides of it make a set that is not convex. Keep one"))
            }
        }
    }

    fn stored_sides(&mut self, [lower, upper]: [Option<Value>; 2]) -> [crate::graph::NodeId; 2] {
        [(lower, f64::NEG_INFINITY), (upper, f64::INFINITY)].map(|(side, absent)| {
            let side = side.unwrap_or_else(|| self.number(absent));
            self.store(side)
        })
    }
}

/// A constraint's name shares `--out` with the variables and the outputs.
pub(super) fn check_names(problem: &Problem) -> Result<()> {
    let outputs = problem.findings().filter(|found| found.is_output).map(|found| &found.name);
    let mut taken: Vec<&Ident> = problem.variables().map(|variable| &variable.name).chain(outputs).collect();
    for name in problem.constraints().filter_map(|constraint| constraint.name.as_ref()) {
        if taken.iter().any(|other| plain(other) == plain(name)) {
            let message = format!(
                "`{name}` also names a variable, an output or another constraint; choose another name"
            );
            return Err(Error::new(name.span(), message));
        }
        taken.push(name);
    }
    Ok(())
}
