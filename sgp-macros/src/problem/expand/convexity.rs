//! The code that decides, while a problem is built, whether its terms are convex and whether they are a fit.
//!
//! The signs of the constants are known only then. So the structure is matched here, and the library's
//! `Convexity` applies the composition rules.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;

use super::names;
use crate::problem::graph::{Binary, Degree, Domain, Factor, Formula, FormulaId, Graph, NodeId, Op, Unary};
use crate::problem::size::Whole;
use crate::problem::terms;
use crate::text::local;

struct Analysis<'a> {
    graph: &'a mut Graph,
    statements: TokenStream,
    known: BTreeSet<FormulaId>,
    /// Where each index of a sum starts.
    starts: BTreeMap<usize, Whole>,
}

/// An expression for `Form`'s `is_convex` and `is_fit`.
pub fn verdicts(graph: &mut Graph, root: FormulaId) -> TokenStream {
    let one = graph.number(1.0);
    let weights = terms::residual_weights(graph, root, one).unwrap_or_default();
    let mut analysis =
        Analysis { graph, statements: code!(), known: BTreeSet::new(), starts: BTreeMap::new() };
    let whole = analysis.formula(root);
    let weights: Vec<_> = weights.into_iter().map(|weight| analysis.formula(weight)).collect();
    let (statements, has_squares) = (analysis.statements, !weights.is_empty());
    code!({ #statements (#whole.is_convex(), #has_squares #(&& #weights.is_non_negative())*) })
}

fn unknown() -> TokenStream {
    code!(__rt::Convexity::UNKNOWN)
}

impl Analysis<'_> {
    /// The name of a formula's `Convexity`.
    fn formula(&mut self, id: FormulaId) -> TokenStream {
        let name = local("convexity", id.0);
        if self.known.insert(id) {
            let value = match self.graph.facts(id).degree {
                Degree::Affine => code!(__rt::Convexity::AFFINE),
                Degree::Constant => {
                    let sign = self.composed(id);
                    code!(#sign.constant())
                }
                _ => self.composed(id),
            };
            self.statements.extend(code!(let #name = #value;));
        }
        code!(#name)
    }

    fn composed(&mut self, id: FormulaId) -> TokenStream {
        if let Some(number) = self.number(id) {
            return code!(__rt::Convexity::of_number(#number));
        }
        match self.graph.formula(id).clone() {
            Formula::Node(node) | Formula::At(node, ..) => self.node(node),
            Formula::Whole(Whole::Counter(counter)) => match self.starts.get(&counter) {
                Some(start) if start.counters().is_empty() => {
                    let start = names::index(start);
                    code!(__rt::Convexity::at_least(#start as f64))
                }
                _ => unknown(),
            },
            Formula::Sum(domain, body) => {
                if let Domain::Range { counter, start, .. } = domain {
                    self.starts.insert(counter, start);
                }
                self.formula(body)
            }
            Formula::Unary(function, operand) => self.unary(function, operand),
            Formula::Binary(function, a, b) => self.binary(function, a, b),
            Formula::Number(_) | Formula::Whole(_) | Formula::Adjoint(_) => unknown(),
        }
    }

    /// The value of a formula, if it is one number that is at hand.
    fn number(&self, id: FormulaId) -> Option<TokenStream> {
        match self.graph.formula(id) {
            Formula::Number(value) => Some(names::number(*value)),
            Formula::Whole(whole) if whole.counters().is_empty() => Some(names::real_size(whole)),
            Formula::Node(node)
                if self.graph.facts(id).is_constant() && self.graph.node(*node).shape.is_scalar() =>
            {
                let name = names::value(*node);
                Some(code!(#name))
            }
            _ => None,
        }
    }

    fn unary(&mut self, function: Unary, operand: FormulaId) -> TokenStream {
        let method = match function {
            Unary::Negative => code!(negated()),
            Unary::Exp => code!(exp()),
            Unary::Ln => code!(ln()),
            Unary::Sqrt => code!(power(0.5)),
            Unary::Abs => code!(even()),
            Unary::Power(n) => {
                let exponent = names::number(n.into());
                code!(power(#exponent))
            }
            _ => return unknown(),
        };
        let operand = self.formula(operand);
        code!(#operand.#method)
    }

    fn binary(&mut self, function: Binary, a: FormulaId, b: FormulaId) -> TokenStream {
        let [is_a_constant, is_b_constant] = [a, b].map(|id| self.graph.facts(id).is_constant());
        if function == Binary::Multiply && !is_a_constant && !is_b_constant {
            return self.varying_product(a, b);
        }
        let first = self.formula(a);
        match (function, self.number(b)) {
            (Binary::Softplus, _) => return code!(#first.softplus()),
            (Binary::Huber, _) => return code!(#first.even()),
            (Binary::Power, Some(exponent)) => return code!(#first.power(#exponent)),
            _ => {}
        }
        let second = self.formula(b);
        match function {
            Binary::Add => code!(#first.plus(#second)),
            Binary::Subtract => code!(#first.plus(#second.negated())),
            // A constant has the sign of its reciprocal.
            Binary::Multiply | Binary::Divide if is_b_constant => code!(#first.scaled(#second)),
            Binary::Multiply => code!(#second.scaled(#first)),
            Binary::Divide if is_a_constant => code!(#second.power(-1.0).scaled(#first)),
            Binary::KlDiv => code!(#first.kl_div(#second)),
            Binary::Power => match self.number(a) {
                Some(base) => code!(#second.exponent_of(#base)),
                None => unknown(),
            },
            _ => unknown(),
        }
    }

    /// Matches multiples of u · u and of u · ln u.
    fn varying_product(&mut self, a: FormulaId, b: FormulaId) -> TokenStream {
        let [(first, a), (second, b)] = [a, b].map(|id| terms::factored(self.graph, id));
        let is_log_of =
            |log: FormulaId, u: FormulaId| *self.graph.formula(log) == Formula::Unary(Unary::Ln, u);
        let (a, b) = if is_log_of(a, b) { (b, a) } else { (a, b) };
        if a != b && !is_log_of(b, a) {
            return unknown();
        }
        let method = if a == b { code!(power(2.0)) } else { code!(times_own_ln()) };
        let [operand, first, second] = [a, first, second].map(|id| self.formula(id));
        code!(#operand.#method.scaled(#first).scaled(#second))
    }

    fn read(&mut self, node: NodeId) -> TokenStream {
        let id = self.graph.add(Formula::Node(node));
        self.formula(id)
    }

    /// What holds for every entry of a node.
    fn node(&mut self, id: NodeId) -> TokenStream {
        let is_constant = |id: NodeId| self.graph.node(id).facts.is_constant();
        let (input, weights) = match self.graph.node(id).op {
            _ if is_constant(id) => {
                let array = names::value(id);
                return code!(__rt::Convexity::of_array(&#array));
            }
            Op::Map(formula) => return self.formula(formula),
            Op::Transpose(input) | Op::Diagonal(input) | Op::DiagonalOf(input) => return self.read(input),
            Op::LogSumExp(input) => {
                let input = self.read(input);
                return code!(#input.exp().ln());
            }
            Op::LogDet(input)
                if self.graph.node(input).facts.degree == Degree::Affine
                    && is_symmetric(self.graph, input) =>
            {
                return code!(__rt::Convexity::CONCAVE);
            }
            Op::Product(left, right) if is_constant(left.node) => (right.node, left.node),
            Op::Product(left, right) if is_constant(right.node) => (left.node, right.node),
            Op::Convolve { kernel, signal } => (signal, kernel),
            _ => return unknown(),
        };
        let (input, weights) = (self.read(input), self.read(weights));
        code!(#input.scaled(#weights))
    }
}

/// Whether a square matrix is symmetric by its declaration, entry by entry, or as A·S·Aᵀ.
fn is_symmetric(graph: &Graph, id: NodeId) -> bool {
    let sides = |factor: Factor| match graph.node(factor.node).op {
        Op::Product(left, right) if !factor.transposed => Some((left, right)),
        _ => None,
    };
    let is_congruence = |left: Factor, middle: Factor, right: Factor| {
        left.node == right.node && left.transposed != right.transposed && is_symmetric(graph, middle.node)
    };
    let node = graph.node(id);
    match node.op {
        _ if node.shape.is_scalar() || node.shape.is_symmetric() => true,
        Op::Map(_) if node.facts.has_variables() => {
            node.inputs.iter().all(|&input| is_symmetric(graph, input))
        }
        Op::Product(left, right) => {
            sides(left).is_some_and(|(first, middle)| is_congruence(first, middle, right))
                || sides(right).is_some_and(|(middle, last)| is_congruence(left, middle, last))
        }
        _ => false,
    }
}
