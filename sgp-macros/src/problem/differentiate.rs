//! Reverse-mode differentiation of a formula.
//!
//! Derivatives are formulas in the same graph, so they share subexpressions with the value. Nothing is
//! recorded at run time: a loop computes again what it needs of its own entry.

use std::collections::BTreeMap;

use super::graph::{Binary, Formula, FormulaId, Graph, NodeId, Unary};

/// One piece of an adjoint.
pub enum Update {
    /// Add `amount` to the adjoint of what `leaf` reads.
    Add { leaf: FormulaId, amount: FormulaId },
    /// Run the updates for each term of `sum`. They all use `seed`, which is the same for every term.
    Loop { sum: FormulaId, seed: FormulaId, updates: Vec<Update> },
}

/// One of the two operands of a function.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    First,
    Second,
}

/// The updates that add `seed` times the gradient of `root` to the adjoints of the nodes that it reads.
pub fn adjoint(graph: &mut Graph, root: FormulaId, seed: FormulaId) -> Vec<Update> {
    let (mut adjoints, mut updates) = (BTreeMap::from([(root, seed)]), Vec::new());
    // A formula comes after its operands, so the last one has all its contributions.
    while let Some((id, amount)) = adjoints.pop_last() {
        let operands = match *graph.formula(id) {
            _ if !graph.facts(id).has_variables() => Vec::new(),
            Formula::Unary(function, operand) => {
                vec![(operand, through_unary(graph, function, operand, id, amount))]
            }
            Formula::Binary(function, a, b) => [(Side::First, a), (Side::Second, b)]
                .into_iter()
                .filter_map(|(side, operand)| {
                    Some((operand, through_binary(graph, function, (a, b), side, id, amount)?))
                })
                .collect(),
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

/// The nodes whose values some updates read.
pub fn reads(graph: &Graph, updates: &[Update]) -> Vec<NodeId> {
    let read = |update: &Update| match update {
        Update::Add { amount, .. } => graph.reads(*amount),
        Update::Loop { seed, updates, .. } => [graph.reads(*seed), reads(graph, updates)].concat(),
    };
    updates.iter().flat_map(read).collect()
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

/// Whether the diagonal takes the derivative of this part of a slope, within its own term.
fn has_slope(graph: &Graph, id: FormulaId) -> bool {
    match *graph.formula(id) {
        Formula::Sum(..) | Formula::Unary(Unary::AtomSlope(_), _) => graph.facts(id).is_constant(),
        Formula::Binary(Binary::PowerSlope, _, constant)
        | Formula::Binary(Binary::KlDivSlope, constant, _) => graph.facts(constant).is_constant(),
        _ => true,
    }
}

/// `seed` times the derivative of `value` = f(x). It serves both the reverse and the forward mode.
pub fn through_unary(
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
        Unary::AtomSlope(atom) => (seed, graph.unary(Unary::AtomBend(atom), x)),
        Unary::Abs | Unary::Decay | Unary::AtomBend(_) | Unary::ResidualWeight => {
            unreachable!("{function:?} is never differentiated")
        }
    };
    graph.binary(Binary::Multiply, seed, slope)
}

/// `seed` times the derivative of `value` = f(a, b) in one operand, unless that one is not differentiated.
pub fn through_binary(
    graph: &mut Graph,
    function: Binary,
    (a, b): (FormulaId, FormulaId),
    side: Side,
    value: FormulaId,
    seed: FormulaId,
) -> Option<FormulaId> {
    let (own, other) = if side == Side::First { (a, b) } else { (b, a) };
    if !graph.facts(own).has_variables() {
        return None;
    }
    let slope = match (function, side) {
        (Binary::Add, _) | (Binary::Subtract, Side::First) => return Some(seed),
        (Binary::Subtract, Side::Second) => return Some(graph.unary(Unary::Negative, seed)),
        (Binary::Divide, Side::First) => return Some(graph.binary(Binary::Divide, seed, b)),
        (Binary::Divide, Side::Second) => {
            let share = graph.binary(Binary::Divide, seed, b);
            let share = graph.binary(Binary::Multiply, share, value);
            return Some(graph.unary(Unary::Negative, share));
        }
        (Binary::Multiply | Binary::Chain, _) => {
            // A constant zero switches its term off, though the slope of what follows may be infinite there.
            let is_switch = graph.facts(other).is_constant()
                && graph.literal(other).is_none()
                && may_be_infinite(graph, seed);
            return Some(graph.binary(if is_switch { Binary::Chain } else { Binary::Multiply }, seed, other));
        }
        (Binary::ResidualSlope, Side::First) => b,
        (Binary::ResidualSlope, Side::Second) => {
            let weight = graph.unary(Unary::ResidualWeight, seed);
            return Some(graph.binary(Binary::Multiply, weight, a));
        }
        (Binary::Power, Side::First) => graph.binary(Binary::PowerSlope, a, b),
        (Binary::Power, Side::Second) => {
            let logarithm = graph.unary(Unary::Ln, a);
            graph.binary(Binary::Chain, value, logarithm)
        }
        (Binary::PowerSlope, _) => power_bend(graph, (a, b), side, value),
        // The second operand is a constant δ, or the decay, for which the slope in the first accounts.
        (Binary::Softplus | Binary::Sigmoid | Binary::Huber | Binary::HuberSlope, Side::Second) => {
            return None;
        }
        (Binary::Softplus, Side::First) => graph.binary(Binary::Sigmoid, a, b),
        (Binary::Sigmoid, Side::First) => {
            // σ − σ² would cancel where σ is near 1.
            let one = graph.number(1.0);
            let sum = graph.binary(Binary::Add, one, b);
            let square = graph.unary(Unary::Power(2), sum);
            graph.binary(Binary::Divide, b, square)
        }
        (Binary::Huber, Side::First) => graph.binary(Binary::HuberSlope, a, b),
        (Binary::HuberSlope, Side::First) => graph.binary(Binary::HuberBend, a, b),
        (Binary::KlDiv, Side::First) => {
            let ratio = graph.binary(Binary::Divide, a, b);
            graph.unary(Unary::Ln, ratio)
        }
        (Binary::KlDiv, Side::Second) => graph.binary(Binary::KlDivSlope, a, b),
        (Binary::KlDivSlope, Side::First) => {
            let minus_one = graph.number(-1.0);
            graph.binary(Binary::Divide, minus_one, b)
        }
        (Binary::KlDivSlope, Side::Second) => {
            let square = graph.unary(Unary::Power(2), b);
            graph.binary(Binary::Divide, a, square)
        }
        (Binary::HuberBend | Binary::ChainDivide, _) => {
            unreachable!("a second derivative is never differentiated")
        }
    };
    Some(graph.binary(Binary::Multiply, seed, slope))
}

/// The derivative of `value` = b·aᵇ⁻¹ in one operand.
fn power_bend(graph: &mut Graph, (a, b): (FormulaId, FormulaId), side: Side, value: FormulaId) -> FormulaId {
    let one = graph.number(1.0);
    let lower = graph.binary(Binary::Subtract, b, one);
    if side == Side::First {
        let slope = graph.binary(Binary::PowerSlope, a, lower);
        return graph.binary(Binary::Multiply, b, slope);
    }
    let (power, logarithm) = (graph.binary(Binary::Power, a, lower), graph.unary(Unary::Ln, a));
    let rest = graph.binary(Binary::Chain, value, logarithm);
    graph.binary(Binary::Add, power, rest)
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

pub fn scaled(graph: &mut Graph, factor: f64, formula: FormulaId) -> FormulaId {
    let factor = graph.number(factor);
    graph.binary(Binary::Multiply, factor, formula)
}
