//! The code for one operation: its workspace, its value and its adjoint.

use proc_macro2::TokenStream;

use super::kernel::Kernel;
use super::names::{self, Order, Reader};
use crate::problem::differentiate::{self, Update};
use crate::problem::graph::{Domain, Factor, Formula, FormulaId, Graph, NodeId, Op};
use crate::text::local;

/// Declares a node's workspace, if it has one. A convolution's plan is already in `__plan`.
pub fn workspace(graph: &Graph, id: NodeId) -> TokenStream {
    let (name, scratch) = (names::workspace(id), code!(::std::vec::Vec::<f64>::new()));
    let value = match graph.node(id).op {
        _ if graph.node(id).owner != id => return code!(),
        Op::Gradient(reduction) if matches!(graph.node(reduction).op, Op::LogDet(_)) => {
            code!((#scratch, <__rt::Scratch as ::core::default::Default>::default()))
        }
        Op::Call(objective, input) => {
            let (objective, rows) = (names::tool(objective), rows(graph, input));
            code!(__rt::Callback::new(::core::clone::Clone::clone(&#objective), #rows))
        }
        Op::Product(..) => code!(<__rt::Scratch as ::core::default::Default>::default()),
        Op::LogDet(input) => {
            let n = names::size(graph.node(input).shape.sizes().0);
            code!(__rt::LogDet::new(#n))
        }
        Op::Apply(..) | Op::Convolve { .. } => {
            let tool = tool(graph, id);
            code!((::core::clone::Clone::clone(&#tool), #scratch))
        }
        _ => return code!(),
    };
    code!(let mut #name = #value;)
}

/// The function that a node applies, if it is a value at run time.
pub fn tool(graph: &Graph, id: NodeId) -> Option<syn::Ident> {
    match graph.node(id).op {
        Op::Apply(tool, _) | Op::Call(tool, _) => Some(names::tool(tool)),
        Op::Convolve { .. } => Some(local("plan", id.0)),
        _ => None,
    }
}

fn rows(graph: &Graph, id: NodeId) -> syn::Ident {
    names::size(graph.node(id).shape.sizes().0)
}

/// An expression for a scalar node, or statements that write an array node to `__out`.
pub fn forward(graph: &Graph, id: NodeId, reader: Reader) -> TokenStream {
    let (node, work) = (graph.node(id), names::workspace(graph.node(id).owner));
    let input = node.inputs.last().map(|&input| (reader.read(graph, input), rows(graph, input)));
    let (x, x_rows) = input.unzip();
    match node.op {
        Op::Map(formula) => {
            let mut kernel = Kernel::new(graph, reader);
            if node.shape.is_scalar() {
                let result = kernel.value(formula);
                return kernel.finish(&result);
            }
            kernel.repeat(&Domain::Entries(node.shape.sizes().0, node.shape.sizes().1), true, |body| {
                let (value, out) = (body.value(formula), body.entry(&local("out", 0), &code!(&mut __out)));
                body.push(code!(#out = #value;));
            });
            kernel.finish(&code!())
        }
        Op::Product(left, right) => {
            let (left, right) = (reader.operand(graph, left), reader.operand(graph, right));
            code!(__rt::multiply(__out, __rt::Onto::Zero, 1.0, #left, #right, &mut #work);)
        }
        Op::Transpose(_) => code!(__rt::transpose(__out, #x, #x_rows, false);),
        Op::Diagonal(_) => code!(__rt::clear(__out); __rt::add_to_diagonal(__out, #x);),
        Op::DiagonalOf(_) => code!(__rt::clear(__out); __rt::add_diagonal_of(__out, #x);),
        Op::LogDet(_) => code!(#work.value(#x)),
        Op::LogSumExp(_) => code!(__rt::log_sum_exp(#x)),
        Op::NormInf(_) => code!(__rt::norm_inf(#x)),
        Op::Call(..) => match reader.order {
            Order::Value => code!(#work.value(#x)),
            Order::Gradient => code!(#work.differentiate(#x, __known.is_some())),
            Order::Hessian => code!(#work.differentiate(#x, false)),
        },
        Op::Gradient(reduction) => {
            let added = add_gradient(graph, reduction, &code!(__out), &code!(1.0), reader);
            code!(__rt::clear(__out); #added)
        }
        Op::Convolve { .. } => code!(#work.0.filter(#x, __out, false);),
        Op::Apply(..) => {
            let rows = rows(graph, id);
            code!(__rt::apply(&mut #work.0, (#x, #x_rows), (__out, #rows));)
        }
        ref source => unreachable!("{source:?} is not computed from other nodes"),
    }
}

/// Statements that pass a node's adjoint on to its inputs.
pub fn backward(graph: &mut Graph, id: NodeId, reader: Reader) -> TokenStream {
    let (shape, seed, work) =
        (graph.node(id).shape, names::adjoint(id), names::workspace(graph.node(id).owner));
    if let Op::Map(formula) = graph.node(id).op {
        let updates = map_updates(graph, id, formula);
        let mut kernel = Kernel::new(graph, reader);
        if shape.is_scalar() {
            kernel.update(&updates, false);
        } else {
            kernel.repeat(&Domain::Entries(shape.sizes().0, shape.sizes().1), true, |body| {
                body.update(&updates, false)
            });
        }
        return kernel.finish(&code!());
    }
    let Some(&input) = graph.node(id).inputs.last() else { return code!() };
    let (x, x_rows, own_rows, sink) =
        (reader.read(graph, input), rows(graph, input), rows(graph, id), names::adjoint(input));
    let sink = code!(&mut #sink[..]);
    match graph.node(id).op {
        Op::Product(left, right) => product_adjoint(graph, id, left, right, reader),
        Op::Transpose(_) => code!(__rt::transpose(#sink, &#seed, #own_rows, true);),
        Op::Diagonal(_) => code!(__rt::add_diagonal_of(#sink, &#seed);),
        Op::DiagonalOf(_) => code!(__rt::add_to_diagonal(#sink, &#seed);),
        Op::LogDet(_) | Op::LogSumExp(_) | Op::Call(..) => {
            add_gradient(graph, id, &sink, &code!(#seed), reader)
        }
        // A Hessian is symmetric, so the adjoint of a gradient is a product with it.
        Op::Gradient(reduction) => {
            let (gradient, function) = (names::value(id), names::workspace(reduction));
            match graph.node(reduction).op {
                Op::LogDet(_) => {
                    code!(__rt::add_log_det_product(#sink, (&#gradient, #x_rows), &#seed, &mut #work);)
                }
                Op::LogSumExp(_) => code!(__rt::add_softmax_product(#sink, &#gradient, &#seed);),
                _ => code!(#function.add_hessian_product(#x, &#seed, 1.0, #sink);),
            }
        }
        Op::Convolve { .. } => code!(#work.0.filter(&#seed, #sink, true);),
        Op::Apply(..) => {
            code!(__rt::add_adjoint(&mut #work.0, (&#seed, #own_rows), (#sink, #x_rows), &mut #work.1);)
        }
        ref constant => unreachable!("{constant:?} never depends on a variable"),
    }
}

/// The nodes whose values or workspaces [`backward`] reads.
pub fn read_backward(graph: &mut Graph, id: NodeId) -> Vec<NodeId> {
    match graph.node(id).op {
        Op::Map(formula) => {
            let updates = map_updates(graph, id, formula);
            differentiate::reads(graph, &updates)
        }
        Op::Product(left, right) => [(left.node, right.node), (right.node, left.node)]
            .into_iter()
            .filter(|(side, _)| graph.node(*side).facts.has_variables())
            .map(|(_, other)| other)
            .collect(),
        Op::Gradient(reduction) if matches!(graph.node(reduction).op, Op::Call(..)) => {
            graph.node(id).inputs.clone()
        }
        Op::LogDet(_) | Op::LogSumExp(_) | Op::Call(..) | Op::Gradient(_) => vec![id],
        _ => Vec::new(),
    }
}

fn map_updates(graph: &mut Graph, id: NodeId, formula: FormulaId) -> Vec<Update> {
    let seed = graph.add(Formula::Adjoint(id));
    differentiate::adjoint(graph, formula, seed)
}

/// Adds a multiple of a reduction's gradient to `sink`. The reduction's value must have been computed.
fn add_gradient(
    graph: &Graph,
    id: NodeId,
    sink: &TokenStream,
    weight: &TokenStream,
    reader: Reader,
) -> TokenStream {
    let (value, work) = (names::value(id), names::workspace(id));
    if let Op::LogSumExp(input) = graph.node(id).op {
        let x = reader.read(graph, input);
        return code!(__rt::add_softmax(#sink, #weight, #x, #value););
    }
    code!(#work.add_gradient(#sink, #weight);)
}

/// For C = LR with adjoint S, L gets S Rᵀ and R gets Lᵀ S. A transposed side gets the transpose of that.
fn product_adjoint(graph: &Graph, id: NodeId, left: Factor, right: Factor, reader: Reader) -> TokenStream {
    let (seed, rows, work) = (names::adjoint(id), rows(graph, id), names::workspace(id));
    let (s, l, r) = (
        code!(__rt::Operand::dense(&#seed, #rows)),
        reader.operand(graph, left),
        reader.operand(graph, right),
    );
    let to_left = if left.transposed { code!(#r, #s.t()) } else { code!(#s, #r.t()) };
    let to_right = if right.transposed { code!(#s.t(), #l) } else { code!(#l.t(), #s) };
    let sides = [(left.node, to_left), (right.node, to_right)].into_iter();
    let varying = sides.filter(|(node, _)| graph.node(*node).facts.has_variables());
    let (sinks, operands): (Vec<_>, Vec<_>) =
        varying.map(|(node, operands)| (names::adjoint(node), operands)).unzip();
    code!(#(__rt::multiply(&mut #sinks[..], __rt::Onto::Output, 1.0, #operands, &mut #work);)*)
}
