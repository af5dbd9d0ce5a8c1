//! Reads a comparison, or `expression in SET`, with its name.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::{Ident, Result, Token};

use super::Grammar;
use crate::atoms::Lines;
use crate::names::{plain, tokens_between, with_source};
use crate::tree::{Constraint, ConstraintKind, Dialect, NamedSet, Relation, SetPart};

impl Grammar {
    pub(super) fn constraint(self, input: ParseStream) -> Result<Constraint> {
        let is_named = input.peek(Ident) && input.peek2(Token![:]) && !input.peek2(Token![::]);
        let name = if is_named { Some((input.parse()?, input.parse::<Token![:]>()?).0) } else { None };
        let (kind, source) = with_source(input, |input| {
            let (first, mut rest) = (self.expr(input)?, Vec::new());
            if input.parse::<Option<Token![in]>>()?.is_some() {
                return Ok(ConstraintKind::In { value: first, set: self.set(input)? });
            }
            while let Some((relation, span)) = parse_relation(input)? {
                rest.push((relation, span, self.expr(input)?));
            }
            if rest.is_empty() {
                return Err(input.error("expected `<=`, `>=` or `==`; or write `variable in SET`"));
            }
            Ok(ConstraintKind::Compare { first, rest })
        })?;
        Ok(Constraint { name, source, kind, condition: None })
    }

    /// What follows `let name: Penalty`.
    pub(super) fn penalty(self, input: ParseStream) -> Result<SetPart> {
        let wrong = input.error("expected `=` and one penalty, as in `= berhu(delta = 2)`");
        let parts = input.parse::<Token![=]>().and_then(|_| self.set(input)).ok();
        parts.and_then(|parts| <[SetPart; 1]>::try_from(parts).ok()).map(|[part]| part).ok_or(wrong)
    }

    /// A set ends where a Rust expression would. What is none, as with `box`, runs to the next comma.
    fn set(self, input: ParseStream) -> Result<Vec<SetPart>> {
        let (start, span) = (input.cursor(), input.span());
        if self.dialect == Dialect::Macro && input.fork().parse::<syn::Expr>().is_ok() {
            input.parse::<syn::Expr>()?;
        } else {
            while !(input.is_empty() || input.peek(Token![,]) || input.peek(Token![;])) {
                input.parse::<TokenTree>()?;
            }
        }
        let parts = parts(tokens_between(start, input.cursor()));
        if parts.iter().any(|part| part.tokens.is_empty()) {
            return Err(syn::Error::new(
                span,
                "expected a set, such as `simplex` or `simplex & box(upper = 0.5)`",
            ));
        }
        Ok(parts)
    }
}

fn is_symbol(token: Option<&TokenTree>, symbol: char) -> bool {
    matches!(token, Some(TokenTree::Punct(mark)) if mark.as_char() == symbol)
}

/// Splits at each `&` that follows an operand and is no half of `&&`.
fn parts(tokens: TokenStream) -> Vec<SetPart> {
    let (mut tokens, mut parts, mut part) = (tokens.into_iter().peekable(), Vec::new(), Vec::new());
    while let Some(token) = tokens.next() {
        let follows_operand =
            part.last().is_some_and(|last| !matches!(last, TokenTree::Punct(mark) if mark.as_char() != '?'));
        if is_symbol(Some(&token), '&') && follows_operand && !is_symbol(tokens.peek(), '&') {
            parts.push(std::mem::take(&mut part));
        } else {
            part.push(token);
        }
    }
    parts.push(part);
    parts
        .into_iter()
        .map(|part| SetPart { named: named(&part), tokens: part.into_iter().collect() })
        .collect()
}

fn named(part: &[TokenTree]) -> Option<NamedSet> {
    let (name, inside) = match part {
        [TokenTree::Ident(name)] => (name.clone(), None),
        [TokenTree::Ident(name), TokenTree::Group(group)] if group.delimiter() == Delimiter::Parenthesis => {
            (name.clone(), Some(group.stream()))
        }
        _ => return None,
    };
    let word = plain(&name);
    if word.chars().any(char::is_uppercase) {
        return None;
    }
    match (word.as_str(), inside) {
        (_, None) => Some(NamedSet::Registered(name, Vec::new())),
        ("each_column", Some(inside)) => Some(NamedSet::Each(name, Lines::Columns, parts(inside))),
        ("each_row", Some(inside)) => Some(NamedSet::Each(name, Lines::Rows, parts(inside))),
        (_, Some(inside)) => arguments(inside).map(|arguments| NamedSet::Registered(name, arguments)),
    }
}

/// One or more of `key = value`.
fn arguments(inside: TokenStream) -> Option<Vec<(Ident, TokenStream)>> {
    let tokens: Vec<TokenTree> = inside.into_iter().collect();
    let mut pairs: Vec<_> = tokens.split(|token| is_symbol(Some(token), ',')).collect();
    if pairs.len() > 1 {
        pairs.pop_if(|last| last.is_empty());
    }
    let argument = |pair: &[TokenTree]| match pair {
        [TokenTree::Ident(key), TokenTree::Punct(equals), value @ ..]
            if equals.as_char() == '='
                && !(equals.spacing() == Spacing::Joint && is_symbol(value.first(), '=')) =>
        {
            Some((key.clone(), value.iter().cloned().collect()))
        }
        _ => None,
    };
    pairs.into_iter().map(argument).collect()
}

fn parse_relation(input: ParseStream) -> Result<Option<(Relation, Span)>> {
    let span = input.span();
    let relation = if input.parse::<Option<Token![<=]>>()?.is_some() {
        Relation::AtMost
    } else if input.parse::<Option<Token![>=]>>()?.is_some() {
        Relation::AtLeast
    } else if input.parse::<Option<Token![==]>>()?.is_some() {
        Relation::Equal
    } else if input.peek(Token![<]) || input.peek(Token![>]) {
        return Err(input.error(
            "a strict inequality may leave no minimum; use `<=` or `>=`, with a small margin if needed",
        ));
    } else if input.peek(Token![=]) {
        return Err(input.error("an equation is written with `==`"));
    } else {
        return Ok(None);
    };
    Ok(Some((relation, span)))
}
