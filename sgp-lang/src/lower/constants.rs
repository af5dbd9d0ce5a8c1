//! Schedules each constant where it is first needed.

use std::collections::BTreeSet;

use super::nest::{Order, index_checks};
use super::{Lowering, actions, usage};
use crate::atoms::{Function, Unary};
use crate::graph::{Formula, FormulaId, NodeId, Op, Shape, closure};
use crate::plan::{Constant, Key, Step};
use crate::size::Whole;

impl Lowering<'_> {
    /// Computes a constant, unless it is in scope.
    pub(super) fn require(&mut self, id: NodeId) {
        if !self.ready.insert(id) {
            return;
        }
        self.readied.push(id);
        self.written.insert(id);
        self.graph.node(id).inputs.clone().into_iter().for_each(|input| self.require(input));
        if let Some(constant) = self.constant(id) {
            self.steps.push(Step::Constant(id, constant));
        }
    }

    /// Computes what a Rust block mentions.
    pub(super) fn require_for(&mut self, block: usize) {
        self.mentioned.extend(usage::names_in(self.tokens.blocks[block].tokens.clone()));
        self.graph.blocks[block].clone().into_iter().for_each(|id| self.require(id));
    }

    fn constant(&mut self, id: NodeId) -> Option<Constant> {
        let (node, shape) = (self.graph.node(id), self.graph.node(id).shape);
        let arrays: Vec<NodeId> =
            node.inputs.iter().copied().filter(|&input| !self.graph.node(input).shape.is_scalar()).collect();
        Some(match node.op.clone() {
            Op::Name(name) => {
                self.mentioned.insert(name.clone());
                Constant::Name(name)
            }
            Op::Literal(literal) => Constant::Literal(literal),
            Op::Solved(index) => Constant::Solved(index),
            Op::Block(block) => {
                self.require_for(block);
                Constant::Block(block)
            }
            Op::Conform(name, input) => Constant::Conform(name, input),
            Op::Draw { is_normal, stream, arguments } => Constant::Draw { is_normal, stream, arguments },
            Op::Map(formula) if !shape.is_scalar() && arrays.is_empty() => {
                let scalar = self.graph.add_node(Op::Map(formula), Shape::Scalar);
                self.require(scalar);
                Constant::Filled(scalar)
            }
            op => {
                let is_costly = !shape.is_scalar() || !arrays.is_empty();
                if !matches!(op, Op::Product(..)) {
                    self.steps.extend(arrays.into_iter().map(Step::ReserveIfSparse));
                }
                self.prepare(id, 1.0);
                Constant::Computed(
                    actions::forward(&self.graph, id, Order::Value)?,
                    self.key(id).filter(|_| is_costly),
                )
            }
        })
    }

    /// The constants and the names that a node is computed from, unless it calls a user's function, which may depend
    /// on anything.
    pub(super) fn key(&self, root: NodeId) -> Option<Key> {
        let graph = &self.graph;
        let is_open = |id: NodeId| id == root || !graph.node(id).facts.is_constant();
        let behind =
            closure([root], |id| if is_open(id) { graph.node(id).inputs.clone() } else { Vec::new() });
        let (open, nodes): (Vec<NodeId>, Vec<NodeId>) = behind.into_iter().partition(|&id| is_open(id));
        let is_atom = |id: FormulaId| matches!(graph.formula(id), Formula::Unary(Unary::Atom(_), _));
        let mut wholes: Vec<&Whole> = Vec::new();
        for node in open.into_iter().map(|id| graph.node(id)) {
            match &node.op {
                Op::Map(formula) if graph.within(*formula).into_iter().any(is_atom) => return None,
                Op::Apply(function, _) if function.is_users() => return None,
                Op::Map(formula) => wholes.extend(graph.wholes(*formula)),
                Op::Apply(Function::Kernel(_, corner), _) => wholes.extend(corner),
                _ => {}
            }
            wholes.extend([node.shape.sizes().0, node.shape.sizes().1].map(|size| &graph.sizes[size.0]));
        }
        let names: BTreeSet<&String> = wholes.into_iter().flat_map(Whole::names).collect();
        Some(Key { nodes, names: names.into_iter().cloned().collect() })
    }

    /// Does all that can fail before a node is computed: memory for its copies, its indices, its kernel.
    pub(super) fn prepare(&mut self, id: NodeId, copies: f64) {
        let shape = self.graph.node(id).shape;
        self.steps.extend((!shape.is_scalar()).then_some(Step::Reserve(shape, copies)));
        match &self.graph.node(id).op {
            Op::Map(formula) => self.check_indices(*formula, shape),
            Op::Apply(function, _) => {
                if let Function::Kernel(_, corner) = function {
                    self.mentioned.extend(corner.iter().flat_map(Whole::names).cloned());
                }
                self.steps.push(Step::Operation(id));
            }
            _ => {}
        }
    }

    pub(super) fn check_indices(&mut self, formula: FormulaId, shape: Shape) {
        self.mentioned.extend(self.graph.wholes(formula).into_iter().flat_map(Whole::names).cloned());
        let checks = index_checks(&self.graph, formula, shape);
        self.steps.extend((!checks.is_empty()).then_some(Step::CheckIndices(checks)));
    }
}
