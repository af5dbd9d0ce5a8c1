//! Matches the structure that may prove an objective convex, or a fit.

use std::collections::BTreeMap;

use crate::atoms::arrays::Nature;
use crate::atoms::{Binary, Function, Kernel, Lines, Unary};
use crate::graph::{Degree, Domain, Factor, Formula, FormulaId, Graph, NodeId, Op};
use crate::plan::{Claim, Number, Proof, Shaping};
use crate::size::Whole;
use crate::terms;

struct Analysis<'a> {
    graph: &'a mut Graph,
    proof: Proof,
    known: BTreeMap<FormulaId, usize>,
    /// Where each index of a sum starts.
    starts: BTreeMap<usize, Whole>,
}

pub fn proof(graph: &mut Graph, root: FormulaId) -> Proof {
    let weights = terms::residual_weights(graph, root).unwrap_or_default();
    let mut analysis =
        Analysis { graph, proof: Proof::default(), known: BTreeMap::new(), starts: BTreeMap::new() };
    let objective = analysis.formula(root);
    let weights = weights.into_iter().map(|weight| analysis.formula(weight)).collect();
    Proof { objective, weights, ..analysis.proof }
}

/// The place of what was pushed.
fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

impl Analysis<'_> {
    fn claim(&mut self, claim: Claim) -> usize {
        push(&mut self.proof.claims, claim)
    }

    fn shaped(&mut self, shapings: &[Shaping], operand: usize) -> usize {
        shapings.iter().fold(operand, |operand, shaping| self.claim(Claim::Shaped(*shaping, operand)))
    }

    fn power(&mut self, base: usize, exponent: Number) -> usize {
        let exponent = push(&mut self.proof.numbers, exponent);
        self.claim(Claim::Power(base, exponent))
    }

    /// The claim about a formula.
    fn formula(&mut self, id: FormulaId) -> usize {
        if let Some(known) = self.known.get(&id) {
            return *known;
        }
        let claim = match self.graph.facts(id).degree {
            Degree::Affine => self.claim(Claim::Affine),
            Degree::Constant => {
                let sign = self.composed(id);
                self.shaped(&[Shaping::Constant], sign)
            }
            _ => self.composed(id),
        };
        self.known.insert(id, claim);
        claim
    }

    fn composed(&mut self, id: FormulaId) -> usize {
        if let Some(number) = self.number(id) {
            let number = push(&mut self.proof.numbers, number);
            return self.claim(Claim::OfNumber(number));
        }
        match self.graph.formula(id).clone() {
            Formula::Node(node) | Formula::At(node, ..) => self.node(node),
            Formula::Whole(Whole::Counter(counter))
                if let Some(start) =
                    self.starts.get(&counter).filter(|start| start.counters().is_empty()) =>
            {
                let start = push(&mut self.proof.numbers, Number::Whole(start.clone()));
                self.claim(Claim::AtLeast(start))
            }
            Formula::Sum(domain, body) => {
                if let Domain::Range { counter, start, .. } = domain {
                    self.starts.insert(counter, start);
                }
                self.formula(body)
            }
            Formula::Unary(function, operand) => {
                let operand = self.formula(operand);
                match function {
                    Unary::Power(n) => self.power(operand, Number::Literal(n.into())),
                    _ => self.shaped(function.curvature(), operand),
                }
            }
            Formula::Binary(function, a, b) => self.binary(function, a, b),
            Formula::Number(_) | Formula::Whole(_) | Formula::Adjoint(_) => self.claim(Claim::Unknown),
        }
    }

    /// The value of a formula, if it is one number that is at hand.
    fn number(&self, id: FormulaId) -> Option<Number> {
        match self.graph.formula(id) {
            Formula::Number(value) => Some(Number::Literal(*value)),
            Formula::Whole(whole) if whole.counters().is_empty() => Some(Number::Whole(whole.clone())),
            Formula::Node(node)
                if self.graph.facts(id).is_constant() && self.graph.node(*node).shape.is_scalar() =>
            {
                Some(Number::Constant(*node))
            }
            _ => None,
        }
    }

    fn binary(&mut self, function: Binary, a: FormulaId, b: FormulaId) -> usize {
        let [is_a_constant, is_b_constant] = [a, b].map(|id| self.graph.facts(id).is_constant());
        if function == Binary::Multiply && !is_a_constant && !is_b_constant {
            return self.varying_product(a, b);
        }
        let first = self.formula(a);
        match (function, self.number(b)) {
            (Binary::Softplus, _) => return self.shaped(&[Shaping::Ramp], first),
            (Binary::Huber, _) => return self.shaped(&[Shaping::Even], first),
            (Binary::Power, Some(exponent)) => return self.power(first, exponent),
            _ => {}
        }
        let second = self.formula(b);
        let claim = match function {
            Binary::Add => Claim::Plus(first, second),
            Binary::Subtract => Claim::Plus(first, self.shaped(&[Shaping::Negated], second)),
            // A constant has the sign of its reciprocal.
            Binary::Multiply | Binary::Divide if is_b_constant => Claim::Scaled(first, second),
            Binary::Multiply => Claim::Scaled(second, first),
            Binary::Divide if is_a_constant => {
                Claim::Scaled(self.power(second, Number::Literal(-1.0)), first)
            }
            Binary::KlDiv => Claim::KlDiv(first, second),
            Binary::Power if let Some(base) = self.number(a) => {
                Claim::ExponentOf(second, push(&mut self.proof.numbers, base))
            }
            _ => Claim::Unknown,
        };
        self.claim(claim)
    }

    /// Matches multiples of u · u and of u · ln u.
    fn varying_product(&mut self, a: FormulaId, b: FormulaId) -> usize {
        let [(first, a), (second, b)] = [a, b].map(|id| terms::factored(self.graph, id));
        let is_log_of =
            |log: FormulaId, u: FormulaId| *self.graph.formula(log) == Formula::Unary(Unary::Ln, u);
        let (a, b) = if is_log_of(a, b) { (b, a) } else { (a, b) };
        if a != b && !is_log_of(b, a) {
            return self.claim(Claim::Unknown);
        }
        let [operand, first, second] = [a, first, second].map(|id| self.formula(id));
        let plain = match a == b {
            true => self.power(operand, Number::Literal(2.0)),
            false => self.shaped(&[Shaping::TimesOwnLn], operand),
        };
        [first, second].into_iter().fold(plain, |product, factor| self.claim(Claim::Scaled(product, factor)))
    }

    fn read(&mut self, node: NodeId) -> usize {
        let id = self.graph.add(Formula::Node(node));
        self.formula(id)
    }

    /// What holds for every entry of a node.
    fn node(&mut self, id: NodeId) -> usize {
        let is_constant = |id: NodeId| self.graph.node(id).facts.is_constant();
        let (input, weights) = match self.graph.node(id).op {
            _ if is_constant(id) => {
                let array = push(&mut self.proof.arrays, id);
                return self.claim(Claim::OfArray(array));
            }
            Op::Map(formula) => return self.formula(formula),
            Op::Apply(ref function, input) if function.nature() == Nature::Gathering => {
                return self.read(input);
            }
            Op::Apply(Function::Kernel(Kernel::LogSumExp(_), _), input) => {
                let input = self.read(input);
                return self.shaped(&[Shaping::Exp, Shaping::Ln], input);
            }
            Op::Apply(Function::Kernel(Kernel::LogDet, _), input)
                if self.graph.node(input).facts.degree == Degree::Affine
                    && is_symmetric(self.graph, input, &mut BTreeMap::new()) =>
            {
                return self.claim(Claim::Concave);
            }
            Op::Product(left, right) if is_constant(left.node) => (right.node, left.node),
            Op::Product(left, right) if is_constant(right.node) => (left.node, right.node),
            Op::Apply(Function::Convolve([kernel, _]), signal) => (signal, kernel),
            _ => return self.claim(Claim::Unknown),
        };
        let (input, weights) = (self.read(input), self.read(weights));
        self.claim(Claim::Scaled(input, weights))
    }
}

/// Whether a square matrix is symmetric by its declaration, entry by entry, or as A·S·Aᵀ.
fn is_symmetric(graph: &Graph, id: NodeId, known: &mut BTreeMap<NodeId, bool>) -> bool {
    if let Some(known) = known.get(&id) {
        return *known;
    }
    let sides = |factor: Factor| match graph.node(factor.node).op {
        Op::Product(left, right) if !factor.transposed => Some((left, right)),
        _ => None,
    };
    let node = graph.node(id);
    let verdict = match node.op {
        _ if node.shape.is_scalar() || node.shape.is_symmetric() => true,
        Op::Map(formula) => graph.within(formula).into_iter().all(|part| match *graph.formula(part) {
            Formula::Node(input) => is_symmetric(graph, input, known),
            ref other => !matches!(other, Formula::At(..)),
        }),
        Op::Product(left, right) => {
            let mut is_congruence = |left: Factor, middle: Factor, right: Factor| {
                left.node == right.node
                    && left.transposed != right.transposed
                    && is_symmetric(graph, middle.node, known)
            };
            sides(left).is_some_and(|(first, middle)| is_congruence(first, middle, right))
                || sides(right).is_some_and(|(middle, last)| is_congruence(left, middle, last))
                || [(left, right), (flipped(right), flipped(left))].into_iter().any(|(left, right)| {
                    // Aᵀ·(diag(w)·A), as the checker writes it.
                    !right.transposed && with_scaled_rows(graph, right.node) == Some(flipped(left))
                })
        }
        _ => false,
    };
    known.insert(id, verdict);
    verdict
}

fn flipped(factor: Factor) -> Factor {
    Factor { transposed: !factor.transposed, ..factor }
}

/// The A, if a node is diag(w)·A.
fn with_scaled_rows(graph: &Graph, id: NodeId) -> Option<Factor> {
    let Op::Map(formula) = graph.node(id).op else { return None };
    let Formula::Binary(Binary::Multiply, a, b) = *graph.formula(formula) else { return None };
    let (&Formula::Node(a), &Formula::Node(b)) = (graph.formula(a), graph.formula(b)) else { return None };
    let applied = |id: NodeId| match graph.node(id).op {
        Op::Apply(Function::Kernel(kernel, _), input) if graph.node(id).shape.fits(graph.node(a).shape) => {
            Some((kernel, input))
        }
        _ => None,
    };
    let is_weights = |id: NodeId| matches!(applied(id), Some((Kernel::Repeat(Lines::Rows), _)));
    let matrix = if is_weights(a) { b } else { is_weights(b).then_some(a)? };
    graph.node(a).shape.fits(graph.node(id).shape).then_some(match applied(matrix) {
        Some((Kernel::Transpose, node)) => Factor { node, transposed: true },
        _ => Factor { node: matrix, transposed: false },
    })
}
