//! The closures that evaluate and differentiate whatever depends on the variables.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;

use super::kernel::Kernel;
use super::names::{self, Order, Reader};
use super::{convexity, hessian, nodes};
use crate::problem::differentiate::{self, Update};
use crate::problem::graph::{Degree, Formula, FormulaId, Graph, NodeId, Op, Unary, closure};
use crate::problem::terms;

/// The nodes behind some roots.
pub struct Passes {
    /// Those that depend on the variables, in order.
    pub varying: Vec<NodeId>,
    /// The constants that those read.
    pub constants: Vec<NodeId>,
    pub variable_count: usize,
}

fn is_varying(graph: &Graph, id: NodeId) -> bool {
    !graph.node(id).facts.is_constant()
}

fn is_variable(graph: &Graph, id: NodeId) -> bool {
    matches!(graph.node(id).op, Op::Variable(_) | Op::Direction(_))
}

/// Whether a node is an affine function that costs more than a pass over its entries.
fn is_image(graph: &Graph, id: NodeId) -> bool {
    let node = graph.node(id);
    node.facts.degree == Degree::Affine
        && matches!(node.op, Op::Product(..) | Op::Apply(..) | Op::Convolve { .. })
}

/// Whether a slope in one leaf depends on another leaf of the same variable, and one of the two is an image.
///
/// Their cross term would lie on the Hessian's diagonal.
fn mixes_images(graph: &Graph, updates: &[Update]) -> bool {
    let node = |id: FormulaId| match *graph.formula(id) {
        Formula::Node(node) | Formula::At(node, ..) => Some(node),
        _ => None,
    };
    updates.iter().any(|update| match *update {
        Update::Loop { ref updates, .. } => mixes_images(graph, updates),
        Update::Add { leaf, amount } => graph.within(amount).into_iter().any(|other| {
            other != leaf
                && !graph.facts(other).variables.is_disjoint(&graph.facts(leaf).variables)
                && node(leaf).zip(node(other)).is_some_and(|(a, b)| is_image(graph, a) || is_image(graph, b))
        }),
    })
}

/// The roots and their inputs, as far as nodes are `open`.
fn behind(graph: &Graph, roots: &[NodeId], open: impl Fn(NodeId) -> bool) -> BTreeSet<NodeId> {
    closure(roots.iter().copied(), |id| if open(id) { graph.node(id).inputs.clone() } else { Vec::new() })
}

impl Passes {
    pub fn new(graph: &Graph, roots: &[NodeId], variable_count: usize) -> Self {
        let all = behind(graph, roots, |id| is_varying(graph, id));
        let (varying, constants) = all.into_iter().partition(|&id| is_varying(graph, id));
        Self { varying, constants, variable_count }
    }

    /// The nodes that are computed, and so have buffers.
    pub fn computed<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = NodeId> + 'a {
        self.varying.iter().copied().filter(|&id| !is_variable(graph, id))
    }

    fn buffers(&self, graph: &Graph) -> TokenStream {
        let declare = |id: NodeId| {
            let (value, adjoint, work) = (names::value(id), names::adjoint(id), nodes::workspace(graph, id));
            let (shape, length) = (graph.node(id).shape, names::length(graph.node(id).shape));
            let arrays = (!shape.is_scalar()).then(
                || code!(let (mut #value, mut #adjoint) = (__rt::zeros(#length), __rt::zeros(#length));),
            );
            code!(#arrays #work)
        };
        self.computed(graph).map(declare).collect()
    }

    pub fn forward(graph: &Graph, ids: impl IntoIterator<Item = NodeId>, reader: Reader) -> TokenStream {
        let compute = |id: NodeId| {
            let (value, body) = (names::value(id), nodes::forward(graph, id, reader));
            if graph.node(id).shape.is_scalar() {
                code!(let #value: f64 = #body;)
            } else {
                code!({ let __out = &mut #value[..]; #body })
            }
        };
        ids.into_iter().filter(|&id| is_varying(graph, id) && !is_variable(graph, id)).map(compute).collect()
    }

    /// Clears the adjoints, runs `seed`, and passes them back into `__gradient`.
    pub fn backward(&self, graph: &mut Graph, seed: &TokenStream, reader: Reader) -> TokenStream {
        let steps = self.varying.iter().rev().map(|&id| nodes::backward(graph, id, reader)).collect();
        self.with_adjoints(graph, seed, &steps)
    }

    /// Clears the adjoints, and runs `seed` and `steps`. Those of the variables are parts of `__gradient`.
    fn with_adjoints(&self, graph: &Graph, seed: &TokenStream, steps: &TokenStream) -> TokenStream {
        let (parts, blocks): (Vec<_>, Vec<_>) =
            (0..self.variable_count).map(|k| (crate::text::local("part", k), names::block(k))).unzip();
        let (mut before, mut after) = (TokenStream::new(), TokenStream::new());
        for &id in &self.varying {
            let (adjoint, node) = (names::adjoint(id), graph.node(id));
            let part = if let Op::Variable(variable) = node.op { Some(&parts[variable]) } else { None };
            before.extend(match (node.shape.is_scalar(), part) {
                (true, _) => code!(let mut #adjoint: f64 = 0.0;),
                (false, Some(part)) => code!(let #adjoint: &mut [f64] = #part;),
                (false, None) => code!(__rt::clear(&mut #adjoint);),
            });
            after.extend(part.filter(|_| node.shape.is_scalar()).map(|part| code!(#part[0] += #adjoint;)));
        }
        code!(let [#(#parts),*] = __rt::split(__gradient, [#(#blocks),*]); #before #seed #steps #after)
    }

    /// All parts of the root, and of the formulas that the passes store.
    fn formulas(&self, graph: &Graph, root: FormulaId) -> impl Iterator<Item = FormulaId> {
        let stored = self
            .varying
            .iter()
            .filter_map(|&id| if let Op::Map(formula) = graph.node(id).op { Some(formula) } else { None });
        stored.chain([root]).flat_map(|formula| graph.within(formula))
    }

    /// Clones what a closure must own: constant arrays, and the user's functions.
    fn captures(&self, graph: &Graph, root: FormulaId) -> TokenStream {
        let atoms = self.formulas(graph, root).filter_map(|id| match graph.formula(id) {
            Formula::Unary(Unary::Atom(atom), _) => Some(names::tool(*atom)),
            _ => None,
        });
        let arrays = self
            .constants
            .iter()
            .filter(|id| !graph.node(**id).shape.is_scalar())
            .map(|&id| names::value(id));
        let owned = arrays.chain(atoms).chain(self.varying.iter().filter_map(|&id| nodes::tool(graph, id)));
        owned
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(|name| code!(let #name = ::core::clone::Clone::clone(&#name);))
            .collect()
    }

    /// Hands the program for a scalar formula to `__assembly`.
    pub fn objective(&self, graph: &mut Graph, root: FormulaId) -> TokenStream {
        let near = behind(graph, &graph.reads(root), |id| is_varying(graph, id) && !is_image(graph, id));
        let (images, near): (Vec<NodeId>, Vec<NodeId>) =
            near.into_iter().partition(|&id| is_image(graph, id));
        let lifting = behind(graph, &images, |id| is_varying(graph, id));
        let lift = Self::forward(graph, lifting, Reader { has_structure: true, ..Reader::default() });
        let (positions, buffers) = (0..images.len(), images.iter().map(|&id| names::value(id)));
        let lengths: Vec<_> = images.iter().map(|&id| names::length(graph.node(id).shape)).collect();

        let (reader, one) = (Reader { images: &images, ..Reader::default() }, graph.number(1.0));
        let [forward, forward_for_gradient] = [Order::Value, Order::Gradient]
            .map(|order| Self::forward(graph, near.iter().copied(), Reader { order, ..reader }));
        let updates = differentiate::adjoint(graph, root, one);
        let [value, fused] = [&[][..], &updates].map(|updates| {
            let mut kernel = Kernel::new(graph, reader);
            kernel.update(updates, true);
            let result = kernel.value(root);
            kernel.finish(&result)
        });
        let mut kernel = Kernel::new(graph, reader);
        kernel.update(&updates, false);
        let slopes = kernel.finish(&code!(__value));
        let seed = code!(let __value: f64 = if let ::core::option::Option::Some(__value) = __known #slopes else #fused;);
        let backward = self.backward(graph, &seed, reader);
        let curvature = self.curvature(graph, &updates, reader);
        let is_separable = curvature.is_some() && self.is_entrywise(graph, root);
        let curvature = curvature.unwrap_or_else(|| code!(f64::NAN));
        let split = self.split(graph, root, reader).unwrap_or_else(|| code!(f64::NAN));
        let (is_quadratic, captures, declared) =
            (graph.facts(root).degree <= Degree::Quadratic, self.captures(graph, root), self.buffers(graph));
        let keeps_symmetry = self.reads_only_diagonals(graph, root);
        let hessian::Product { reserved, declared: tangents, body: product } =
            hessian::product(graph, root, self, &images);
        let (verdicts, is_differenced) = (convexity::verdicts(graph, root), self.is_differenced(graph, root));
        code! {
            #reserved
            let (__is_convex, __is_fit): (bool, bool) = #verdicts;
            let __form = __rt::Form {
                is_quadratic: #is_quadratic, is_separable: #is_separable, keeps_symmetry: #keeps_symmetry,
                is_convex: __is_convex, is_fit: __is_fit, is_differenced: #is_differenced,
            };
            __assembly.program(__form, &[#(#lengths),*], { #captures move || {
                #captures
                #declared
                #tangents
                __rt::program(move |__pass| match __pass {
                    __rt::Pass::Lift(__at, __images) => {
                        let __x: &[f64] = __at.entries;
                        #lift
                        #(::core::mem::swap(&mut #buffers, &mut __images[#positions]);)*
                        0.0
                    }
                    __rt::Pass::Value(__x, __images) => __rt::vectorised(#[inline(always)] || { #forward #value }),
                    __rt::Pass::Gradient(__x, __images, __gradient, __known) => {
                        __rt::vectorised(#[inline(always)] || { #forward_for_gradient #backward __value })
                    }
                    __rt::Pass::Curvature(__x, __images, __gradient) => { #curvature }
                    __rt::Pass::Product(__x, __images, __direction, __kind, __gradient) => { #product 0.0 }
                    __rt::Pass::Split(__gradient) => { #split }
                })
            }});
        }
    }

    /// Whether a formula applies a user's atom or objective to the variables.
    fn is_differenced(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_atom = |id: FormulaId| {
            matches!(graph.formula(id), Formula::Unary(Unary::Atom(_), _)) && graph.facts(id).has_variables()
        };
        self.formulas(graph, root).any(is_atom)
            || self.varying.iter().any(|&id| matches!(graph.node(id).op, Op::Call(..)))
    }

    /// Whether a formula reads one variable, and only as the current entry of a sum.
    fn is_entrywise(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_indexed =
            |id: FormulaId| matches!(*graph.formula(id), Formula::At(node, ..) if is_varying(graph, node));
        self.variable_count == 1
            && self.computed(graph).next().is_none()
            && !graph.within(root).into_iter().any(is_indexed)
    }

    /// Whether a formula depends on no entry of a symmetric variable that is off its diagonal.
    fn reads_only_diagonals(&self, graph: &Graph, root: FormulaId) -> bool {
        let is_other = |id: NodeId| !(is_variable(graph, id) && graph.node(id).shape.is_symmetric());
        let formula_passes = |root: FormulaId| {
            graph.within(root).into_iter().all(|id| match graph.formula(id) {
                Formula::At(node, [row, column], _) => is_other(*node) || row.matches(column),
                Formula::Node(node) => is_other(*node),
                _ => true,
            })
        };
        let node_passes = |id: NodeId| match graph.node(id).op {
            Op::DiagonalOf(_) => true,
            Op::Map(formula) => formula_passes(formula),
            _ => graph.node(id).inputs.iter().copied().all(is_other),
        };
        formula_passes(root) && self.computed(graph).all(node_passes)
    }

    /// Adds the Hessian's diagonal to `__gradient`, for a formula of the variables and of their products with constants.
    fn curvature(&self, graph: &mut Graph, updates: &[Update], reader: Reader) -> Option<TokenStream> {
        let carry_back = |id: NodeId| {
            let Op::Product(left, right) = graph.node(id).op else { return None };
            let is_plain = !left.transposed
                && !right.transposed
                && !is_varying(graph, left.node)
                && is_variable(graph, right.node);
            let (sink, matrix, seed) =
                (names::adjoint(right.node), names::value(left.node), names::adjoint(id));
            is_plain.then(|| code!(__rt::add_squared_adjoint(&mut #sink[..], &#matrix, &#seed);))
        };
        let steps: TokenStream = self.computed(graph).map(carry_back).collect::<Option<_>>()?;
        if mixes_images(graph, updates) {
            return None;
        }
        let updates = differentiate::curvature(graph, updates)?;
        let mut kernel = Kernel::new(graph, reader);
        kernel.update(&updates, false);
        let added = self.with_adjoints(graph, &kernel.finish(&code!()), &steps);
        Some(code!(#added 0.0))
    }

    /// Adds V of the split gradient to `__gradient`, for a Poisson likelihood of an image of the variables.
    fn split(&self, graph: &mut Graph, root: FormulaId, reader: Reader) -> Option<TokenStream> {
        let total = terms::expected_total(graph, root).filter(|_| !reader.images.is_empty())?;
        let one = graph.number(1.0);
        let updates = differentiate::adjoint(graph, total, one);
        let mut kernel = Kernel::new(graph, reader);
        kernel.update(&updates, false);
        let seed = kernel.finish(&code!());
        let added = self.backward(graph, &seed, reader);
        Some(code!(#added 0.0))
    }

    /// A closure that answers the library's `Probe`s about an affine node.
    pub fn probe(&self, graph: &mut Graph, function: NodeId) -> TokenStream {
        let (value, adjoint, reader) = (names::value(function), names::adjoint(function), Reader::default());
        let (copy, seed) = if graph.node(function).shape.is_scalar() {
            (code!(__result[0] = #value;), code!(#adjoint = __seed[0];))
        } else {
            (code!(__result.copy_from_slice(&#value);), code!(#adjoint.copy_from_slice(__seed);))
        };
        let (forward, declared) =
            (Self::forward(graph, self.varying.iter().copied(), reader), self.buffers(graph));
        let backward = self.backward(graph, &seed, reader);
        code!({
            #declared
            let mut __probe = |__probe: __rt::Probe<'_>| match __probe {
                __rt::Probe::Value(__x, __result) => { #forward #copy }
                __rt::Probe::Adjoint(__seed, __gradient) => { #backward }
            };
            __assembly.constrain(__constraint, &mut __probe)?;
        })
    }
}
