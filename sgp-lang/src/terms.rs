//! Splits an objective into the terms that the library has faster methods for, and the rest.
//!
//! Terms are recognised by their structure in the graph, so every way of spelling one counts.

use std::collections::BTreeMap;

use crate::atoms::{Binary, Unary};
use crate::graph::{Degree, Domain, Factor, Formula, FormulaId, Graph, NodeId, Op, Shape};

/// A term of the objective that the library has a method for.
#[derive(Debug, Clone, Copy)]
pub enum Special {
    /// weight · ‖b + sign · a x‖².
    LeastSquares { weight: NodeId, a: NodeId, variable: usize, sign: f64, b: NodeId },
    /// weight · ⟨x, q x⟩, with q symmetric.
    QuadraticForm { weight: NodeId, q: NodeId, variable: usize },
}

/// The special terms of `sign` times the objective, and the sum of the others.
pub fn split(graph: &mut Graph, objective: FormulaId, sign: f64) -> (Vec<Special>, Option<FormulaId>) {
    let (mut specials, mut rest) = (Vec::new(), Vec::new());
    for (weight, term) in flatten(graph, objective, sign, |_, _| None) {
        match recognise(graph, weight, term) {
            Some(special) => specials.push(special),
            None => rest.push(graph.binary(Binary::Multiply, weight, term)),
        }
    }
    (specials, graph.total(&rest))
}

/// For a weighted `kl_div` of constants from an affine function, and nothing else, that function's weighted sum.
///
/// Its gradient V is constant, and the objective's is V − U, with U ≥ 0 if the function's coefficients are.
pub fn expected_total(graph: &mut Graph, objective: FormulaId) -> Option<FormulaId> {
    let mut terms = flatten(graph, objective, 1.0, |_, _| None);
    terms.retain(|(_, term)| !graph.facts(*term).is_constant());
    let [(weight, term)] = terms[..] else { return None };
    let Formula::Sum(domain @ Domain::Entries(..), body) = graph.formula(term).clone() else { return None };
    let Formula::Binary(Binary::KlDiv, counts, means) = *graph.formula(body) else { return None };
    (graph.facts(counts).is_constant() && graph.facts(means).degree == Degree::Affine).then(|| {
        let total = graph.add(Formula::Sum(domain, means));
        graph.binary(Binary::Multiply, weight, total)
    })
}

/// The weights of the squares of functions that are not affine, unless some other term is more than quadratic.
///
/// A weight may join arrays of different shapes, so only its sign has a meaning.
pub fn residual_weights(graph: &mut Graph, objective: FormulaId) -> Option<Vec<FormulaId>> {
    let inside = |graph: &Graph, id: FormulaId| match *graph.formula(id) {
        Formula::Sum(_, body) => Some(body),
        Formula::Node(node) | Formula::At(node, ..) if let Op::Map(formula) = graph.node(node).op => {
            Some(formula)
        }
        _ => None,
    };
    let mut terms = flatten(graph, objective, 1.0, inside);
    terms.retain(|(_, term)| graph.facts(*term).degree > Degree::Quadratic);
    let weight =
        |(weight, term)| matches!(graph.formula(term), Formula::Unary(Unary::Power(2), _)).then_some(weight);
    terms.into_iter().map(weight).collect()
}

/// A formula as a constant factor and what that multiplies.
pub fn factored(graph: &mut Graph, id: FormulaId) -> (FormulaId, FormulaId) {
    let is_sum = matches!(graph.formula(id), Formula::Binary(Binary::Add | Binary::Subtract, ..));
    let terms = if is_sum { Vec::new() } else { flatten(graph, id, 1.0, |_, _| None) };
    if let [only] = terms[..] { only } else { (graph.number(1.0), id) }
}

/// Lists a multiple of a formula as constant weights and the terms that they multiply, each term once.
///
/// A term that varies is replaced by whatever is `inside` it.
fn flatten(
    graph: &mut Graph,
    root: FormulaId,
    factor: f64,
    inside: impl Fn(&Graph, FormulaId) -> Option<FormulaId>,
) -> Vec<(FormulaId, FormulaId)> {
    let (mut waiting, mut terms) = (BTreeMap::from([(root, vec![graph.number(factor)])]), Vec::new());
    // A formula comes after its operands, so the last one has all its weights.
    while let Some((id, weights)) = waiting.pop_last() {
        let Some(weight) = graph.total(&weights) else { continue };
        let is_constant = |id: FormulaId| graph.facts(id).is_constant();
        let parts = match *graph.formula(id) {
            _ if is_constant(id) => Vec::new(),
            Formula::Binary(Binary::Add, a, b) => vec![(a, weight), (b, weight)],
            Formula::Binary(Binary::Subtract, a, b) => {
                vec![(a, weight), (b, graph.unary(Unary::Negative, weight))]
            }
            Formula::Unary(Unary::Negative, term) => vec![(term, graph.unary(Unary::Negative, weight))],
            Formula::Binary(Binary::Multiply, factor, term) if is_constant(factor) => {
                vec![(term, graph.binary(Binary::Multiply, weight, factor))]
            }
            Formula::Binary(function @ (Binary::Multiply | Binary::Divide), term, factor)
                if is_constant(factor) =>
            {
                vec![(term, graph.binary(function, weight, factor))]
            }
            _ => inside(graph, id).map(|term| (term, weight)).into_iter().collect(),
        };
        if parts.is_empty() {
            terms.push((weight, id));
        }
        for (part, weight) in parts {
            waiting.entry(part).or_default().push(weight);
        }
    }
    terms.reverse();
    terms
}

fn recognise(graph: &mut Graph, weight: FormulaId, term: FormulaId) -> Option<Special> {
    let Formula::Sum(Domain::Entries(..), body) = *graph.formula(term) else { return None };
    let weight = graph.add_node(Op::Map(weight), Shape::Scalar);
    match *graph.formula(body) {
        Formula::Unary(Unary::Power(2), residual) => least_squares(graph, weight, residual),
        Formula::Binary(Binary::Multiply, a, b) => {
            quadratic_form(graph, weight, a, b).or_else(|| quadratic_form(graph, weight, b, a))
        }
        _ => None,
    }
}

fn least_squares(graph: &mut Graph, weight: NodeId, residual: FormulaId) -> Option<Special> {
    let (image, offset, sign) = match *graph.formula(residual) {
        Formula::Binary(function @ (Binary::Add | Binary::Subtract), a, b) => {
            let (image, offset) = if graph.facts(a).is_constant() { (b, a) } else { (a, b) };
            (image, offset, if function == Binary::Add { 1.0 } else { -1.0 })
        }
        _ => (residual, graph.number(0.0), 1.0),
    };
    let (product, left, right) = as_product(graph, image)?;
    let (variable, shape) = (as_variable(graph, right.node)?, graph.node(product).shape);
    if left.transposed
        || right.transposed
        || !graph.node(left.node).facts.is_constant()
        || !graph.facts(offset).is_constant()
    {
        return None;
    }
    let b = match *graph.formula(offset) {
        Formula::Node(node) if graph.node(node).shape.fits(shape) => node,
        _ => graph.add_node(Op::Map(offset), shape),
    };
    Some(Special::LeastSquares { weight, a: left.node, variable, sign, b })
}

/// Matches ⟨x, q x⟩, and ⟨xᵀq, x⟩ for a vector.
fn quadratic_form(graph: &Graph, weight: NodeId, x: FormulaId, image: FormulaId) -> Option<Special> {
    let (Formula::Node(x), (_, left, right)) = (graph.formula(x), as_product(graph, image)?) else {
        return None;
    };
    let q = match (left, right) {
        (q, Factor { node, transposed: false }) if node == *x => q.node,
        (Factor { node, transposed: true }, q) if node == *x && graph.node(*x).shape.is_line() => q.node,
        _ => return None,
    };
    let is_form = graph.node(q).shape.is_symmetric() && graph.node(q).facts.is_constant();
    is_form.then_some(Special::QuadraticForm { weight, q, variable: as_variable(graph, *x)? })
}

fn as_product(graph: &Graph, id: FormulaId) -> Option<(NodeId, Factor, Factor)> {
    let Formula::Node(node) = *graph.formula(id) else { return None };
    if let Op::Product(left, right) = graph.node(node).op { Some((node, left, right)) } else { None }
}

fn as_variable(graph: &Graph, node: NodeId) -> Option<usize> {
    if let Op::Variable(variable) = graph.node(node).op { Some(variable) } else { None }
}
