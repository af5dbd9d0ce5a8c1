//! Which inputs the constraints use. A parameter that only they use means nothing once those sets are replaced.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;

use crate::atoms::{Function, Unary};
use crate::graph::{Formula, Graph, NodeId, Op, closure};
use crate::names::plain;
use crate::parameter::Parameter;
use crate::plan::{Argument, RustStep, SetPlan};
use crate::program::{Comparison, Restriction, Step, Tokens};
use crate::size::Whole;

/// For each parameter, the variables whose constraints use it, unless anything else does too, or nothing.
///
/// `in_sets` holds the names that each variable's set uses, and `elsewhere` those that anything else does.
pub fn only_in_sets(
    parameters: &[Parameter],
    in_sets: &[BTreeSet<String>],
    elsewhere: &BTreeSet<String>,
) -> Vec<Option<BTreeSet<usize>>> {
    let built_on = |later: &Parameter| {
        &names_in(later.default.to_token_stream()) | &names_in(later.range.to_token_stream())
    };
    let built_on: Vec<BTreeSet<String>> = parameters.iter().map(built_on).collect();
    let mut found: Vec<Option<BTreeSet<usize>>> = vec![None; parameters.len()];
    for (k, parameter) in parameters.iter().enumerate().rev() {
        let name = plain(&parameter.name);
        let own = (0..in_sets.len()).filter(|&variable| in_sets[variable].contains(&name));
        found[k] = (k + 1..parameters.len())
            .filter(|&later| built_on[later].contains(&name))
            .try_fold(own.collect(), |all: BTreeSet<usize>, later| Some(&all | found[later].as_ref()?))
            .filter(|variables| !variables.is_empty() && !elsewhere.contains(&name));
    }
    found
}

/// The names that some constraints depend on, unless they use a Rust value or function, which may depend on any.
pub fn set_inputs(
    (graph, tokens): (&Graph, &Tokens),
    steps: &[Step],
    restrictions: &[&Restriction],
) -> Option<Vec<String>> {
    let (mut names, mut roots, mut blocks, mut sets) =
        (BTreeSet::new(), Vec::<NodeId>::new(), Vec::new(), Vec::new());
    for restriction in restrictions {
        match restriction {
            Restriction::Set { set, .. } => sets.push(set),
            Restriction::Compare(Comparison { function, sides, .. }) => {
                roots.extend(function.root().into_iter().flat_map(|root| graph.reads(root)).chain(*sides));
                let wholes = function.root().into_iter().flat_map(|root| graph.wholes(root));
                names.extend(wholes.flat_map(Whole::names).cloned());
                let is_atom = |part| matches!(graph.formula(part), Formula::Unary(Unary::Atom(_), _));
                if function.root().is_some_and(|root| graph.within(root).into_iter().any(is_atom)) {
                    return None;
                }
            }
            Restriction::Within { .. } => {}
        }
    }
    while let Some(set) = sets.pop() {
        match set {
            SetPlan::Bounds(sides) => roots.extend(sides),
            SetPlan::Ball { radius, center, .. } => roots.extend(center.iter().chain([radius])),
            SetPlan::Each(_, members) => sets.extend(members),
            SetPlan::Rust(block) => blocks.push(*block),
            SetPlan::Named { arguments, .. } => arguments.iter().for_each(|(_, argument)| match argument {
                Argument::Constant(node) => roots.push(*node),
                Argument::Parameter(name) => names.extend([name.clone()]),
                Argument::Word(_) => {}
            }),
        }
    }
    roots.extend(blocks.iter().flat_map(|block| &graph.blocks[*block]));
    for id in closure(roots, |id| graph.node(id).inputs.clone()) {
        let node = graph.node(id);
        let mut wholes = vec![&graph.sizes[node.shape.sizes().0.0], &graph.sizes[node.shape.sizes().1.0]];
        let is_atom = |part| matches!(graph.formula(part), Formula::Unary(Unary::Atom(_), _));
        match &node.op {
            Op::Apply(function, _) if function.is_users() => return None,
            Op::Map(formula) if graph.within(*formula).into_iter().any(is_atom) => return None,
            Op::Map(formula) => wholes.extend(graph.wholes(*formula)),
            Op::Apply(Function::Kernel(_, corner), _) => wholes.extend(corner),
            Op::Name(name) => names.extend([name.clone()]),
            Op::Block(block) => blocks.push(*block),
            Op::Data(_) => names.extend(steps.iter().find_map(|step| match step {
                Step::Data { node, name, .. } if *node == id => Some(name.clone()),
                _ => None,
            })),
            _ => {}
        }
        names.extend(wholes.into_iter().flat_map(Whole::names).cloned());
    }
    names.extend(blocks.into_iter().flat_map(|block| names_in(tokens.blocks[block].tokens.clone())));
    let is_used_value = |step: &Step| matches!(step, Step::Rust(RustStep::Value(name) | RustStep::Size(name), _) if names.contains(name));
    (!steps.iter().any(is_used_value)).then(|| names.into_iter().collect())
}

/// The names that code may read: other than as a field or a method, and inside a format string.
pub fn names_in(code: TokenStream) -> BTreeSet<String> {
    let (mut names, mut dots) = (BTreeSet::new(), 0);
    for token in code {
        let is_member = dots == 1;
        dots = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '.') { dots + 1 } else { 0 };
        match token {
            TokenTree::Group(group) => names.extend(names_in(group.stream())),
            TokenTree::Ident(ident) if !is_member => names.extend([plain(&ident)]),
            TokenTree::Literal(literal) => {
                let word =
                    |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
                names.extend(literal.to_string().split('{').skip(1).map(word).collect::<Vec<String>>());
            }
            _ => {}
        }
    }
    names
}
