//! The passes that evaluate and differentiate whatever depends on the variables.

use std::collections::BTreeSet;

use super::nest::{Order, nest};
use super::{actions, convexity, hessian};
use crate::atoms::arrays::Nature;
use crate::atoms::{Function, Kernel, Unary};
use crate::differentiate::{self, Update};
use crate::graph::{Degree, Formula, FormulaId, Graph, NodeId, Op, closure};
use crate::plan::{Action, Frame, Nest, Objective, Sweep};
use crate::terms;

#[derive(Clone, Copy)]
pub enum Purpose {
    Objective {
        variable_count: usize,
    },
    /// ⟨y, c(x)⟩, for this c. Its proof is about c.
    Pairing(FormulaId),
}

/// The nodes behind some roots.
pub struct Passes {
    /// Those that depend on the variables, in order.
    pub varying: Vec<NodeId>,
    /// The constants that those read.
    pub constants: Vec<NodeId>,
}

fn is_varying(graph: &Graph, id: NodeId) -> bool {
    !graph.node(id).facts.is_constant()
}

pub fn is_variable(graph: &Graph, id: NodeId) -> bool {
    matches!(graph.node(id).op, Op::Variable(_) | Op::Direction(_))
}

/// Whether a node is an affine function that costs more than a pass over its entries.
pub fn is_image(graph: &Graph, id: NodeId) -> bool {
    let node = graph.node(id);
    node.facts.degree == Degree::Affine
        && match &node.op {
            Op::Apply(function, _) => function.nature() == Nature::Linear,
            op => matches!(op, Op::Product(..)),
        }
}

/// The roots and their inputs, as far as nodes are `open`.
fn behind(graph: &Graph, roots: &[NodeId], open: impl Fn(NodeId) -> bool) -> BTreeSet<NodeId> {
    closure(roots.iter().copied(), |id| if open(id) { graph.node(id).inputs.clone() } else { Vec::new() })
}

pub fn forward(graph: &Graph, ids: impl IntoIterator<Item = NodeId>, order: Order) -> Vec<Action> {
    ids.into_iter()
        .filter(|&id| is_varying(graph, id))
        .filter_map(|id| actions::forward(graph, id, order))
        .collect()
}

impl Passes {
    pub fn new(graph: &Graph, roots: &[NodeId]) -> Self {
        let all = behind(graph, roots, |id| is_varying(graph, id));
        let (varying, constants) = all.into_iter().partition(|&id| is_varying(graph, id));
        Self { varying, constants }
    }

    /// The nodes that are computed.
    pub fn computed<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = NodeId> + 'a {
        self.varying.iter().copied().filter(|&id| !is_variable(graph, id))
    }

    pub fn sweep(&self, graph: &mut Graph, forward: Vec<Action>, seed: Nest, order: Order) -> Sweep {
        let backward =
            self.varying.iter().rev().flat_map(|&id| actions::backward(graph, id, order)).collect();
        Sweep { forward, adjoints: self.varying.clone(), seed, backward }
    }

    /// All parts of the root, and of the formulas that the passes store.
    fn formulas(&self, graph: &Graph, root: Option<FormulaId>) -> impl Iterator<Item = FormulaId> {
        let stored =
            |&id: &NodeId| if let Op::Map(formula) = graph.node(id).op { Some(formula) } else { None };
        self.varying.iter().filter_map(stored).chain(root).flat_map(|formula| graph.within(formula))
    }

    fn frame(&self, graph: &Graph, root: Option<FormulaId>) -> Frame {
        let those = |is_wanted: fn(&Op) -> bool| {
            self.computed(graph).filter(|&id| is_wanted(&graph.node(id).op)).collect()
        };
        let atom = |id| {
            if let Formula::Unary(Unary::Atom(atom), _) = graph.formula(id) { Some(*atom) } else { None }
        };
        Frame {
            constants: self.constants.clone(),
            buffers: self.computed(graph).filter(|&id| !graph.node(id).shape.is_scalar()).collect(),
            operations: those(|op| matches!(op, Op::Apply(..))),
            products: those(|op| matches!(op, Op::Product(..))),
            atoms: self.formulas(graph, root).filter_map(atom).collect::<BTreeSet<_>>().into_iter().collect(),
        }
    }

    pub fn objective(&self, graph: &mut Graph, root: FormulaId, purpose: Purpose) -> Objective {
        let (variable_count, proven) = match purpose {
            Purpose::Objective { variable_count } => (Some(variable_count), root),
            Purpose::Pairing(function) => (None, function),
        };
        let near = behind(graph, &graph.reads(root), |id| is_varying(graph, id) && !is_image(graph, id));
        let (images, near): (Vec<NodeId>, Vec<NodeId>) =
            near.into_iter().partition(|&id| is_image(graph, id));
        let lift = forward(graph, behind(graph, &images, |id| is_varying(graph, id)), Order::Value);
        let near = |graph: &Graph, order| forward(graph, near.iter().copied(), order);

        let seed = nest(graph, Order::Value, &[], Some(root));
        let value =
            Sweep { forward: near(graph, Order::Value), adjoints: Vec::new(), seed, backward: Vec::new() };
        let one = graph.number(1.0);
        let updates = differentiate::adjoint(graph, root, one);
        let [fused, slopes] = [Some(root), None].map(|result| nest(graph, Order::Gradient, &updates, result));
        let gradient = self.sweep(graph, near(graph, Order::Gradient), fused, Order::Gradient);
        let curvature = (variable_count.and_then(|_| hessian::diagonal(graph, self, &updates)))
            .map(|diagonal| Sweep { forward: near(graph, Order::Value), ..diagonal });

        let mut frame = self.frame(graph, Some(root));
        let product = hessian::product(graph, root, self, &images, &mut frame);
        Objective {
            frame,
            lift,
            value,
            gradient,
            slopes,
            is_separable: curvature.is_some() && variable_count == Some(1) && self.is_entrywise(graph, root),
            curvature,
            split: if images.is_empty() { None } else { self.split(graph, root) },
            images,
            product,
            is_quadratic: graph.facts(root).degree <= Degree::Quadratic,
            keeps_symmetry: self.reads_only_diagonals(graph, root),
            is_differenced: self.is_differenced(graph, root),
            proof: convexity::proof(graph, proven),
            placeholders: Vec::new(),
        }
    }

    /// Whether a formula applies a user's atom or objective to the variables.
    fn is_differenced(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_atom = |id: FormulaId| {
            matches!(graph.formula(id), Formula::Unary(Unary::Atom(_), _)) && graph.facts(id).has_variables()
        };
        self.formulas(graph, Some(root)).any(is_atom)
            || self
                .varying
                .iter()
                .any(|&id| matches!(graph.node(id).op, Op::Apply(Function::Objective(_), _)))
    }

    /// Whether a formula reads the variables only as the current entry of a sum.
    fn is_entrywise(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_indexed =
            |id: FormulaId| matches!(*graph.formula(id), Formula::At(node, ..) if is_varying(graph, node));
        self.computed(graph).next().is_none() && !graph.within(root).into_iter().any(is_indexed)
    }

    /// Whether a formula depends on no entry of a symmetric variable that is off its diagonal.
    fn reads_only_diagonals(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_other = |id: NodeId| !(is_variable(graph, id) && graph.node(id).shape.is_symmetric());
        let formula_passes = |id: FormulaId| match graph.formula(id) {
            Formula::At(node, [row, column], _) => is_other(*node) || row.matches(column),
            Formula::Node(node) => is_other(*node),
            _ => true,
        };
        let node_passes = |id: NodeId| match graph.node(id).op {
            Op::Apply(Function::Kernel(Kernel::DiagonalOf, _), _) | Op::Map(_) => true,
            _ => graph.node(id).inputs.iter().copied().all(is_other),
        };
        self.formulas(graph, Some(root)).all(formula_passes) && self.computed(graph).all(node_passes)
    }

    /// Adds V of the split gradient, for a Poisson likelihood of an image of the variables.
    fn split(&self, graph: &mut Graph, root: FormulaId) -> Option<Sweep> {
        let (total, one) = (terms::expected_total(graph, root)?, graph.number(1.0));
        let updates: Vec<Update> = differentiate::adjoint(graph, total, one);
        let seed = nest(graph, Order::Gradient, &updates, None);
        Some(self.sweep(graph, Vec::new(), seed, Order::Gradient))
    }
}
