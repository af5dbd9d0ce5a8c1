//! Where generated code keeps each thing.

use proc_macro2::{Literal, TokenStream};
use syn::Ident;

use crate::problem::graph::{Factor, Graph, NodeId, Op, Shape, Size};
use crate::problem::size::Whole;
use crate::problem::tree::Operator;
use crate::text::local;

/// A node's value: an `f64`, an `Array` for a constant, or else a buffer.
pub fn value(node: NodeId) -> Ident {
    local("value", node.0)
}

/// Where a Rust block's value is kept once it has run.
pub fn memo(node: NodeId) -> Ident {
    local("memo", node.0)
}

/// A node's adjoint: an `f64`, or a buffer.
pub fn adjoint(node: NodeId) -> Ident {
    local("adjoint", node.0)
}

/// A node's scratch space, or its clone of the user's function.
pub fn workspace(node: NodeId) -> Ident {
    local("work", node.0)
}

/// The user's atom, operator or objective.
pub fn tool(index: usize) -> Ident {
    local("tool", index)
}

/// A variable's `Block`.
pub fn block(variable: usize) -> Ident {
    local("block", variable)
}

pub fn size(size: Size) -> Ident {
    local("size", size.0)
}

pub fn length(shape: Shape) -> TokenStream {
    let (rows, columns) = (size(shape.sizes().0), size(shape.sizes().1));
    code!((#rows * #columns))
}

/// The library's `Shape`.
pub fn shape(shape: Shape) -> TokenStream {
    let (rows, columns) = (size(shape.sizes().0), size(shape.sizes().1));
    if shape.is_symmetric() {
        code!(__rt::Shape::symmetric(#rows))
    } else {
        code!(__rt::Shape::matrix(#rows, #columns))
    }
}

/// The library's `Shape`, and the numbers of its two sizes, by which labels are matched.
pub fn layout(declared: Shape) -> TokenStream {
    let (shape, (Size(rows), Size(columns))) = (shape(declared), declared.sizes());
    code!((#shape, [#rows, #columns]))
}

pub fn number(value: f64) -> TokenStream {
    match value {
        _ if value.is_nan() => code!(f64::NAN),
        f64::INFINITY => code!(f64::INFINITY),
        f64::NEG_INFINITY => code!(f64::NEG_INFINITY),
        _ => {
            let literal = Literal::f64_suffixed(value);
            code!((#literal))
        }
    }
}

/// An index as an `isize`. It wraps instead of panicking, and the check of indices refuses the result.
pub fn index(whole: &Whole) -> TokenStream {
    match whole {
        Whole::Number(number) => code!((#number as isize)),
        Whole::Name(name) => code!((#name as isize)),
        Whole::Counter(counter) => {
            let counter = local("index", *counter);
            code!(#counter)
        }
        Whole::Binary(operator, left, right) => {
            let (left, right) = (index(left), index(right));
            match operator {
                Operator::Add => code!(isize::wrapping_add(#left, #right)),
                Operator::Subtract => code!(isize::wrapping_sub(#left, #right)),
                Operator::Divide => code!(__rt::quotient(#left, #right)),
                Operator::Remainder => code!(__rt::remainder(#left, #right)),
                Operator::Multiply | Operator::Power => code!(isize::wrapping_mul(#left, #right)),
            }
        }
    }
}

/// A size as an `f64`, which cannot overflow before it is checked.
pub fn real_size(whole: &Whole) -> TokenStream {
    let Whole::Binary(operator, left, right) = whole else {
        return if let Whole::Name(name) = whole {
            code!((#name as f64))
        } else {
            number(whole.literal().unwrap_or(0) as f64)
        };
    };
    let (left, right) = (real_size(left), real_size(right));
    match operator {
        Operator::Add => code!((#left + #right)),
        Operator::Subtract => code!((#left - #right)),
        Operator::Divide => code!(f64::div_euclid(#left, #right)),
        Operator::Remainder => code!(f64::rem_euclid(#left, #right)),
        Operator::Multiply | Operator::Power => code!((#left * #right)),
    }
}

/// The highest derivative that a pass computes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Order {
    #[default]
    Value,
    Gradient,
    Hessian,
}

/// How nodes are read in one pass, where `__x` holds the variables.
#[derive(Clone, Copy, Default)]
pub struct Reader<'a> {
    /// The nodes that are in `__images`, in order.
    pub images: &'a [NodeId],
    /// Whether `__at` knows the structure of the variables.
    pub has_structure: bool,
    pub order: Order,
}

impl Reader<'_> {
    /// An `f64` for a scalar, and a slice for an array.
    pub fn read(self, graph: &Graph, id: NodeId) -> TokenStream {
        let (node, name) = (graph.node(id), value(id));
        match (&node.op, node.shape.is_scalar(), self.images.iter().position(|image| *image == id)) {
            (Op::Variable(variable) | Op::Direction(variable), is_scalar, _) => {
                let all = if let Op::Variable(_) = node.op { code!(__x) } else { code!(__direction) };
                let block = block(*variable);
                if is_scalar { code!(#all[#block.offset]) } else { code!((&#all[#block.range()])) }
            }
            (_, true, _) => code!(#name),
            (_, _, Some(image)) => code!((&__images[#image][..])),
            _ if node.facts.is_constant() => code!(#name.entries()),
            _ => code!((&#name[..])),
        }
    }

    /// The library's `Operand`.
    pub fn operand(self, graph: &Graph, Factor { node: id, transposed }: Factor) -> TokenStream {
        let (node, name) = (graph.node(id), value(id));
        let plain = match node.op {
            Op::Variable(variable) if self.has_structure => {
                let block = block(variable);
                code!(__at.operand(#block))
            }
            _ if node.facts.is_constant() => code!(__rt::operand(&#name)),
            _ => {
                let (entries, rows) = (self.read(graph, id), size(node.shape.sizes().0));
                code!(__rt::Operand::dense(#entries, #rows))
            }
        };
        if transposed { code!(#plain.t()) } else { plain }
    }
}
