//! Constants, and the Rust blocks that compute some of them.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote_spanned;
use sgp_lang::Block;
use sgp_lang::atoms::Function;
use sgp_lang::graph::{NodeId, Op, Shape, Size};
use sgp_lang::plan::{Action, Constant, Key};
use syn::Ident;
use syn::spanned::Spanned;

use super::names::{self, Reader};
use super::{Writer, passes};
use crate::names::variant;

impl Writer<'_> {
    /// A Rust block, with the names that it mentions bound, passed through `function`.
    pub fn block(self, block: usize, function: &TokenStream) -> TokenStream {
        let Block { tokens, uses } = &self.tokens.blocks[block];
        let bind = |(name, id): &(Ident, NodeId)| {
            let value = names::value(*id);
            match self.shape_of(*id) {
                Shape::Scalar => code!(let #name: f64 = #value;),
                _ if self.tokens.sparse.contains(id) => code!(let #name = &__rt::Array::from(&#value);),
                shape if shape.sizes().1 == Size::ONE => {
                    code!(let #name = &__rt::DVector::from_column_slice(#value.entries());)
                }
                _ => code!(__assembly.context.reserve_dense(&#value)?; let #name = #value.dense();),
            }
        };
        let at_block = |mut token: TokenTree| {
            token.set_span(token.span().located_at(tokens.span()));
            token
        };
        let function: TokenStream = function.clone().into_iter().map(at_block).collect();
        let (bindings, call) = (uses.iter().map(bind), quote_spanned!(tokens.span()=> #function(#tokens)));
        code!({ #(#bindings)* let __result = #call; __result })
    }

    /// A constant as an `Array`.
    pub fn array(self, id: NodeId) -> TokenStream {
        let value = names::value(id);
        if self.shape_of(id).is_scalar() {
            code!(__rt::Array::from(#value))
        } else {
            code!(__rt::Array::from(&#value))
        }
    }

    pub fn memos(self) -> TokenStream {
        let declare = |&id: &NodeId| {
            let (memo, value) = (
                names::memo(id),
                if self.shape_of(id).is_scalar() { code!(f64) } else { code!(__rt::Array) },
            );
            code!(let #memo = ::std::sync::OnceLock::<#value>::new();)
        };
        self.plan.memos.iter().map(declare).collect()
    }

    pub fn constant(self, id: NodeId, constant: &Constant) -> TokenStream {
        let shape = self.shape_of(id);
        let ([rows, columns], number) =
            (names::sizes(shape), shape.is_scalar().then(|| code!(.entries()[0])));
        match constant {
            Constant::Name(name) => {
                let name = self.ident(name);
                quote_spanned!(name.span()=> __rt::Real::real(&#name))
            }
            Constant::Literal(literal) => {
                let entries = self.graph.literals[*literal].iter().copied().map(names::number);
                code!(__rt::computed(#rows, #columns, |__out| __out.copy_from_slice(&[#(#entries),*])))
            }
            Constant::Solved(index) => code!(__rt::Array::from(&__assembly.solution[#index])#number),
            Constant::Block(block) => {
                let value = self
                    .block(*block, &if shape.is_scalar() { code!(__rt::real) } else { code!(__rt::array) });
                if !self.plan.memos.contains(&id) {
                    return value;
                }
                let memo = names::memo(id);
                code!(::core::clone::Clone::clone(match #memo.get() {
                    ::core::option::Option::Some(__value) => __value,
                    ::core::option::Option::None => {
                        let __value = #value;
                        #memo.get_or_init(|| __value)
                    }
                }))
            }
            Constant::Conform(name, input) => {
                let (input, layout) = (names::value(*input), names::layout(shape));
                code!(__assembly.context.conform(#name, &#input, #layout, true)?)
            }
            Constant::Draw { is_normal, stream, arguments } => {
                let ([a, b], shape) = (arguments.map(names::value), names::shape(shape));
                code!(__assembly.context.draw(#stream, #shape, #is_normal, [#a, #b])?#number)
            }
            Constant::Filled(scalar) => {
                let value = names::value(*scalar);
                code!(__rt::Array::filled(#rows, #columns, #value))
            }
            Constant::Computed(action, key) => {
                let (work, scratch) =
                    (Reader::plain(self).work(action), matches!(action, Action::Multiply { .. }));
                let scratch = scratch.then(|| passes::scratch(id));
                let value = if shape.is_scalar() {
                    work
                } else {
                    code!(__rt::computed(#rows, #columns, |__out| { #scratch #work; }))
                };
                let key = key.as_ref().map(|key| self.key(id.0, key));
                key.map_or(value.clone(), |key| code!(__assembly.context.kept(#key, || #value)))
            }
        }
    }

    pub fn key(self, slot: usize, Key { nodes, names }: &Key) -> TokenStream {
        let (numbers, arrays): (Vec<NodeId>, Vec<NodeId>) =
            nodes.iter().partition(|&&id| self.shape_of(id).is_scalar());
        let [numbers, arrays] = [numbers, arrays].map(|nodes| nodes.into_iter().map(names::value));
        let names = names.iter().map(|name| self.ident(name));
        code!((#slot, &[#(#numbers,)* #(#names as f64,)*][..], &[#(&#arrays),*][..]))
    }

    /// Declares the `Operation` that a node applies.
    pub fn operation(self, id: NodeId) -> TokenStream {
        let Op::Apply(function, input) = &self.graph.node(id).op else { return code!() };
        let (name, [from, to]) =
            (names::workspace(id), [*input, id].map(|id| names::shape(self.shape_of(id))));
        let cloned = |tool: &usize| {
            let tool = names::tool(*tool);
            code!(::core::clone::Clone::clone(&#tool))
        };
        let made = match function {
            Function::Kernel(kernel, corner) => {
                let (kernel, corner) = (variant(kernel), corner.iter().map(|whole| self.index(whole)));
                code!(kernel({ use __rt::Lines::*; __rt::Kernel::#kernel }, [#from, #to], [#(#corner),*]))
            }
            Function::Convolve(constants) => {
                let [kernel, mirrored] = constants.map(names::value);
                code!(convolution(&#kernel, #mirrored, #from)?)
            }
            Function::Operator(tool) => {
                let tool = cloned(tool);
                code!(operator(#tool, [#from, #to]))
            }
            Function::Objective(tool) => {
                let tool = cloned(tool);
                code!(objective(#tool, #from))
            }
            Function::Penalty(atom, lines) => {
                let (atom, lines) = (self.atom(*atom), variant(lines));
                code!(penalty(#atom, __rt::Lines::#lines, #from))
            }
        };
        code!(let mut #name = __rt::Operation::#made;)
    }
}
