//! The steps that build sets, constraints and penalties.

use std::collections::BTreeSet;
use std::mem::take;

use super::Lowering;
use super::passes::Purpose;
use crate::graph::{Degree, Op};
use crate::plan::{Argument, Comparison, Mapping, Paired, SetPlan, Step, Term};
use crate::program::{self, Pairing, Restriction};

impl Lowering<'_> {
    /// The step that builds a variable's set, and the names that it uses.
    pub(super) fn constraints(
        &mut self,
        variable: usize,
        restrictions: &[&Restriction],
    ) -> (Step, BTreeSet<String>) {
        let elsewhere = take(&mut self.mentioned);
        let steps = self.scoped(|this| restrictions.iter().for_each(|each| this.restriction(each)));
        (Step::Constraints { variable, steps }, std::mem::replace(&mut self.mentioned, elsewhere))
    }

    pub(super) fn restriction(&mut self, restriction: &Restriction) {
        let step = match *restriction {
            Restriction::Set { label, variable, ref set } => {
                self.require_for_set(set);
                Step::Restrict { label, variable, set: set.clone() }
            }
            Restriction::Within { label, ref function, ref sets } => {
                sets.iter().for_each(|set| self.require_for_set(set));
                Step::Within { label, function: self.mapping(function), sets: sets.clone() }
            }
            Restriction::Compare(program::Comparison {
                label,
                role,
                ref function,
                sides,
                sign,
                ref terms,
            }) => {
                sides.into_iter().for_each(|side| self.require(side));
                let (function, terms) =
                    (self.mapping(function), terms.iter().map(|term| self.term(term)).collect());
                Step::Compare(Comparison { label, role, function, sides, sign, terms })
            }
        };
        self.steps.push(step);
    }

    pub(super) fn term(&mut self, term: &program::Term) -> Term {
        let (name, inputs, [argument, weights]) =
            (term.name.clone(), term.inputs.clone(), [&term.argument, &term.weights]);
        Term {
            name,
            inputs,
            atom: term.atom,
            lines: term.lines,
            argument: self.mapping(argument),
            weights: self.mapping(weights),
        }
    }

    fn mapping(&mut self, mapping: &program::Mapping) -> Mapping {
        let Pairing { root, function, ref placeholders, entrywise } = *match mapping {
            program::Mapping::Variable(variable) => return Mapping::Variable(*variable),
            program::Mapping::Paired(pairing) => pairing,
        };
        let mut passes = self.program(root, Purpose::Pairing(function));
        passes.placeholders.clone_from(placeholders);
        let whole = self.graph.add_node(Op::Map(root), crate::graph::Shape::Scalar);
        let (is_affine, key) = (self.graph.facts(function).degree <= Degree::Affine, self.key(whole));
        Mapping::Paired(Box::new(Paired { passes, is_affine, entrywise, slot: whole.0, key }))
    }

    pub(super) fn require_for_set(&mut self, set: &SetPlan) {
        match set {
            SetPlan::Bounds(sides) => sides.iter().for_each(|&id| self.require(id)),
            SetPlan::Ball { radius, center, .. } => {
                center.iter().chain([radius]).for_each(|&id| self.require(id))
            }
            SetPlan::Named { arguments, .. } => {
                for (_, argument) in arguments {
                    match argument {
                        Argument::Constant(id) => self.require(*id),
                        Argument::Parameter(name) => self.mentioned.extend([name.clone()]),
                        Argument::Word(_) => {}
                    }
                }
            }
            SetPlan::Each(_, members) => members.iter().for_each(|member| self.require_for_set(member)),
            SetPlan::Rust(block) => self.require_for(*block),
        }
    }
}
