//! Reverse-mode differentiation of a formula.
//!
//! Derivatives are formulas in the same graph, so they share subexpressions with the value. Nothing is
//! recorded at run time: a loop computes again what it needs of its own entry.

use std::collections::BTreeMap;

use super::graph::{Binary, Formula, FormulaId, Graph, Unary};

/// One piece of an adjoint.
pub enum Update {
    /// Add `amount` to the adjoint of what `leaf` reads.
    Add { leaf: FormulaId, amount: FormulaId },
    /// Run the updates for each term of `sum`. They all use `seed`, which is the same for every term.
    Loop { sum: FormulaId, seed: FormulaId, updates: Vec<Update> },
}

/// The updates that add `seed` times the gradient of `root` to the adjoints of the nodes that it reads.
pub fn adjoint(graph: &mut Graph, root: FormulaId, seed: FormulaId) -> Vec<Update> {
    let (mut adjoints, mut updates) = (BTreeMap::from([(root, seed)]), Vec::new());
    // A formula comes after its operands, so the last one has all its contributions.
    while let Some((id, amount)) = adjoints.pop_last() {
        let operands = match *graph.formula(id) {
            _ if graph.facts(id).is_constant() => Vec::new(),
            Formula::Unary(function, operand) => {
                vec![(operand, through_unary(graph, function, operand, id, amount))]
            }
            Formula::Binary(function, a, b) => through_binary(graph, function, (a, b), id, amount),
            Formula::Sum(_, body) => {
                updates.push(Update::Loop { sum: id, seed: amount, updates: adjoint(graph, body, amount) });
                Vec::new()
            }
            _ => {
                updates.push(Update::Add { leaf: id, amount });
                Vec::new()
            }
        };
        for (operand, share) in operands {
            let total = adjoints
                .get(&operand)
                .copied()
                .map_or(share, |earlier| graph.binary(Binary::Add, earlier, share));
            adjoints.insert(operand, total);
        }
    }
    updates.reverse();
    updates
}

/// Turns the updates of a gradient into those of the Hessian's diagonal, where each leaf's own term gives it.
///
/// Two leaves that meet in one entry, as `x[i]` and `x[j]` may, lose their cross term. Scalings can bear that.
pub fn curvature(graph: &mut Graph, updates: &[Update]) -> Option<Vec<Update>> {
    let mut second = Vec::new();
    for update in updates {
        match *update {
            Update::Loop { sum, seed, ref updates } => {
                second.push(Update::Loop { sum, seed, updates: curvature(graph, updates)? });
            }
            Update::Add { leaf, amount } => {
                let one = graph
                    .within(amount)
                    .into_iter()
                    .all(|id| has_slope(graph, id))
                    .then(|| graph.number(1.0))?;
                let is_own =
                    |update: &Update| matches!(update, Update::Add { leaf: other, .. } if *other == leaf);
                second.extend(adjoint(graph, amount, one).into_iter().filter(is_own));
            }
        }
    }
    Some(second)
}

/// Whether a part of a derivative can be differentiated again, within its own term.
fn has_slope(graph: &Graph, id: FormulaId) -> bool {
    match *graph.formula(id) {
        Formula::Sum(..) | Formula::Unary(Unary::AtomSlope(_), _) => graph.facts(id).is_constant(),
        Formula::Binary(Binary::PowerSlope, _, constant)
        | Formula::Binary(Binary::KlDivSlope, constant, _) => graph.facts(constant).is_constant(),
        _ => true,
    }
}

/// The share of `seed` that reaches the operand `x` of `value` = f(x).
fn through_unary(
    graph: &mut Graph,
    function: Unary,
    x: FormulaId,
    value: FormulaId,
    seed: FormulaId,
) -> FormulaId {
    let (seed, slope) = match function {
        Unary::Negative => return graph.unary(Unary::Negative, seed),
        Unary::Ln => return graph.binary(Binary::Divide, seed, x),
        Unary::Sqrt => {
            let half = scaled(graph, 0.5, seed);
            return graph.binary(Binary::Divide, half, value);
        }
        // In 1 / (1 + eˣ) the seed vanishes faster than the exponential overflows.
        Unary::Exp => return graph.binary(Binary::Chain, seed, value),
        Unary::Sin => (seed, graph.unary(Unary::Cos, x)),
        Unary::Cos => (graph.unary(Unary::Negative, seed), graph.unary(Unary::Sin, x)),
        Unary::Tanh => {
            let (one, square) = (graph.number(1.0), graph.unary(Unary::Power(2), value));
            (seed, graph.binary(Binary::Subtract, one, square))
        }
        Unary::Power(n) => (scaled(graph, n.into(), seed), graph.unary(Unary::Power(n - 1), x)),
        Unary::Atom(atom) => (seed, graph.unary(Unary::AtomSlope(atom), x)),
        Unary::Abs | Unary::Decay | Unary::AtomSlope(_) => {
            unreachable!("{function:?} is never differentiated")
        }
    };
    graph.binary(Binary::Multiply, seed, slope)
}

/// The shares of `seed` that reach the operands of `value` = f(a, b).
fn through_binary(
    graph: &mut Graph,
    function: Binary,
    (a, b): (FormulaId, FormulaId),
    value: FormulaId,
    seed: FormulaId,
) -> Vec<(FormulaId, FormulaId)> {
    let (slope_in_a, slope_in_b) = match function {
        Binary::Add => return vec![(a, seed), (b, seed)],
        Binary::Subtract => return vec![(a, seed), (b, graph.unary(Unary::Negative, seed))],
        Binary::Divide => {
            let share = graph.binary(Binary::Divide, seed, b);
            let other = graph.binary(Binary::Multiply, share, value);
            return vec![(a, share), (b, graph.unary(Unary::Negative, other))];
        }
        Binary::Multiply | Binary::Chain => {
            let through = |graph: &mut Graph, factor: FormulaId| {
                // A constant zero switches its term off, though the slope of what follows may be infinite there.
                let is_switch = graph.facts(factor).is_constant()
                    && graph.literal(factor).is_none()
                    && may_be_infinite(graph, seed);
                graph.binary(if is_switch { Binary::Chain } else { Binary::Multiply }, seed, factor)
            };
            return vec![(a, through(graph, b)), (b, through(graph, a))];
        }
        Binary::Power => {
            let logarithm = graph.unary(Unary::Ln, a);
            (graph.binary(Binary::PowerSlope, a, b), Some(graph.binary(Binary::Chain, value, logarithm)))
        }
        Binary::Softplus => (graph.binary(Binary::Sigmoid, a, b), None),
        Binary::Huber => (graph.binary(Binary::HuberSlope, a, b), None),
        Binary::KlDiv => {
            let ratio = graph.binary(Binary::Divide, a, b);
            (graph.unary(Unary::Ln, ratio), Some(graph.binary(Binary::KlDivSlope, a, b)))
        }
        Binary::PowerSlope => {
            let one = graph.number(1.0);
            let lower = graph.binary(Binary::Subtract, b, one);
            let slope = graph.binary(Binary::PowerSlope, a, lower);
            (graph.binary(Binary::Multiply, b, slope), None)
        }
        Binary::Sigmoid => {
            let square = graph.unary(Unary::Power(2), value);
            (graph.binary(Binary::Subtract, value, square), None)
        }
        Binary::HuberSlope => (graph.binary(Binary::HuberBend, a, b), None),
        Binary::KlDivSlope => {
            let square = graph.unary(Unary::Power(2), b);
            let bend = graph.binary(Binary::Divide, a, square);
            return vec![(b, graph.binary(Binary::Multiply, seed, bend))];
        }
        Binary::HuberBend => unreachable!("a second derivative is never differentiated"),
    };
    let slopes = [(a, Some(slope_in_a)), (b, slope_in_b)];
    slopes
        .into_iter()
        .filter_map(|(operand, slope)| Some((operand, graph.binary(Binary::Multiply, seed, slope?))))
        .collect()
}

/// Whether a slope has a pole, as that of a root has at 0.
fn may_be_infinite(graph: &Graph, slope: FormulaId) -> bool {
    graph.within(slope).into_iter().any(|id| match *graph.formula(id) {
        Formula::Binary(Binary::Divide, _, base) | Formula::Binary(Binary::PowerSlope, base, _) => {
            !graph.facts(base).is_constant()
        }
        _ => false,
    })
}

fn scaled(graph: &mut Graph, factor: f64, formula: FormulaId) -> FormulaId {
    let factor = graph.number(factor);
    graph.binary(Binary::Multiply, factor, formula)
}
