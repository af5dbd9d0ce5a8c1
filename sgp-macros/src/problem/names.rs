//! Where generated code keeps each thing.

use proc_macro2::{Literal, Span, TokenStream};
use sgp_lang::graph::{NodeId, Op, Shape, Size};
use sgp_lang::names::plain;
use sgp_lang::plan::{Operand, Place};
use sgp_lang::size::Whole;
use sgp_lang::tree::Operator;
use syn::Ident;

use super::Writer;
use crate::names::local;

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

pub fn place(place: Place) -> Ident {
    match place {
        Place::Value(node) => value(node),
        Place::Adjoint(node) => adjoint(node),
    }
}

/// A node's `Operation`, or the scratch space of its product.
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

pub fn counter(counter: usize) -> Ident {
    local("index", counter)
}

pub fn size(size: Size) -> Ident {
    local("size", size.0)
}

pub fn sizes(shape: Shape) -> [Ident; 2] {
    [size(shape.sizes().0), size(shape.sizes().1)]
}

pub fn length(shape: Shape) -> TokenStream {
    let [rows, columns] = sizes(shape);
    code!((#rows * #columns))
}

/// The library's `Shape`.
pub fn shape(shape: Shape) -> TokenStream {
    let [rows, columns] = sizes(shape);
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

impl Writer<'_> {
    /// A user's name, with the hygiene of its declaration.
    pub fn ident(self, name: &str) -> Ident {
        let declared = self.tokens.names.iter().find(|ident| plain(ident) == name);
        declared.cloned().unwrap_or_else(|| Ident::new(name, Span::call_site()))
    }

    pub fn shape_of(self, node: NodeId) -> Shape {
        self.graph.node(node).shape
    }

    /// An index as an `isize`. It wraps instead of panicking, and the check of indices refuses the result.
    pub fn index(self, whole: &Whole) -> TokenStream {
        match whole {
            Whole::Number(number) => code!((#number as isize)),
            Whole::Name(name) => {
                let name = self.ident(name);
                code!((#name as isize))
            }
            Whole::Counter(number) => {
                let name = counter(*number);
                code!(#name)
            }
            Whole::Binary(operator, left, right) => {
                let (left, right) = (self.index(left), self.index(right));
                match operator {
                    Operator::Add => code!(isize::wrapping_add(#left, #right)),
                    Operator::Subtract => code!(isize::wrapping_sub(#left, #right)),
                    Operator::Multiply => code!(isize::wrapping_mul(#left, #right)),
                    Operator::Divide => code!(__rt::quotient(#left, #right)),
                    Operator::Remainder => code!(__rt::remainder(#left, #right)),
                }
            }
        }
    }

    /// A size as an `f64`, which cannot overflow before it is checked.
    pub fn real_size(self, whole: &Whole) -> TokenStream {
        match whole {
            Whole::Name(name) => {
                let name = self.ident(name);
                code!((#name as f64))
            }
            Whole::Binary(operator, left, right) => {
                let (left, right) = (self.real_size(left), self.real_size(right));
                match operator {
                    Operator::Add => code!((#left + #right)),
                    Operator::Subtract => code!((#left - #right)),
                    Operator::Multiply => code!((#left * #right)),
                    Operator::Divide => code!(f64::div_euclid(#left, #right)),
                    Operator::Remainder => code!(f64::rem_euclid(#left, #right)),
                }
            }
            _ => number(whole.literal().unwrap_or(0) as f64),
        }
    }
}

/// How nodes are read in one pass, where `__x` holds the variables.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub writer: Writer<'a>,
    /// The nodes that are in `__images`, in order.
    pub images: &'a [NodeId],
    pub placeholders: &'a [(usize, Shape)],
    /// Whether `__at` knows the structure of the variables.
    pub has_structure: bool,
}

impl<'a> Reader<'a> {
    pub fn plain(writer: Writer<'a>) -> Self {
        Self { writer, images: &[], placeholders: &[], has_structure: false }
    }

    /// An `f64` for a scalar, and a slice for an array.
    pub fn read(self, id: NodeId) -> TokenStream {
        let (node, name) = (self.writer.graph.node(id), value(id));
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

    /// A slice, even for a scalar.
    pub fn slice(self, at: Place) -> TokenStream {
        let (name, is_scalar) = (place(at), self.writer.shape_of(at.node()).is_scalar());
        match at {
            _ if is_scalar => code!(&[#name]),
            Place::Value(node) => self.read(node),
            Place::Adjoint(_) => code!((&#name[..])),
        }
    }

    /// The library's `Operand`.
    pub fn operand(self, Operand { place, transposed }: Operand) -> TokenStream {
        let (node, name) = (self.writer.graph.node(place.node()), value(place.node()));
        let plain = match (place, &node.op) {
            (Place::Value(_), Op::Variable(variable)) if self.has_structure => {
                let block = block(*variable);
                code!(__at.operand(#block))
            }
            _ if node.facts.is_constant() => code!(__rt::operand(&#name)),
            _ => {
                let (entries, rows) = (self.slice(place), size(node.shape.sizes().0));
                code!(__rt::Operand::dense(#entries, #rows))
            }
        };
        if transposed { code!(#plain.t()) } else { plain }
    }
}
