//! `problem!`: writes Rust from the plan that `sgp_lang` makes. Generated names start with `__`, and `__rt` is the
//! library's hidden module.

mod api;
mod constants;
mod inputs;
mod kernel;
mod names;
mod passes;
mod sets;
mod steps;
mod terms;

use proc_macro2::{TokenStream, TokenTree};
use sgp_lang::Tokens;
use sgp_lang::graph::Graph;
use sgp_lang::interface::{ArrayInfo, Fallback, Interface};
use sgp_lang::plan::Plan;
use sgp_lang::tree::{Dialect, Problem};
use syn::Result;
use syn::parse::{ParseStream, Parser};

use crate::about::{about, allow_lints, optional};
use crate::names::variant;

/// All that code is written from.
#[derive(Clone, Copy)]
struct Writer<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    graph: &'a Graph,
    tokens: &'a Tokens,
}

/// After a mistake in the body, the types are still declared, so that their uses add no errors of their own.
pub fn compile(input: TokenStream) -> Result<TokenStream> {
    let read = |input: ParseStream| {
        Ok((input.parse::<TokenTree>()?, sgp_lang::parse::named(input, Dialect::Macro)?))
    };
    let (library, problem) = read.parse2(input)?;
    let (interface, body) = match sgp_lang::compile(&problem) {
        Ok((plan, tokens)) => {
            let writer = Writer { problem: &problem, plan: &plan, graph: &plan.graph, tokens: &tokens };
            (plan.interface.clone(), writer.definition())
        }
        Err(mistake) => {
            let mistake = mistake.into_compile_error();
            (Interface::new(&problem, &Default::default()), code!(#mistake loop {}))
        }
    };
    let Interface { name, doc, data, variables, figures, outputs, constraints, .. } = &interface;
    let (allow, (types, methods)) = (allow_lints(), api::expand(&problem, &library, name)?);
    let lists: [Vec<_>; 5] =
        [data, variables, figures, outputs, constraints].map(|list| list.iter().map(array_info).collect());
    let about = about(name, doc, &problem.parameters, lists.each_ref().map(Vec::as_slice));
    Ok(code! {
        #types

        #allow
        const _: () = {
            use #library::__private as __rt;

            #about

            fn __define(__inputs: &__rt::Inputs) -> ::core::result::Result<__rt::Model, __rt::Error> {
                __inputs.build(|__inputs| { #body })
            }

            __rt::inventory::submit!(__rt::Entry::<__rt::Model, __rt::Inputs> { about: &__ABOUT, make: __define });

            #methods
        };
    })
}

fn array_info(
    ArrayInfo { name, doc, shape, fallback, is_optional, omits_default, gaps, weights, set_inputs }: &ArrayInfo,
) -> TokenStream {
    let fallback = match fallback {
        Fallback::Default(source) => code!(Default(#source)),
        other => variant(other),
    };
    let (gaps, weights) = (variant(gaps), optional(weights.as_ref()));
    let set_inputs = optional(set_inputs.as_ref().map(|names| code!(&[#(#names),*])));
    code!(__rt::ArrayInfo {
        name: #name, doc: #doc, shape: #shape, fallback: __rt::Fallback::#fallback,
        is_optional: #is_optional, omits_default: #omits_default,
        gaps: __rt::Gaps::#gaps, weights: #weights, set_inputs: #set_inputs,
    })
}
