//! The actions that compute one node, and those that pass its adjoint on.

use super::nest::{Order, for_entries};
use crate::atoms::{Call, Function};
use crate::differentiate::adjoint;
use crate::graph::{Factor, Formula, Graph, NodeId, Op};
use crate::plan::{Action, Nest, Operand, Place, Statement};

fn operand(Factor { node, transposed }: Factor) -> Operand {
    Operand { place: Place::Value(node), transposed }
}

fn transposed(operand: Operand) -> Operand {
    Operand { transposed: !operand.transposed, ..operand }
}

/// None for a node that is not computed from others.
pub fn forward(graph: &Graph, id: NodeId, order: Order) -> Option<Action> {
    let (node, out) = (graph.node(id), Place::Value(id));
    Some(match node.op {
        Op::Map(formula) => Action::Map(id, for_entries(graph, order, node.shape, &[], Some(formula))),
        Op::Product(left, right) => {
            Action::Multiply { out, left: operand(left), right: operand(right), product: id }
        }
        Op::Apply(_, input) => {
            let call = if order == Order::Value { Call::Value } else { Call::ValueForGradient };
            Action::Call {
                call,
                operation: node.owner,
                arguments: [Some(Place::Value(input)), None, None],
                out,
            }
        }
        Op::Gradient(reduction) => {
            let arguments = [Some(Place::Value(*node.inputs.last()?)), Some(Place::Value(reduction)), None];
            Action::Call { call: Call::Gradient, operation: reduction, arguments, out }
        }
        _ => return None,
    })
}

pub fn backward(graph: &mut Graph, id: NodeId, order: Order) -> Vec<Action> {
    if let Op::Map(formula) = graph.node(id).op {
        let seed = graph.add(Formula::Adjoint(id));
        let updates = adjoint(graph, formula, seed);
        return vec![Action::Update(for_entries(graph, order, graph.node(id).shape, &updates, None))];
    }
    let (node, seed) = (graph.node(id), Place::Adjoint(id));
    let Some(&input) = node.inputs.last() else { return Vec::new() };
    let (x, y, out) = (Some(Place::Value(input)), Some(Place::Value(id)), Place::Adjoint(input));
    match node.op {
        // For C = LR with adjoint S, L gets S Rᵀ and R gets Lᵀ S. A transposed side gets the transpose of that.
        Op::Product(left, right) => {
            let (s, l, r) = (Operand { place: seed, transposed: false }, operand(left), operand(right));
            let to_left = if left.transposed { (r, transposed(s)) } else { (s, transposed(r)) };
            let to_right = if right.transposed { (transposed(s), l) } else { (transposed(l), s) };
            let sides = [(left.node, to_left), (right.node, to_right)].into_iter();
            let varying = sides.filter(|(side, _)| graph.node(*side).facts.has_variables());
            varying
                .map(|(side, (left, right))| Action::Multiply {
                    out: Place::Adjoint(side),
                    left,
                    right,
                    product: id,
                })
                .collect()
        }
        Op::Apply(ref function, _) => {
            let arguments = if function.is_linear() { [None, None, Some(seed)] } else { [x, y, Some(seed)] };
            vec![Action::Call { call: Call::Adjoint, operation: node.owner, arguments, out }]
        }
        // A Hessian is symmetric, so the adjoint of a gradient is a product with it.
        Op::Gradient(reduction) => {
            let is_differenced = matches!(graph.node(reduction).op, Op::Apply(Function::Objective(_), _));
            let arguments = [x, y.filter(|_| !is_differenced), Some(seed)];
            vec![Action::Call { call: Call::HessianProduct, operation: reduction, arguments, out }]
        }
        _ => Vec::new(),
    }
}

/// The nodes whose values an action reads.
pub fn reads(action: &Action) -> Vec<NodeId> {
    let value = |place: Place| if let Place::Value(node) = place { Some(node) } else { None };
    match action {
        Action::Map(_, nest) | Action::Update(nest) => read_by(nest),
        Action::Multiply { left, right, .. } => {
            [left.place, right.place].into_iter().filter_map(value).collect()
        }
        Action::MultiplySquared { matrix, .. } => vec![*matrix],
        Action::Call { arguments, .. } => arguments.iter().flatten().copied().filter_map(value).collect(),
    }
}

pub fn read_by(nest: &Nest) -> Vec<NodeId> {
    let (mut nodes, mut waiting) = (Vec::new(), vec![&nest.statements]);
    while let Some(statements) = waiting.pop() {
        for statement in statements {
            match statement {
                Statement::Let(_, Formula::Node(node) | Formula::At(node, ..)) => nodes.push(*node),
                Statement::Loop(inner) => waiting.push(&inner.body),
                _ => {}
            }
        }
    }
    nodes
}
