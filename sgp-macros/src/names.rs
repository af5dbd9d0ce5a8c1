//! Names and doc text for generated items.

use proc_macro2::{Span, TokenStream};
use sgp_lang::names::plain;
use syn::Ident;

/// A hygienic local name.
pub fn local(prefix: &str, number: usize) -> Ident {
    Ident::new(&format!("__{prefix}{number}"), Span::mixed_site())
}

/// The name of a method for a user's name. One that is `taken` gets a trailing underscore.
pub fn method_name(name: &Ident, taken: &[&str]) -> Ident {
    if taken.contains(&plain(name).as_str()) { quote::format_ident!("{}_", name) } else { name.clone() }
}

/// The doc text, or a stand-in, so that `missing_docs` holds for generated items.
pub fn doc_or(doc: &str, otherwise: String) -> String {
    if doc.is_empty() { otherwise } else { doc.to_owned() }
}

/// A variant of one of the plan's enums, which the library shares. It holds only whole numbers and other variants.
pub fn variant(value: &impl std::fmt::Debug) -> TokenStream {
    format!("{value:?}").parse().unwrap_or_default()
}
