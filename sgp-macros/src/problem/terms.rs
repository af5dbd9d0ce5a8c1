//! Splits an objective into the terms that the library has faster methods for, and the rest.
//!
//! Terms are recognised by their structure in the graph, so every way of spelling one counts.

use super::graph::{Binary, Degree, Domain, Factor, Formula, FormulaId, Graph, NodeId, Op, Shape, Unary};

pub enum Special {
    /// weight · ‖b + sign · a x‖².
    LeastSquares { weight: NodeId, a: NodeId, variable: usize, sign: f64, b: NodeId },
    /// weight · ⟨x, q x⟩, with q symmetric.
    QuadraticForm { weight: NodeId, q: NodeId, variable: usize },
}

/// The special terms of `sign` times the objective, and the sum of the others.
pub fn split(graph: &mut Graph, objective: FormulaId, sign: f64) -> (Vec<Special>, Option<FormulaId>) {
    let (mut terms, sign) = (Vec::new(), graph.number(sign));
    flatten(graph, objective, sign, &mut terms);
    let (mut specials, mut rest) = (Vec::new(), None);
    for (weight, term) in terms {
        if let Some(special) = recognise(graph, weight, term) {
            specials.push(special);
        } else {
            let term = graph.binary(Binary::Multiply, weight, term);
            rest = Some(rest.map_or(term, |rest| graph.binary(Binary::Add, rest, term)));
        }
    }
    (specials, rest)
}

/// For a weighted `kl_div` of constants from an affine function, and nothing else, that function's weighted sum.
///
/// Its gradient V is constant, and the objective's is V − U, with U ≥ 0 if the function's coefficients are.
pub fn expected_total(graph: &mut Graph, objective: FormulaId) -> Option<FormulaId> {
    let (mut terms, one) = (Vec::new(), graph.number(1.0));
    flatten(graph, objective, one, &mut terms);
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
pub fn residual_weights(graph: &mut Graph, id: FormulaId, weight: FormulaId) -> Option<Vec<FormulaId>> {
    let (mut terms, mut weights) = (Vec::new(), Vec::new());
    flatten(graph, id, weight, &mut terms);
    for (weight, term) in terms {
        match *graph.formula(term) {
            _ if graph.facts(term).degree <= Degree::Quadratic => {}
            Formula::Unary(Unary::Power(2), _) => weights.push(weight),
            Formula::Sum(_, body) => weights.extend(residual_weights(graph, body, weight)?),
            Formula::Node(node) | Formula::At(node, ..) => {
                let Op::Map(formula) = graph.node(node).op else { return None };
                weights.extend(residual_weights(graph, formula, weight)?);
            }
            _ => return None,
        }
    }
    Some(weights)
}

/// A formula as a constant factor and what that multiplies.
pub fn factored(graph: &mut Graph, id: FormulaId) -> (FormulaId, FormulaId) {
    let (mut terms, one) = (Vec::new(), graph.number(1.0));
    flatten(graph, id, one, &mut terms);
    if let [only] = terms[..] { only } else { (one, id) }
}

/// Lists a formula as constant weights and the terms that they multiply.
fn flatten(graph: &mut Graph, id: FormulaId, weight: FormulaId, terms: &mut Vec<(FormulaId, FormulaId)>) {
    let is_constant = |id: FormulaId| graph.facts(id).is_constant();
    let (term, weight) = match *graph.formula(id) {
        Formula::Binary(Binary::Add, a, b) => {
            flatten(graph, a, weight, terms);
            (b, weight)
        }
        Formula::Binary(Binary::Subtract, a, b) => {
            flatten(graph, a, weight, terms);
            (b, graph.unary(Unary::Negative, weight))
        }
        Formula::Unary(Unary::Negative, term) => (term, graph.unary(Unary::Negative, weight)),
        Formula::Binary(Binary::Multiply, factor, term) if is_constant(factor) => {
            (term, graph.binary(Binary::Multiply, weight, factor))
        }
        Formula::Binary(function @ (Binary::Multiply | Binary::Divide), term, factor)
            if is_constant(factor) =>
        {
            (term, graph.binary(function, weight, factor))
        }
        _ => return terms.push((weight, id)),
    };
    flatten(graph, term, weight, terms);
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
