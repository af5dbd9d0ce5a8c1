//! Atoms with kinks. They may take constants, and otherwise stand only under a power that makes them smooth.

use std::collections::BTreeSet;

use syn::{Error, Result};

use super::Checker;
use super::algebra::Value;
use super::calls::Site;
use crate::atoms::{Binary, Unary};
use crate::graph::{Formula, FormulaId, NodeId, Op, operands};
use crate::plan::Requirement;
use crate::program::Step;

impl Checker {
    /// Notes that a value is not smooth.
    pub(super) fn kinked(&mut self, value: Value, site: Site) -> Value {
        if !self.is_constant(value) {
            self.kinks.entry(value.formula).or_insert_with(|| (site.name.to_owned(), site.span));
        }
        value
    }

    pub(super) fn require_smooth(&mut self, value: Value) -> Result<()> {
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![value.formula]);
        while let Some(id) = waiting.pop() {
            if self.graph.facts(id).is_constant() || !seen.insert(id) {
                continue;
            }
            if let Some((name, span)) = self.kinks.get(&id) {
                return Err(Error::new(*span, format!("`{name}` is not smooth; {}", way_out(name))));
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
            waiting.extend(next.into_iter().rev());
        }
        Ok(())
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

fn way_out(name: &str) -> String {
    match name {
        "pos" => "use `softplus(x)`, or a power such as `pos(x)^2`".to_owned(),
        "max" | "min" => "use `softplus` or `log_sum_exp`".to_owned(),
        _ => {
            let instead =
                if name == "norm2" { "`sum_squares(x)`" } else { "`huber(x)` or `sqrt(x^2 + 1e-8)`" };
            let bound = if name == "abs" { "norm_inf" } else { name };
            format!("use {instead}, or bound it with `subject to {bound}(x) <= radius`")
        }
    }
}
