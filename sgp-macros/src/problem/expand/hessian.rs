//! The pass that adds the Hessian's product with `__direction` to `__gradient`.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;

use super::kernel::Kernel;
use super::names::{self, Order, Reader};
use super::nodes;
use super::passes::Passes;
use crate::problem::graph::{FormulaId, Graph, NodeId, Op, closure};
use crate::problem::{differentiate, tangent};

/// The code of the pass.
#[derive(Default)]
pub struct Product {
    /// Counts its own buffers against the memory, while the problem is built.
    pub reserved: TokenStream,
    /// Declares those buffers, empty. It shares the gradient's others.
    pub declared: TokenStream,
    pub body: TokenStream,
}

/// The pass for the objective `root`, whose gradient has these passes and images.
pub fn product(graph: &mut Graph, root: FormulaId, gradient: &Passes, images: &[NodeId]) -> Product {
    let Some(slope) = tangent::slope(graph, root).filter(|slope| graph.facts(*slope).has_variables()) else {
        return Product::default();
    };
    let (reader, one) = (Reader { images, has_structure: false, order: Order::Hessian }, graph.number(1.0));
    let updates = differentiate::adjoint(graph, slope, one);
    let mut passes = Passes::new(graph, &graph.reads(slope), gradient.variable_count);
    passes.varying.retain(|&id| graph.node(id).facts.has_variables());

    // Only what the reverse sweep reads is computed, so a quadratic never looks at the point.
    let mut read = differentiate::reads(graph, &updates);
    read.extend(passes.varying.iter().flat_map(|&id| nodes::read_backward(graph, id)));
    let computed = computed_for(graph, read, images);
    let forward = Passes::forward(graph, computed.iter().copied(), reader);
    let mut kernel = Kernel::new(graph, reader);
    kernel.update(&updates, false);
    let seed = kernel.finish(&code!());
    let backward = passes.backward(graph, &seed, reader);

    let is_own = |id: &NodeId| !gradient.varying.contains(id);
    let values: BTreeSet<NodeId> = computed.into_iter().filter(is_own).collect();
    let adjoints: BTreeSet<NodeId> = passes.varying.into_iter().filter(is_own).collect();
    let workspaces = values.union(&adjoints).map(|&id| nodes::workspace(graph, id));
    let (buffers, lengths): (Vec<_>, Vec<_>) = (values.iter().map(|&id| (names::value(id), id)))
        .chain(adjoints.iter().map(|&id| (names::adjoint(id), id)))
        .filter(|(_, id)| !graph.node(*id).shape.is_scalar())
        .map(|(name, id)| (name, names::length(graph.node(id).shape)))
        .unzip();
    Product {
        reserved: code!(#(__assembly.context.reserve(#lengths, 1, 1.0)?;)*),
        declared: code!(#(let mut #buffers = ::std::vec::Vec::<f64>::new();)* #(#workspaces)*),
        body: code! {
            #(__rt::allocate(&mut #buffers, #lengths);)*
            let __is_gauss_newton: bool = __kind == __rt::Hessian::GaussNewton;
            __rt::vectorised(#[inline(always)] || { #forward #backward });
        },
    }
}

/// The nodes that must be computed before these can be read.
fn computed_for(graph: &Graph, read: Vec<NodeId>, images: &[NodeId]) -> BTreeSet<NodeId> {
    let is_given = |id: NodeId| {
        let node = graph.node(id);
        node.facts.is_constant()
            || images.contains(&id)
            || matches!(node.op, Op::Variable(_) | Op::Direction(_))
    };
    let mut all = closure(read, |id| match graph.node(id).op {
        _ if is_given(id) => Vec::new(),
        Op::Gradient(reduction) => vec![reduction],
        _ => graph.node(id).inputs.clone(),
    });
    all.retain(|&id| !is_given(id));
    all
}
