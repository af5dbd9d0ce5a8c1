//! The grammar `<name: Type = default, ...>`.

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, ExprRange, Ident, LitStr, Result, Token};

use super::Parameter;
use crate::names::{doc, plain};

/// The parameters in angle brackets, if there are any.
pub fn parse_list(input: ParseStream) -> Result<Vec<Parameter>> {
    let mut parameters: Vec<Parameter> = Vec::new();
    if input.parse::<Option<Token![<]>>()?.is_none() {
        return Ok(parameters);
    }
    while input.parse::<Option<Token![>]>>()?.is_none() {
        let parameter = parse_one(input)?;
        if parameters.iter().any(|other| plain(&other.name) == plain(&parameter.name)) {
            return Err(Error::new(
                parameter.name.span(),
                format!("`{}` is declared twice; rename one", parameter.name),
            ));
        }
        parameters.push(parameter);
        if !input.peek(Token![>]) && input.parse::<Option<Token![,]>>()?.is_none() {
            return Err(input.error("expected `,` before the next parameter, or `>` after the last"));
        }
    }
    Ok(parameters)
}

fn parse_one(input: ParseStream) -> Result<Parameter> {
    let attributes = input.call(Attribute::parse_outer)?;
    let name: Ident = input.parse()?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(Error::new(name.span(), format!("`{name}` needs a type, as in `{name}: f64 = 1.0`")));
    }
    let kind = input.parse()?;
    let default = input.parse::<Option<Token![=]>>()?.map(|_| parse_default(input)).transpose()?;
    let mut parameter = Parameter {
        axes: Vec::new(),
        name,
        doc: doc(&attributes),
        kind,
        default,
        omits_default: false,
        stays_sparse: false,
        example: None,
        range: None,
        choices: Vec::new(),
    };
    for attribute in attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")) {
        if attribute.path().is_ident("range") {
            parameter.range = Some(attribute.parse_args_with(parse_range)?);
        } else if attribute.path().is_ident("one_of") {
            parameter.choices = attribute.parse_args_with(parse_choices)?;
        } else if attribute.path().is_ident("example") && parameter.default.is_none() {
            parameter.example = Some(attribute.parse_args()?);
        } else if attribute.path().is_ident("omit_default") && parameter.default.is_some() {
            parameter.omits_default = attribute.meta.require_path_only().map(|_| true)?;
        } else {
            let message = "unknown attribute; a parameter takes `#[range(a..b)]`, `#[one_of(\"a\", \"b\")]`, `#[omit_default]` or, with no default, `#[example(value)]`";
            return Err(Error::new_spanned(attribute.path(), message));
        }
    }
    parameter.require_known_type("")?;
    parameter.validate()?;
    Ok(parameter)
}

/// Takes tokens up to the next `,` or `>` outside a turbofish. Left to itself, syn would read `1.0 > {`.
fn parse_default(input: ParseStream) -> Result<Expr> {
    let (mut tokens, mut depth) = (Vec::new(), 0);
    while !input.is_empty() && (depth > 0 || !(input.peek(Token![,]) || input.peek(Token![>]))) {
        let after_colon = matches!(tokens.last(), Some(TokenTree::Punct(p)) if p.as_char() == ':');
        depth +=
            i32::from(input.peek(Token![<]) && (after_colon || depth > 0)) - i32::from(input.peek(Token![>]));
        tokens.push(input.parse::<TokenTree>()?);
    }
    if tokens.is_empty() {
        Err(input.error("expected a default after `=`"))
    } else {
        syn::parse2(TokenStream::from_iter(tokens))
    }
}

pub fn parse_range(input: ParseStream) -> Result<ExprRange> {
    match input.parse()? {
        Expr::Range(range) => Ok(range),
        other => Err(Error::new_spanned(other, "expected a range, such as `0.0..` or `1..=10`")),
    }
}

pub fn parse_choices(input: ParseStream) -> Result<Vec<LitStr>> {
    let wrong =
        |error: Error| Error::new(error.span(), "expected words in quotes, such as `\"linear\", \"rbf\"`");
    let choices = Punctuated::<LitStr, Token![,]>::parse_terminated(input).map_err(wrong)?;
    if choices.is_empty() { Err(wrong(input.error(""))) } else { Ok(choices.into_iter().collect()) }
}
