//! Writes the code. Generated names start with `__`, and `__rt` is the library's hidden module.

mod api;
mod convexity;
mod define;
mod hessian;
mod inputs;
mod kernel;
mod names;
mod nodes;
mod passes;
mod report;
mod usage;

use proc_macro2::TokenStream;
use syn::Result;

use super::program::{Program, Step};
use super::tree::{Declaration, Finding, Problem, ShapeKind};
use crate::about::{about, allow_lints, optional};
use crate::text::{plain, registered_name};

pub fn expand(problem: &Problem, checked: Result<Program>) -> Result<TokenStream> {
    let (library, allow, name) = (&problem.library, allow_lints(), registered_name(&problem.name));
    let (types, methods) = api::expand(problem, &name)?;
    let data: Vec<_> =
        problem.data().map(|data| declared(data, &fallback(data, checked.as_ref().ok()))).collect();
    let variables: Vec<_> = problem.variables().map(|variable| declared(variable, &code!(None))).collect();
    let [figures, outputs]: [Vec<_>; 2] = [false, true].map(|is_output| {
        problem.findings().filter(|finding| finding.is_output == is_output).map(reported).collect()
    });
    let about = about(&name, &problem.doc, &problem.parameters, [&data, &variables, &figures, &outputs]);
    let body = checked.map_or_else(
        |mistake| {
            let mistake = mistake.into_compile_error();
            code!(#mistake loop {})
        },
        |program| define::expand(problem, program),
    );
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

fn declared(declaration: &Declaration, fallback: &TokenStream) -> TokenStream {
    let Declaration { name, doc, shape, is_optional, weights, .. } = declaration;
    let weights = optional(weights.as_ref().map(plain));
    let (name, source) = (plain(name), &shape.source);
    let gaps = match shape.kind {
        ShapeKind::Table => code!(Kept),
        ShapeKind::Symmetric => code!(Mirrored),
        _ => code!(Refused),
    };
    code!(__rt::ArrayInfo {
        name: #name, doc: #doc, shape: #source, fallback: __rt::Fallback::#fallback,
        is_optional: #is_optional, gaps: __rt::Gaps::#gaps, weights: #weights,
    })
}

fn reported(Finding { name, doc, .. }: &Finding) -> TokenStream {
    let name = plain(name);
    code!(__rt::ArrayInfo {
        name: #name, doc: #doc, shape: "", fallback: __rt::Fallback::None,
        is_optional: false, gaps: __rt::Gaps::Refused, weights: ::core::option::Option::None,
    })
}

fn fallback(data: &Declaration, program: Option<&Program>) -> TokenStream {
    let is_generated = data.is_optional
        || program.is_some_and(|program| {
            program.steps.iter().any(|step| {
                let (name, fallback) = match step {
                    Step::Data { name, fallback, .. } => (name.clone(), fallback),
                    Step::Input { name, fallback, .. } => (plain(name), fallback),
                    _ => return false,
                };
                name == plain(&data.name)
                    && fallback.is_some_and(|node| program.graph.node(node).facts.is_random)
            })
        });
    match &data.value {
        None => code!(None),
        Some(_) if is_generated => code!(Generated),
        Some((_, source)) => code!(Default(#source)),
    }
}
