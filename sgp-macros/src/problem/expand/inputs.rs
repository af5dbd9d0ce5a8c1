//! The code that takes in a problem's parameters and data.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use syn::{ExprRange, Ident};

use super::define::Definition;
use super::names;
use crate::parameter::as_real;
use crate::problem::graph::{Graph, NodeId, Shape};
use crate::problem::program::DataSize;
use crate::problem::size::Whole;
use crate::problem::tree::Problem;
use crate::text::plain;

/// Binds the sizes that come from the data, then the parameters, some of which may serve only some variables' sets.
pub fn parameters(
    problem: &Problem,
    data_sizes: &[DataSize],
    graph: &Graph,
    only_in_sets: &[Option<BTreeSet<usize>>],
) -> TokenStream {
    let from_data = |size: &DataSize, kind: &TokenStream| {
        let (name, data) = (plain(&size.name), size.uses.iter().map(|(data, _)| data));
        let axes = size.uses.iter().map(|(_, axis)| Ident::new(axis, Span::call_site()));
        code!(__assembly.size::<#kind>(#name, &[#((#data, __rt::Axis::#axes)),*])?)
    };
    let mut code = TokenStream::new();
    for size in data_sizes
        .iter()
        .filter(|size| problem.parameters.iter().all(|other| plain(&other.name) != plain(&size.name)))
    {
        let (name, text, first, given) =
            (&size.name, plain(&size.name), &size.uses[0].0, from_data(size, &code!(usize)));
        code.extend(
            code!(let #name: usize = #given.ok_or_else(|| __rt::Assembly::unknown_size(#text, #first))?;),
        );
    }
    for (parameter, variables) in problem.parameters.iter().zip(only_in_sets) {
        let (name, text) = (&parameter.name, plain(&parameter.name));
        let size = data_sizes.iter().find(|size| plain(&size.name) == text);
        let given = size.map_or_else(
            || parameter.lookup(&code!(__assembly.args())),
            |size| from_data(size, &parameter.stored_type()),
        );
        let given = match parameter.example.as_ref().map(|example| parameter.value_of(example)) {
            Some(example) => code!(#given.or_else(|| __assembly.is_example.then(|| #example))),
            None => given,
        };
        let (resolved, shown) = (parameter.resolve(&given), parameter.shown(&code!(&#name)));
        let (bound, stored) = (code!(#resolved __assembly.note(#text, #shown);), parameter.stored_type());
        code.extend(match variables.as_ref().map(BTreeSet::iter) {
            Some(variables) => code! {
                let #name: #stored = match __assembly.stand_in(#text, &[#(#variables),*])? {
                    ::core::option::Option::Some(__unused) => __unused,
                    ::core::option::Option::None => { #bound #name }
                };
            },
            None => bound,
        });
        code.extend(parameter.is_borrowed().then(|| code!(let #name: &str = &#name;)));
        // Checked at once, a size cannot overflow in the defaults that follow.
        code.extend(
            graph
                .sizes
                .contains(&Whole::Name(name.clone()))
                .then(|| code!(__rt::Assembly::dimension(#text, #name as f64)?;)),
        );
    }
    code
}

/// An `Array` from the `Option` in `__given`, checked against its shape, if it is no table, and its range.
fn checked(
    name: &str,
    shape: Option<Shape>,
    range: Option<&ExprRange>,
    may_be_infinite: bool,
) -> TokenStream {
    let array = match shape.map(names::layout) {
        Some(layout) => code!(__assembly.data(#name, __given, #layout, #may_be_infinite)?),
        None => code!(__assembly.table(#name, __given)?),
    };
    let check = range.map(|ExprRange { start, limits, end, .. }| {
        let [start, end] = [start, end].map(|end| end.as_deref().map(as_real));
        code!(__rt::check_entries(#name, &__array, #start #limits #end)?;)
    });
    code!({ let __array = #array; #check __array })
}

impl Definition {
    /// An `Option` of the array that was given under this name, or else of its fallback if a condition holds.
    pub fn given_or(&mut self, name: &str, fallback: Option<NodeId>, condition: &TokenStream) -> TokenStream {
        let Some(fallback) = fallback else { return code!(__assembly.given(#name)) };
        let (inner, array) = self.scoped(|this| this.array(fallback));
        code!(match __assembly.given(#name) {
            ::core::option::Option::None if #condition => { #inner ::core::option::Option::Some(#array) }
            __given => __given,
        })
    }

    /// Binds data that formulas can use.
    pub fn data(
        &mut self,
        node: NodeId,
        (name, fallback, range): (&str, Option<NodeId>, Option<&ExprRange>),
        may_be_infinite: bool,
    ) -> TokenStream {
        let (value, shape) = (names::value(node), self.graph.node(node).shape);
        let (given, array) =
            (self.given_or(name, fallback, &code!(true)), checked(name, Some(shape), range, may_be_infinite));
        let number = shape.is_scalar().then(|| code!(.entries()[0]));
        self.ready.insert(node);
        code!(let #value = { let __given = #given; (#array)#number };)
    }

    /// Binds a table, or optional data, for Rust blocks.
    pub fn input(
        &mut self,
        name: &Ident,
        (shape, is_optional): (Option<Shape>, bool),
        fallback: Option<NodeId>,
        range: Option<&ExprRange>,
    ) -> TokenStream {
        let given = self.given_or(&plain(name), fallback, &code!(!#is_optional || __assembly.is_example));
        let mut array = checked(&plain(name), shape, range, false);
        if is_optional {
            array = code!(if __given.is_some() { ::core::option::Option::Some(#array) } else { ::core::option::Option::None });
        }
        code!(let #name = { let __given = #given; #array };)
    }
}
