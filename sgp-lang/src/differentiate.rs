//! Reverse-mode differentiation of a formula.
//!
//! Derivatives are formulas in the same graph, so they share subexpressions with the value. Nothing is
//! recorded at run time: a loop computes again what it needs of its own entry.

use std::collections::BTreeMap;

use crate::atoms::entrywise::Side;
use crate::atoms::{Binary, Unary};
use crate::graph::{Formula, FormulaId, Graph};

/// One piece of an adjoint.
pub enum Update {
    /// Add `amount` to the adjoint of what `leaf` reads.
    Add { leaf: FormulaId, amount: FormulaId },
    /// Run the updates for each term of `sum`. They all use `seed`, which is the same for every term.
    Loop { sum: FormulaId, seed: FormulaId, updates: Vec<Update> },
}

/// The updates that add `seed` times the gradient of `root` to the adjoints of the nodes that it reads.
pub fn adjoint(graph: &mut Graph, root: FormulaId, seed: FormulaId) -> Vec<Update> {
    let (mut adjoints, mut updates) = (BTreeMap::from([(root, vec![seed])]), Vec::new());
    // A formula comes after its operands, so the last one has all its contributions.
    while let Some((id, shares)) = adjoints.pop_last() {
        let Some(amount) = graph.total(&shares) else { continue };
        let operands = match *graph.formula(id) {
            _ if !graph.facts(id).has_variables() => Vec::new(),
            Formula::Unary(function, operand) => {
                function.slope(graph, operand, id, amount).map(|share| (operand, share)).into_iter().collect()
            }
            Formula::Binary(function, a, b) => [(Side::First, a), (Side::Second, b)]
                .into_iter()
                .filter_map(|(side, operand)| {
                    Some((operand, function.slope(graph, (a, b), side, id, amount)?))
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
            adjoints.entry(operand).or_default().push(share);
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

/// Whether the diagonal takes the derivative of this part of a slope, within its own term.
fn has_slope(graph: &Graph, id: FormulaId) -> bool {
    match *graph.formula(id) {
        Formula::Sum(..) | Formula::Unary(Unary::AtomSlope(_), _) => graph.facts(id).is_constant(),
        Formula::Binary(Binary::PowerSlope, _, constant)
        | Formula::Binary(Binary::KlDivSlope, constant, _) => graph.facts(constant).is_constant(),
        _ => true,
    }
}
