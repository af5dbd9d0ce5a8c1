//! Writes the code. Generated names start with `__`, and `__rt` is the library's hidden module.

mod api;
mod define;
mod kernel;
mod names;
mod nodes;
mod passes;
mod usage;

use proc_macro2::TokenStream;
use syn::Result;

use super::program::{Program, Step};
use super::tree::{Declaration, Problem};
use crate::about::{about, allow_lints};
use crate::text::plain;

pub fn expand(problem: &Problem, checked: Result<Program>) -> Result<TokenStream> {
    let (library, allow, name) =
        (&problem.library, allow_lints(), plain(&problem.name).to_lowercase().replace('_', "-"));
    let (types, methods) = api::expand(problem, &name)?;
    let data: Vec<_> =
        problem.data().map(|data| info(data, &fallback(data, checked.as_ref().ok()))).collect();
    let variables: Vec<_> = problem.variables().map(|variable| info(variable, &code!(None))).collect();
    let about = about(&name, &problem.doc, &problem.parameters, &data, &variables);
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

fn info(declaration: &Declaration, fallback: &TokenStream) -> TokenStream {
    let (name, doc, shape) = (plain(&declaration.name), &declaration.doc, &declaration.shape.source);
    code!(__rt::ArrayInfo { name: #name, doc: #doc, shape: #shape, fallback: __rt::Fallback::#fallback })
}

fn fallback(data: &Declaration, program: Option<&Program>) -> TokenStream {
    let is_generated = program.is_some_and(|program| {
        program.steps.iter().any(|step| {
            matches!(step, Step::Data { name, fallback: Some(node), .. }
                if *name == plain(&data.name) && program.graph.node(*node).facts.is_random)
        })
    });
    match &data.value {
        None => code!(None),
        Some(_) if is_generated => code!(Generated),
        Some((_, source)) => code!(Default(#source)),
    }
}
