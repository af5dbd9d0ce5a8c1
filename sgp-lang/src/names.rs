//! Names, doc text and source text.

use proc_macro2::TokenStream;
use syn::buffer::Cursor;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Expr, ExprLit, Ident, Lit, Meta, Result};

/// A name without its `r#`.
pub fn plain(name: &Ident) -> String {
    name.unraw().to_string()
}

/// The name of the type for a problem or a rule.
pub fn type_name(name: &Ident, suffix: &str) -> Result<Ident> {
    let camel = heck::ToUpperCamelCase::to_upper_camel_case(plain(name).as_str()) + suffix;
    let wrong =
        |_| Error::new(name.span(), format!("`{name}` does not make a type's name; start it with a letter"));
    syn::parse_str::<Ident>(&camel).map(|_| Ident::new(&camel, name.span())).map_err(wrong)
}

/// The doc text among some attributes.
pub fn doc(attributes: &[Attribute]) -> String {
    let line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => match &pair.value {
            Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
            _ => None,
        },
        _ => None,
    };
    let lines: Vec<String> = attributes.iter().filter_map(line).collect();
    let lines: Vec<&str> = lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    lines.join("\n").trim().to_owned()
}

/// Parses doc comments, and refuses any other attribute.
pub fn parse_doc(input: ParseStream) -> Result<String> {
    let attributes = input.call(Attribute::parse_outer)?;
    match attributes.iter().find(|attribute| !attribute.path().is_ident("doc")) {
        Some(other) => {
            Err(Error::new_spanned(other.path(), "only doc comments belong here; remove this attribute"))
        }
        None => Ok(doc(&attributes)),
    }
}

/// Tokens as a user would write them, on one line.
pub fn source(tokens: &impl quote::ToTokens) -> String {
    tokens.to_token_stream().to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Parses something, and also returns its source.
pub fn with_source<T>(
    input: ParseStream,
    parse: impl FnOnce(ParseStream) -> Result<T>,
) -> Result<(T, String)> {
    let start = input.cursor();
    let parsed = parse(input)?;
    Ok((parsed, source(&tokens_between(start, input.cursor()))))
}

pub fn tokens_between(mut cursor: Cursor, end: Cursor) -> TokenStream {
    let mut tokens = TokenStream::new();
    while cursor < end
        && let Some((token, rest)) = cursor.token_tree()
    {
        tokens.extend([token]);
        cursor = rest;
    }
    tokens
}

/// The known name that a misspelt one most likely means.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance = |other: &&str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    // Comparing two names takes the product of their lengths, and one that long is no slip of the hand.
    let is_short = |other: &&str| other.len() * name.len() <= 10_000;
    known.into_iter().filter(is_short).min_by_key(distance).filter(|best| 3 * distance(best) <= name.len())
}

/// "did you mean ..?" if a known name is near, and otherwise the advice.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>, advice: &str) -> String {
    nearest(name, known).map_or_else(|| advice.to_owned(), |near| format!("did you mean `{near}`?"))
}

/// A snake_case name as the registry spells it.
pub fn registered_name(name: &Ident) -> String {
    plain(name).to_lowercase().replace('_', "-")
}
