//! The procedural macros of `inexact-sgp`. Use them through that crate, which documents them.

/// Like `quote!`, with hygienic local names that a user's own can neither see nor shadow.
macro_rules! code {
    ($($tokens:tt)*) => {
        quote::quote_spanned!(proc_macro2::Span::mixed_site()=> $($tokens)*)
    };
}

mod about;
mod names;
mod parameter;
mod part;
mod penalty;
mod problem;
mod projector;
mod rule;

use proc_macro::TokenStream;

/// The body of `sgp::problem!`, which puts the library's path before its input.
#[doc(hidden)]
#[proc_macro]
pub fn problem(input: TokenStream) -> TokenStream {
    problem::compile(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// The body of the three rule macros, which put the library's path and their own name before their input.
#[doc(hidden)]
#[proc_macro]
pub fn rule(input: TokenStream) -> TokenStream {
    syn::parse::<rule::Rule>(input).map_or_else(syn::Error::into_compile_error, |rule| rule.expand()).into()
}

#[allow(missing_docs, reason = "documented where it is re-exported, so that its example can run")]
#[proc_macro_derive(Projector, attributes(projector, param))]
pub fn derive_projector(input: TokenStream) -> TokenStream {
    projector::derive(&syn::parse_macro_input!(input)).into()
}

#[allow(missing_docs, reason = "documented where it is re-exported, so that its example can run")]
#[proc_macro_derive(Penalty, attributes(penalty, param))]
pub fn derive_penalty(input: TokenStream) -> TokenStream {
    penalty::derive(&syn::parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}
