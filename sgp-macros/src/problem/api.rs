//! The problem's struct, its builder and its typed solution.

use proc_macro2::{TokenStream, TokenTree};
use quote::format_ident;
use sgp_lang::names::{plain, type_name};
use sgp_lang::tree::{Problem, ShapeKind};
use syn::Result;

use crate::about::allow_lints;
use crate::names::{doc_or, method_name};
use crate::parameter::Code;

/// The types, and their methods, which expect `__rt` and `__define` in scope.
pub fn expand(problem: &Problem, library: &TokenTree, name: &str) -> Result<(TokenStream, TokenStream)> {
    let allow = allow_lints();
    let [main, builder, solution] =
        ["", "Builder", "Solution"].map(|suffix| type_name(&problem.name, suffix));
    let (main, builder, solution) = (main?, builder?, solution?);
    let doc = doc_or(&problem.doc, format!("The problem `{name}`."));
    let (builder_doc, solution_doc) =
        (format!("Builds a [`{main}`]."), format!("The variables of a [`{main}`]."));

    let (mut fields, mut values, mut arrays, mut seen) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for variable in problem.variables() {
        let (field, doc) = (&variable.name, doc_or(&variable.doc, format!("`{}`.", variable.shape.source)));
        let (kind, convert) = match variable.shape.kind {
            ShapeKind::Scalar => (code!(f64), code!(into_scalar)),
            ShapeKind::Vector => (code!(#library::nalgebra::DVector<f64>), code!(into_vector)),
            _ => (code!(#library::nalgebra::DMatrix<f64>), code!(into_matrix)),
        };
        if is_first(&mut seen, plain(field)) {
            fields.push(code!(#[doc = #doc] pub #field: #kind));
            values.push(code!(#field: __rt::#convert(__values.next())));
            arrays.push(code!(__rt::Array::from(::core::clone::Clone::clone(&__solution.#field))));
        }
    }
    let types = code! {
        #[doc = #doc]
        #[derive(::core::fmt::Debug, ::core::clone::Clone)]
        #allow
        pub struct #main(#library::Model);

        #[doc = #builder_doc]
        #[derive(::core::fmt::Debug, ::core::clone::Clone)]
        #[must_use]
        #allow
        pub struct #builder(#library::__private::Inputs);

        #[doc = #solution_doc]
        #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
        #[non_exhaustive]
        #allow
        pub struct #solution { #(#fields),* }
    };

    let setters = setters(problem);
    let methods = code! {
        impl #main {
            /// Starts with no data, and every parameter at its default.
            pub fn builder() -> #builder {
                #builder(::core::default::Default::default())
            }

            /// The figures and the outputs that the problem reports for a solution.
            pub fn summary(&self, __solution: &#solution) -> ::core::result::Result<__rt::Summary, __rt::Error> {
                self.0.summary(&[#(#arrays),*])
            }
        }

        impl #builder {
            #(#setters)*

            /// Seeds whatever is generated at random. The default is 0.
            pub fn seed(mut self, __seed: u64) -> Self {
                self.0.seed = __seed;
                self
            }

            /// Checks the parameters and the data.
            pub fn build(self) -> ::core::result::Result<#main, __rt::Error> {
                __rt::build(&__ABOUT, __define, self.0).map(#main)
            }
        }

        impl __rt::Problem for #main {
            type Solution = #solution;

            fn model(&self) -> &__rt::Model {
                &self.0
            }

            fn solution(__values: ::std::vec::Vec<__rt::DMatrix<f64>>) -> #solution {
                let mut __values = __values.into_iter();
                #solution { #(#values),* }
            }
        }
    };
    Ok((types, methods))
}

/// Whether a name is new. One that is declared twice has its own error, and must not cause more.
fn is_first(seen: &mut Vec<String>, name: String) -> bool {
    let is_first = !seen.contains(&name);
    seen.push(name);
    is_first
}

fn setters(problem: &Problem) -> Vec<TokenStream> {
    let array = code!(impl ::core::convert::Into<__rt::Array>);
    let parameters = problem.parameters.iter().map(|parameter| {
        let (name, value, stored) =
            (plain(&parameter.name), parameter.stored(&code!(__value)), parameter.stored_type());
        let doc = doc_or(&parameter.doc, format!("Sets `{name}`."));
        (parameter.name.clone(), doc, parameter.given_type(), code!(set_param::<#stored>(#name, #value)))
    });
    let data = problem.data().map(|data| {
        let name = plain(&data.name);
        let doc = doc_or(&data.doc, format!("Gives `{name}`, a `{}`.", data.shape.source));
        (data.name.clone(), doc, array.clone(), code!(set_array(#name, __value.into())))
    });
    let starts = problem.variables().map(|variable| {
        let name = plain(&variable.name);
        let doc = format!("The start of `{name}`. A point outside the set is projected first.");
        (
            format_ident!("start_{}", variable.name),
            doc,
            array.clone(),
            code!(set_array(#name, __value.into())),
        )
    });
    let sets = problem.variables().map(|variable| {
        let (name, kind) = (plain(&variable.name), code!(impl ::core::convert::Into<__rt::Set>));
        let doc = format!("Replaces all constraints on `{name}` by this set.");
        (format_ident!("set_{}", variable.name), doc, kind, code!(replace_set(#name, __value.into())))
    });
    let mut taken = vec!["seed".to_owned(), "build".to_owned()];
    let setter = |(name, doc, kind, call): (syn::Ident, String, TokenStream, TokenStream)| {
        let mut method = name;
        while !is_first(&mut taken, plain(&method)) {
            method = method_name(&method, &[&plain(&method)]);
        }
        code! {
            #[doc = #doc]
            pub fn #method(mut self, __value: #kind) -> Self {
                self.0.#call;
                self
            }
        }
    };
    parameters.chain(data).chain(starts).chain(sets).map(setter).collect()
}
