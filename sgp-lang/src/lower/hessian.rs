//! The passes for the Hessian's products and its diagonal.

use std::collections::BTreeSet;

use super::actions;
use super::nest::{Order, nest};
use super::passes::{Passes, forward, is_image, is_variable};
use crate::atoms::arrays::Nature;
use crate::differentiate::{self, Update};
use crate::graph::{Formula, FormulaId, Graph, NodeId, Op, closure};
use crate::plan::{Action, Frame, Place, Product, Sweep};
use crate::tangent;

/// The diagonal differentiates each slope on its own. It is given up if together they have more parts than this
/// many times the graph, as when thousands of entries share one long formula.
const MOST_OVERLAP: usize = 20;

/// The passes that add the product with a direction.
pub fn product(
    graph: &mut Graph,
    root: FormulaId,
    gradient: &Passes,
    images: &[NodeId],
    frame: &mut Frame,
) -> Option<Product> {
    let slope = tangent::slope(graph, root).filter(|slope| graph.facts(*slope).has_variables())?;
    let one = graph.number(1.0);
    let updates = differentiate::adjoint(graph, slope, one);
    let mut passes = Passes::new(graph, &graph.reads(slope));
    passes.varying.retain(|&id| graph.node(id).facts.has_variables());
    let seed = nest(graph, Order::Hessian, &updates, None);
    let sweep = passes.sweep(graph, Vec::new(), seed, Order::Hessian);

    // Only what the reverse sweep reads is computed, so a quadratic never looks at the point.
    let read: Vec<NodeId> = actions::read_by(&sweep.seed)
        .into_iter()
        .chain(sweep.backward.iter().flat_map(actions::reads))
        .collect();
    let computed = computed_for(graph, &read, images);
    let of_point = arrays_of_point(graph, &computed);
    let settle = forward(graph, computed_for(graph, &of_point, images), Order::Hessian);
    let mut known = [images, &of_point].concat();
    known.sort_unstable();
    let sweep =
        Sweep { forward: forward(graph, computed_for(graph, &read, &known), Order::Hessian), ..sweep };

    let is_own = |id: &NodeId| gradient.varying.binary_search(id).is_err();
    let values = computed.iter().copied().filter(is_own).map(Place::Value);
    let places: Vec<Place> =
        values.chain(passes.varying.into_iter().filter(is_own).map(Place::Adjoint)).collect();
    let nodes: BTreeSet<NodeId> = places.iter().map(|place| place.node()).collect();
    for id in nodes {
        match graph.node(id).op {
            Op::Product(..) => frame.products.push(id),
            Op::Apply(..) if graph.node(id).owner == id => frame.operations.push(id),
            _ => {}
        }
    }
    let tangents = places.into_iter().filter(|place| !graph.node(place.node()).shape.is_scalar()).collect();
    Some(Product { settle, sweep, tangents })
}

/// Those of the `computed` nodes that do not depend on the direction, and that have a buffer to stay in.
fn arrays_of_point(graph: &Graph, computed: &BTreeSet<NodeId>) -> Vec<NodeId> {
    let mut directed = BTreeSet::new();
    // A node comes after its inputs.
    for &id in computed {
        let is_directed =
            |input: &NodeId| matches!(graph.node(*input).op, Op::Direction(_)) || directed.contains(input);
        if graph.node(id).inputs.iter().any(is_directed) {
            directed.insert(id);
        }
    }
    computed.difference(&directed).copied().filter(|&id| !graph.node(id).shape.is_scalar()).collect()
}

/// The nodes that must be computed before some can be `read`. The `known` ones are in increasing order.
fn computed_for(graph: &Graph, read: &[NodeId], known: &[NodeId]) -> BTreeSet<NodeId> {
    let is_given = |id: NodeId| {
        graph.node(id).facts.is_constant() || known.binary_search(&id).is_ok() || is_variable(graph, id)
    };
    let mut all = closure(read.iter().copied(), |id| match graph.node(id).op {
        _ if is_given(id) => Vec::new(),
        Op::Gradient(reduction) => vec![reduction],
        _ => graph.node(id).inputs.clone(),
    });
    all.retain(|&id| !is_given(id));
    all
}

/// Adds the Hessian's diagonal, for a formula of the variables and of constant linear maps that act right on them.
pub fn diagonal(graph: &mut Graph, passes: &Passes, gradient: &[Update]) -> Option<Sweep> {
    let mut backward = Vec::new();
    for id in passes.computed(graph).collect::<Vec<_>>() {
        match graph.node(id).op {
            Op::Product(left, right)
                if !left.transposed
                    && !right.transposed
                    && graph.node(left.node).facts.is_constant()
                    && is_variable(graph, right.node) =>
            {
                backward.push(Action::MultiplySquared { sink: right.node, matrix: left.node, seed: id });
            }
            // Coefficients of 0 and 1 are their own squares.
            Op::Apply(ref function, input)
                if function.nature() == Nature::Gathering && is_variable(graph, input) =>
            {
                backward.extend(actions::backward(graph, id, Order::Gradient));
            }
            _ => return None,
        }
    }
    if !has_own_terms(graph, gradient, &mut (MOST_OVERLAP * graph.formula_count())) {
        return None;
    }
    let updates = differentiate::curvature(graph, gradient)?;
    let seed = nest(graph, Order::Gradient, &updates, None);
    Some(Sweep { forward: Vec::new(), adjoints: passes.varying.clone(), seed, backward })
}

/// Whether each slope can be differentiated in its own leaf alone, within a budget of parts.
///
/// One that depends on another leaf of the same variable cannot, if either is an image: their cross term would lie on
/// the Hessian's diagonal.
fn has_own_terms(graph: &Graph, updates: &[Update], budget: &mut usize) -> bool {
    let node = |id: FormulaId| match *graph.formula(id) {
        Formula::Node(node) | Formula::At(node, ..) => Some(node),
        _ => None,
    };
    updates.iter().all(|update| match *update {
        Update::Loop { ref updates, .. } => has_own_terms(graph, updates, budget),
        Update::Add { leaf, amount } => {
            let parts = graph.within(amount);
            *budget = budget.saturating_sub(parts.len());
            let is_mixed = |other: FormulaId| {
                other != leaf
                    && !graph.facts(other).variables.is_disjoint(&graph.facts(leaf).variables)
                    && node(leaf)
                        .zip(node(other))
                        .is_some_and(|(a, b)| is_image(graph, a) || is_image(graph, b))
            };
            *budget > 0 && !parts.into_iter().any(is_mixed)
        }
    })
}
