//! Atoms with kinks, and the powers that make them smooth.

use proc_macro2::Span;

use super::Checker;
use super::algebra::Value;
use super::calls::Site;
use crate::atoms::{Binary, Convex, Lines, Unary};
use crate::graph::{Formula, FormulaId, NodeId, Op, Shape, Size, operands};
use crate::plan::Requirement;
use crate::program::Step;
use crate::size::ENTRY;

/// A call of a convex atom on something that depends on the variables.
#[derive(Clone)]
pub(super) struct Kink {
    /// The atom as it was called, and where.
    pub name: String,
    pub span: Span,
    pub atom: Convex,
    /// None if it takes each entry on its own.
    pub lines: Option<Lines>,
    pub argument: Value,
    /// That of its value.
    pub shape: Shape,
    /// What is added to it, as max(a, b) is pos(a − b) + b.
    pub base: Option<FormulaId>,
}

impl Checker {
    /// Notes that a `value` is this atom of an argument, plus a base.
    pub(super) fn kinked(
        &mut self,
        value: Value,
        (atom, mut argument, base): (Convex, Value, Option<FormulaId>),
        site: Site,
    ) -> Value {
        if self.is_constant(value) {
            return value;
        }
        let is_entrywise = matches!(atom, Convex::Abs | Convex::Pos);
        let lines = (!is_entrywise).then_some(if value.shape.is_scalar() { Lines::All } else { site.lines });
        // One number may stand in many shapes, so its own must not depend on the first that it was met in.
        if is_entrywise && self.is_one_number(argument.formula) {
            argument.shape = Shape::Scalar;
        }
        let shape = if is_entrywise { argument.shape } else { value.shape };
        let kink = Kink { name: site.name.to_owned(), span: site.span, atom, lines, argument, shape, base };
        self.kinks.entry(value.formula).or_insert(kink);
        value
    }

    /// Whether each of these lines of an array has a single entry.
    pub(super) fn has_single_entries(shape: Shape, lines: Lines) -> bool {
        match lines {
            Lines::All => shape.is_scalar(),
            Lines::Columns => shape.sizes().0 == Size::ONE,
            Lines::Rows => shape.sizes().1 == Size::ONE,
        }
    }

    fn is_one_number(&self, id: FormulaId) -> bool {
        let outside_sums = |id| match self.graph.formula(id) {
            Formula::Sum(..) => Vec::new(),
            formula => operands(formula),
        };
        crate::graph::closure([id], outside_sums).into_iter().all(|id| match self.graph.formula(id) {
            Formula::Node(node) => self.graph.node(*node).shape.is_scalar(),
            Formula::At(_, place, _) => !place.iter().any(|index| index.uses(ENTRY)),
            _ => true,
        })
    }

    /// The first kink that keeps a formula from being smooth.
    pub(super) fn kink_in(&mut self, id: FormulaId) -> Option<FormulaId> {
        if self.kinks.is_empty() || self.graph.facts(id).is_constant() {
            return None;
        } else if self.kinks.contains_key(&id) {
            return Some(id);
        } else if let Some(known) = self.first_kinks.get(&id) {
            return *known;
        }
        let next = match self.graph.formula(id).clone() {
            Formula::Unary(Unary::Power(2..), base) => vec![self.under_kink(base).unwrap_or(base)],
            Formula::Binary(Binary::Power, base, exponent)
                if let Some(inner) = self.under_kink(base)
                    && self.admit_exponent(exponent) =>
            {
                vec![inner]
            }
            Formula::At(node, ..) => vec![self.read(node).formula],
            Formula::Node(node) => self.behind(node),
            formula => operands(&formula),
        };
        let found = next.into_iter().find_map(|id| self.kink_in(id));
        self.first_kinks.insert(id, found);
        found
    }

    fn behind(&mut self, node: NodeId) -> Vec<FormulaId> {
        match self.graph.node(node).op {
            Op::Map(formula) => vec![formula],
            _ => self
                .graph
                .node(node)
                .inputs
                .clone()
                .into_iter()
                .map(|input| self.read(input).formula)
                .collect(),
        }
    }

    /// The u in `abs(u)` or `pos(u)`, even if that was stored.
    fn under_kink(&self, mut id: FormulaId) -> Option<FormulaId> {
        loop {
            id = match *self.graph.formula(id) {
                Formula::Unary(Unary::Abs | Unary::Pos, inner) => return Some(inner),
                Formula::Node(node) | Formula::At(node, ..)
                    if let Op::Map(formula) = self.graph.node(node).op =>
                {
                    formula
                }
                _ => return None,
            };
        }
    }

    /// Whether an exponent is one number above 1. For a parameter, that is checked when the problem is built.
    fn admit_exponent(&mut self, exponent: FormulaId) -> bool {
        if let Some(number) = self.graph.literal(exponent) {
            return number > 1.0;
        }
        let facts = self.graph.facts(exponent);
        let is_number = facts.is_constant()
            && facts.counters.is_empty()
            && self.graph.within(exponent).into_iter().all(|id| match *self.graph.formula(id) {
                Formula::Node(node) => self.graph.node(node).shape.is_scalar(),
                _ => true,
            });
        if is_number {
            let node = self.store(Value::scalar(exponent));
            self.steps.push(Step::Require(Requirement::Exponent(node)));
        }
        is_number
    }
}
