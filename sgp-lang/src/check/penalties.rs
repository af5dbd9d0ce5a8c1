//! Takes an expression apart into its smooth part and its convex atoms, each with the linear map that weighs it.
//!
//! An atom is replaced by a placeholder, which is a variable that the solver never sees. The map is then linear in it.

use std::collections::{BTreeMap, BTreeSet};

use syn::{Error, Result};

use super::Checker;
use super::algebra::Value;
use super::kinks::Kink;
use crate::atoms::arrays::Nature;
use crate::atoms::{Binary, Lines, Unary};
use crate::graph::{Degree, Domain, Factor, Formula, FormulaId, NodeId, Op, Shape, Size, closure};
use crate::program::{Mapping, Pairing, Step, Term};
use crate::size::{ENTRY, Whole};

/// A smooth part, and for each kink its share with the sign of its weights, where the text tells that.
#[derive(Clone)]
pub(super) struct Parts<T> {
    smooth: Option<T>,
    shares: BTreeMap<FormulaId, (T, Option<f64>)>,
}

impl<T: Copy> Parts<T> {
    /// The parts after a linear map with this sign.
    fn through<U>(self, sign: Option<f64>, mut map: impl FnMut(T) -> U) -> Parts<U> {
        let smooth = self.smooth.map(&mut map);
        let share = |(kink, (share, own)): (_, (T, Option<f64>))| {
            (kink, (map(share), own.zip(sign).map(|(a, b)| a * b)))
        };
        Parts { smooth, shares: self.shares.into_iter().map(share).collect() }
    }
}

/// What stands for a kink.
#[derive(Clone)]
pub(super) struct StandIn {
    placeholder: (usize, Shape),
    lines: Option<Lines>,
    argument: Mapping,
}

impl Checker {
    /// The smooth part of a value that is to be kept small, and its other terms.
    pub(super) fn take_apart(&mut self, value: Value) -> Result<(Value, Vec<Term>)> {
        let Parts { smooth, shares } = self.parts(value.formula)?;
        let mut terms = Vec::new();
        for (id, (share, sign)) in shares {
            let (Kink { name, span, atom, .. }, stand_in) =
                (self.kinks[&id].clone(), self.stand_ins[&id].clone());
            if sign == Some(-1.0) {
                let (bent, uses) = match name.as_str() {
                    "min" => ("concave", "maximised or bounded below"),
                    _ => ("convex", "minimised or bounded above"),
                };
                let message = format!(
                    "with this sign `{name}` leaves the problem neither smooth nor convex; \
                     it is {bent}, so it can only be {uses}, or else {}",
                    smooth_stand_in(&name)
                );
                return Err(Error::new(span, message));
            }
            let (weights, inputs) = (Value { formula: share, ..value }, self.inputs_of(share));
            let weights = self.paired(weights, Some(stand_in.placeholder));
            terms.push(Term {
                name,
                inputs,
                atom,
                lines: stand_in.lines,
                argument: stand_in.argument,
                weights,
            });
        }
        let formula = smooth.unwrap_or_else(|| self.graph.number(0.0));
        Ok((Value { formula, ..value }, terms))
    }

    /// The parameters and the data that a formula reads.
    fn inputs_of(&self, id: FormulaId) -> String {
        let name = |id: NodeId| match &self.graph.node(id).op {
            Op::Name(name) => Some(name),
            &Op::Data(step) if let Step::Data { name, .. } = &self.steps[step] => Some(name),
            _ => None,
        };
        let nodes = closure(self.graph.reads(id), |id| self.graph.node(id).inputs.clone());
        let names: BTreeSet<String> =
            nodes.into_iter().filter_map(name).map(|name| format!("`{name}`")).collect();
        Vec::from_iter(names).join(" and ")
    }

    /// The error for a kink that stands where nothing is known to be convex.
    pub(super) fn misplaced(&self, kink: FormulaId, reason: &str) -> Error {
        let Kink { name, span, .. } = &self.kinks[&kink];
        Error::new(*span, format!("`{name}` is not smooth, so {reason}; or {}", smooth_stand_in(name)))
    }

    fn parts(&mut self, id: FormulaId) -> Result<Parts<FormulaId>> {
        let Some(kink) = self.kink_in(id) else {
            return Ok(Parts { smooth: Some(id), shares: BTreeMap::new() });
        };
        if let Some(known) = self.known_parts.get(&id) {
            return Ok(known.clone());
        }
        let is_constant = |id: FormulaId| self.graph.facts(id).is_constant();
        let parts = match self.graph.formula(id).clone() {
            _ if kink == id => {
                let shares = BTreeMap::from([(id, (self.stand_in(id)?, Some(1.0)))]);
                Parts { smooth: self.kinks[&id].base, shares }
            }
            Formula::Unary(Unary::Negative, operand) => self.negated_parts(operand)?,
            Formula::Binary(function @ (Binary::Add | Binary::Subtract), a, b) => {
                let first = self.parts(a)?;
                let second = if function == Binary::Add { self.parts(b) } else { self.negated_parts(b) }?;
                self.added(first, second)
            }
            Formula::Binary(Binary::Multiply, factor, term) if is_constant(factor) => {
                self.scaled_parts(term, Binary::Multiply, factor)?
            }
            Formula::Binary(function @ (Binary::Multiply | Binary::Divide), term, factor)
                if is_constant(factor) =>
            {
                self.scaled_parts(term, function, factor)?
            }
            Formula::Sum(domain, body) => self
                .parts(body)?
                .through(Some(1.0), |body| self.graph.add(Formula::Sum(domain.clone(), body))),
            Formula::Node(node) => {
                self.node_parts(node, kink)?.through(Some(1.0), |node| self.read(node).formula)
            }
            Formula::At(node, place, source) => {
                let parts = self.parts_of_read(node)?;
                parts.through(Some(1.0), |node| {
                    self.graph.add(Formula::At(node, place.clone(), source.clone()))
                })
            }
            _ => return Err(self.misplaced(kink, ONLY_IN_SUMS)),
        };
        self.known_parts.insert(id, parts.clone());
        Ok(parts)
    }

    fn negated_parts(&mut self, id: FormulaId) -> Result<Parts<FormulaId>> {
        Ok(self.parts(id)?.through(Some(-1.0), |part| self.graph.unary(Unary::Negative, part)))
    }

    fn scaled_parts(
        &mut self,
        term: FormulaId,
        function: Binary,
        factor: FormulaId,
    ) -> Result<Parts<FormulaId>> {
        let stored = match *self.graph.formula(factor) {
            Formula::Node(node) if let Op::Map(formula) = self.graph.node(node).op => formula,
            _ => factor,
        };
        let sign = match self.graph.formula(stored) {
            Formula::Number(number) if *number != 0.0 => Some(number.signum()),
            // That is how `mean` divides.
            Formula::Whole(count) if function == Binary::Divide && count.counters().is_empty() => Some(1.0),
            _ => None,
        };
        Ok(self.parts(term)?.through(sign, |part| self.graph.binary(function, part, factor)))
    }

    fn added(&mut self, mut first: Parts<FormulaId>, second: Parts<FormulaId>) -> Parts<FormulaId> {
        first.smooth =
            self.graph.total(&[first.smooth, second.smooth].into_iter().flatten().collect::<Vec<_>>());
        for (kink, (share, sign)) in second.shares {
            let joined = first.shares.get(&kink).map_or((share, sign), |&(other, own)| {
                (self.graph.binary(Binary::Add, other, share), sign.filter(|_| sign == own))
            });
            first.shares.insert(kink, joined);
        }
        first
    }

    /// The parts of a stored array, each stored too.
    fn parts_of_read(&mut self, node: NodeId) -> Result<Parts<NodeId>> {
        let Value { shape, formula } = self.read(node);
        Ok(self
            .parts(formula)?
            .through(Some(1.0), |formula| self.store(Value { shape: lopsided(shape), formula })))
    }

    fn node_parts(&mut self, id: NodeId, kink: FormulaId) -> Result<Parts<NodeId>> {
        let shape = lopsided(self.graph.node(id).shape);
        let is_constant = |factor: Factor| self.graph.node(factor.node).facts.is_constant();
        Ok(match self.graph.node(id).op.clone() {
            Op::Map(formula) => {
                self.parts(formula)?.through(Some(1.0), |formula| self.store(Value { shape, formula }))
            }
            Op::Product(left, right) if is_constant(left) => (self.parts_of_read(right.node)?)
                .through(None, |node| {
                    self.graph.add_node(Op::Product(left, Factor { node, ..right }), shape)
                }),
            Op::Product(left, right) if is_constant(right) => (self.parts_of_read(left.node)?)
                .through(None, |node| {
                    self.graph.add_node(Op::Product(Factor { node, ..left }, right), shape)
                }),
            Op::Apply(function, input) if function.is_linear() => {
                let sign = (function.nature() == Nature::Gathering).then_some(1.0);
                (self.parts_of_read(input)?)
                    .through(sign, |node| self.graph.add_node(Op::Apply(function.clone(), node), shape))
            }
            _ => return Err(self.misplaced(kink, ONLY_IN_SUMS)),
        })
    }

    /// Declares the placeholder for a kink, and returns the formula that reads it.
    fn stand_in(&mut self, id: FormulaId) -> Result<FormulaId> {
        let Kink { argument, lines, shape, base, .. } = self.kinks[&id].clone();
        let is_affine = |id: FormulaId| self.graph.facts(id).degree <= Degree::Affine;
        if !is_affine(argument.formula) || !base.is_none_or(is_affine) {
            let reason = "it takes only an affine expression, such as `a * x - b`. Give this one a variable of its own, \
                tied to it by a constraint";
            return Err(self.misplaced(id, reason));
        }
        if self.has_counters(argument) {
            return self.indexed_stand_in(id);
        }
        let (placeholder, node) = self.placeholder(shape);
        let argument = self.mapping(argument);
        self.stand_ins.insert(id, StandIn { placeholder, lines, argument });
        Ok(self.read(node).formula)
    }

    /// Inside indexed sums, the argument becomes an array with an axis for each index.
    fn indexed_stand_in(&mut self, id: FormulaId) -> Result<FormulaId> {
        let Kink { argument, lines, span, .. } = self.kinks[&id].clone();
        let (mut axes, mut domains, (rows, columns)) = (Vec::new(), Vec::new(), argument.shape.sizes());
        if !argument.shape.is_scalar() {
            axes.push((Whole::Counter(ENTRY), if rows == Size::ONE { columns } else { rows }));
            domains.push(Domain::Entries(rows, columns));
        }
        let counters = self.graph.facts(argument.formula).counters.clone();
        let is_fixed = |counter| self.ranges[counter].iter().all(|limit: &Whole| limit.counters().is_empty());
        if axes.len() + counters.len() > 2 || !argument.shape.is_line() || !counters.iter().all(is_fixed) {
            let reason =
                "it can follow at most two indices, each with fixed limits. Write it with slices or `axis`";
            return Err(self.misplaced(id, reason));
        }
        for counter in counters.into_iter().rev() {
            let [start, end] = self.ranges[&counter].clone();
            let count = self.checked_size(end.clone().minus(start.clone()), span)?;
            axes.push((Whole::Counter(counter).minus(start.clone()), count));
            domains.push(Domain::Range { counter, start, end });
        }
        let mut array = |axes: &[(Whole, Size)]| {
            let [row, column] = [0, 1].map(|k| axes.get(k).cloned().unwrap_or((Whole::ZERO, Size::ONE)));
            let (placeholder, node) = self.placeholder(Shape::matrix(row.1, column.1));
            (placeholder, self.graph.add(Formula::At(node, [row.0, column.0], String::new())))
        };
        let ((multiplier, weight), (placeholder, leaf)) =
            (array(&axes), array(&axes[usize::from(lines.is_some())..]));
        let term = self.graph.binary(Binary::Multiply, weight, argument.formula);
        let root = domains.into_iter().fold(term, |body, domain| self.graph.add(Formula::Sum(domain, body)));
        let pairing =
            Pairing { root, function: argument.formula, placeholders: vec![multiplier], entrywise: None };
        let (lines, argument) = (lines.map(|_| Lines::Columns), Mapping::Paired(pairing));
        self.stand_ins.insert(id, StandIn { placeholder, lines, argument });
        Ok(leaf)
    }

    fn placeholder(&mut self, shape: Shape) -> ((usize, Shape), NodeId) {
        let (index, shape) = (self.next_placeholder, lopsided(shape));
        self.next_placeholder += 1;
        ((index, shape), self.graph.add_node(Op::Variable(index), shape))
    }

    /// A smooth function of the variables, for the library to evaluate and differentiate.
    pub(super) fn mapping(&mut self, value: Value) -> Mapping {
        self.as_variable(value).map_or_else(|| self.paired(value, None), Mapping::Variable)
    }

    /// ⟨y, value⟩, for a function of the variables or of an `input` placeholder.
    fn paired(&mut self, value: Value, input: Option<(usize, Shape)>) -> Mapping {
        let (multiplier, node) = self.placeholder(value.shape);
        let weight = self.read(node).formula;
        let terms = Value { formula: self.graph.binary(Binary::Multiply, weight, value.formula), ..value };
        let is_local = |id| match *self.graph.formula(id) {
            Formula::Node(node) if !self.graph.facts(id).is_constant() => {
                matches!(self.graph.node(node).op, Op::Variable(_))
                    && self.graph.node(node).shape.fits(value.shape)
            }
            Formula::At(..) | Formula::Sum(..) => self.graph.facts(id).is_constant(),
            _ => true,
        };
        let entrywise =
            self.only_variable(value).filter(|_| self.graph.within(value.formula).into_iter().all(is_local));
        let placeholders = input.into_iter().chain([multiplier]).collect();
        Mapping::Paired(Pairing {
            root: self.total(terms).formula,
            function: value.formula,
            placeholders,
            entrywise,
        })
    }

    pub(super) fn only_variable(&self, value: Value) -> Option<usize> {
        let variables = &self.graph.facts(value.formula).variables;
        variables.first().copied().filter(|_| variables.len() == 1)
    }
}

const ONLY_IN_SUMS: &str = "it can stand only in sums and under constant factors, which keep it convex. Bound it by a new variable, and use that";

/// The same sizes, with no promise of symmetry.
fn lopsided(shape: Shape) -> Shape {
    if shape.is_scalar() { shape } else { Shape::matrix(shape.sizes().0, shape.sizes().1) }
}

fn smooth_stand_in(name: &str) -> &'static str {
    match name {
        "pos" => "use `softplus(x)` or `pos(x)^2`",
        "max" | "min" => "use `softplus` or `log_sum_exp`",
        "norm2" => "use `sum_squares(x)`",
        _ => "use a smooth term such as `huber(x)`",
    }
}
