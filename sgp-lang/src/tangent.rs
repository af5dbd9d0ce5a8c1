//! Forward-mode differentiation of the objective along a direction v.
//!
//! The slope ⟨∇f(x), v⟩ is one more formula in the graph. Its gradient in x is the Hessian's product with v,
//! so the reverse mode supplies the second derivatives, and each atom's rules are written once.

use std::collections::BTreeMap;

use crate::atoms::arrays::Nature;
use crate::atoms::entrywise::Side;
use crate::atoms::{Binary, Function, Kernel, Lines, Unary};
use crate::graph::{Domain, Factor, Formula, FormulaId, Graph, NodeId, Op, Shape};

/// How the objective depends on a formula.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// Only through sums and constant factors, as in `terms::residual_weights`.
    Term,
    Inner,
}

struct Tangents<'a> {
    graph: &'a mut Graph,
    known: BTreeMap<(FormulaId, Role), Option<FormulaId>>,
    known_nodes: BTreeMap<(NodeId, Role), Option<NodeId>>,
}

/// The slope of the objective `root` along the direction, unless it is constant.
pub fn slope(graph: &mut Graph, root: FormulaId) -> Option<FormulaId> {
    Tangents { graph, known: BTreeMap::new(), known_nodes: BTreeMap::new() }.formula(root, Role::Term)
}

impl Tangents<'_> {
    fn formula(&mut self, id: FormulaId, role: Role) -> Option<FormulaId> {
        if let Some(known) = self.known.get(&(id, role)) {
            return *known;
        }
        let tangent = self.derive(id, role);
        self.known.insert((id, role), tangent);
        tangent
    }

    fn derive(&mut self, id: FormulaId, role: Role) -> Option<FormulaId> {
        if self.graph.facts(id).is_constant() {
            return None;
        }
        let formula = match self.graph.formula(id).clone() {
            Formula::Node(node) => Formula::Node(self.node(node, role)?),
            Formula::At(node, place, source) => Formula::At(self.node(node, role)?, place, source),
            Formula::Sum(domain, body) => Formula::Sum(domain, self.formula(body, role)?),
            Formula::Unary(Unary::Power(2), residual) if role == Role::Term => {
                let change = self.formula(residual, Role::Inner)?;
                let half = self.graph.binary(Binary::ResidualSlope, residual, change);
                return Some(self.graph.scaled(2.0, half));
            }
            Formula::Unary(function, operand) => {
                let change =
                    self.formula(operand, if function == Unary::Negative { role } else { Role::Inner })?;
                return function.slope(self.graph, operand, id, change);
            }
            Formula::Binary(function, a, b) => return self.binary(function, (a, b), id, role),
            Formula::Number(_) | Formula::Whole(_) | Formula::Adjoint(_) => return None,
        };
        Some(self.graph.add(formula))
    }

    fn binary(
        &mut self,
        function: Binary,
        (a, b): (FormulaId, FormulaId),
        id: FormulaId,
        role: Role,
    ) -> Option<FormulaId> {
        let is_constant = |id: FormulaId| self.graph.facts(id).is_constant();
        let role = match function {
            Binary::Add | Binary::Subtract => role,
            Binary::Multiply if is_constant(a) || is_constant(b) => role,
            Binary::Divide if is_constant(b) => role,
            _ => Role::Inner,
        };
        let shares = [(Side::First, a), (Side::Second, b)].map(|(side, operand)| {
            let change = self.formula(operand, role)?;
            function.slope(self.graph, (a, b), side, id, change)
        });
        self.total(shares)
    }

    fn total(&mut self, shares: [Option<FormulaId>; 2]) -> Option<FormulaId> {
        shares.into_iter().flatten().reduce(|a, b| self.graph.binary(Binary::Add, a, b))
    }

    fn node(&mut self, id: NodeId, role: Role) -> Option<NodeId> {
        if let Some(known) = self.known_nodes.get(&(id, role)) {
            return *known;
        }
        let tangent = self.derive_node(id, role);
        self.known_nodes.insert((id, role), tangent);
        tangent
    }

    fn derive_node(&mut self, id: NodeId, role: Role) -> Option<NodeId> {
        let (op, shape) = (self.graph.node(id).op.clone(), self.graph.node(id).shape);
        let op = match op {
            _ if self.graph.node(id).facts.is_constant() => return None,
            Op::Variable(variable) => Op::Direction(variable),
            Op::Map(formula) => {
                let formula = self.formula(formula, role)?;
                return Some(self.store(formula, shape));
            }
            Op::Product(left, right) => return self.product(left, right, shape),
            Op::Apply(function, input) => {
                let change = self.node(input, Role::Inner)?;
                match function.nature() {
                    Nature::Gathering | Nature::Linear => {
                        return Some(self.graph.add_sharing(Op::Apply(function, change), id));
                    }
                    Nature::Reduction(lines) => self.reduction(id, lines, change),
                    Nature::Inverse => self.inverse(id, change),
                }
            }
            constant => unreachable!("{constant:?} never depends on a variable"),
        };
        Some(self.graph.add_node(op, shape))
    }

    /// d(LR) = dL·R + L·dR.
    fn product(&mut self, left: Factor, right: Factor, shape: Shape) -> Option<NodeId> {
        let shape = Shape::matrix(shape.sizes().0, shape.sizes().1);
        let products = [
            self.node(left.node, Role::Inner).map(|node| Op::Product(Factor { node, ..left }, right)),
            self.node(right.node, Role::Inner).map(|node| Op::Product(left, Factor { node, ..right })),
        ];
        let shares = products.map(|product| {
            let node = self.graph.add_node(product?, shape);
            Some(self.graph.add(Formula::Node(node)))
        });
        let total = self.total(shares)?;
        Some(self.store(total, shape))
    }

    /// dg(u) = ⟨∇g(u), du⟩, on each line.
    fn reduction(&mut self, id: NodeId, lines: Lines, change: NodeId) -> Op {
        let (rows, columns) = self.graph.node(change).shape.sizes();
        let gradient = self.graph.add_node(Op::Gradient(id), Shape::matrix(rows, columns));
        let [gradient, change] = [gradient, change].map(|node| self.graph.add(Formula::Node(node)));
        let term = self.graph.binary(Binary::Multiply, gradient, change);
        if lines == Lines::All {
            return Op::Map(self.graph.add(Formula::Sum(Domain::Entries(rows, columns), term)));
        }
        Op::Apply(Function::of(Kernel::Sum(lines)), self.store(term, Shape::matrix(rows, columns)))
    }

    /// dY = −Y dX Y, for Y = X⁻¹.
    fn inverse(&mut self, id: NodeId, change: NodeId) -> Op {
        let (n, plain) = (self.graph.node(id).shape.sizes().0, |node| Factor { node, transposed: false });
        let half = self.graph.add_node(Op::Product(plain(id), plain(change)), Shape::matrix(n, n));
        let whole = self.graph.add_node(Op::Product(plain(half), plain(id)), Shape::matrix(n, n));
        let whole = self.graph.add(Formula::Node(whole));
        Op::Map(self.graph.unary(Unary::Negative, whole))
    }

    fn store(&mut self, formula: FormulaId, shape: Shape) -> NodeId {
        match *self.graph.formula(formula) {
            Formula::Node(node) if self.graph.node(node).shape.fits(shape) => node,
            _ => self.graph.add_node(Op::Map(formula), shape),
        }
    }
}
