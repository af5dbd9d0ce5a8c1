//! Reads mathematics. `^` binds tighter than a sign and groups to the right, so `-x^2` is `-(x^2)`.

use proc_macro2::{Delimiter, TokenTree};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::{Error, ExprPath, Ident, Lit, Result, Token, bracketed, parenthesized, token};

use crate::problem::tree::{Expr, ExprKind, Operator};
use crate::text::with_source;

pub fn parse_expr(input: ParseStream) -> Result<Expr> {
    parse_chain(input, &[('+', Operator::Add), ('-', Operator::Subtract)], parse_product)
}

/// Expressions between commas, up to the end of the input.
pub fn parse_expr_list(input: ParseStream) -> Result<Vec<Expr>> {
    let mut list = Vec::new();
    while !input.is_empty() {
        list.push(parse_expr(input)?);
        if !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
            return Err(input.error(if input.peek(Token![..]) {
                "there are no slices; use an indexed sum, or multiply by a matrix that picks the entries"
            } else if input.peek(Token![in]) {
                "a sum has one index; nest them, as in `sum(i in 0..m, sum(j in 0..n, term))`"
            } else {
                "expected an operator or `,` before this; a product is written with `*`"
            }));
        }
    }
    Ok(list)
}

fn parse_product(input: ParseStream) -> Result<Expr> {
    let operators = [('*', Operator::Multiply), ('/', Operator::Divide), ('%', Operator::Remainder)];
    parse_chain(input, &operators, parse_signed)
}

fn parse_chain(
    input: ParseStream,
    operators: &[(char, Operator)],
    operand: fn(ParseStream) -> Result<Expr>,
) -> Result<Expr> {
    let mut left = operand(input)?;
    while let Some((symbol, _)) = input.cursor().punct()
        && let Some(&(_, operator)) = operators.iter().find(|(known, _)| *known == symbol.as_char())
    {
        input.parse::<TokenTree>()?;
        if operator == Operator::Multiply && input.peek(Token![*]) {
            return Err(Error::new(symbol.span(), "a power is written with `^`"));
        }
        left = Expr {
            span: symbol.span(),
            kind: ExprKind::Binary(operator, left.into(), operand(input)?.into()),
        };
    }
    Ok(left)
}

fn parse_signed(input: ParseStream) -> Result<Expr> {
    let span = input.span();
    if input.cursor().group(Delimiter::None).is_none() && input.parse::<Option<Token![-]>>()?.is_some() {
        return Ok(Expr { span, kind: ExprKind::Negative(parse_signed(input)?.into()) });
    }
    let (base, span) = (parse_postfix(input)?, input.span());
    if input.parse::<Option<Token![^]>>()?.is_none() {
        return Ok(base);
    }
    Ok(Expr { span, kind: ExprKind::Binary(Operator::Power, base.into(), parse_signed(input)?.into()) })
}

fn parse_postfix(input: ParseStream) -> Result<Expr> {
    let (mut value, mut source) = with_source(input, parse_primary)?;
    loop {
        let span = input.span();
        if input.peek(token::Bracket) {
            let (indices, brackets) = with_source(input, |input| {
                let inside;
                bracketed!(inside in input);
                parse_expr_list(&inside)
            })?;
            source += &brackets;
            value =
                Expr { span, kind: ExprKind::Index { array: value.into(), indices, source: source.clone() } };
        } else if input.peek(Token![.]) && !input.peek(Token![..]) {
            input.parse::<Token![.]>()?;
            let span = input.span();
            let is_transpose = input.parse::<Ident>().is_ok_and(|method| method == "t")
                && input.parse::<proc_macro2::Group>().is_ok_and(|arguments| arguments.stream().is_empty());
            if !is_transpose {
                let message = "the only method is `.t()`; write a function as `sqrt(x)`, and plain Rust in `{ braces }`";
                return Err(Error::new(span, message));
            }
            source += ".t()";
            value = Expr { span, kind: ExprKind::Transpose(value.into()) };
        } else if input.peek(Token![as]) {
            return Err(input.error("no cast is needed, since whole numbers serve as reals; remove it"));
        } else {
            return Ok(value);
        }
    }
}

fn parse_primary(input: ParseStream) -> Result<Expr> {
    let span = input.span();
    // An expression that another macro passed in stays one piece.
    if let Some((inside, ..)) = input.cursor().group(Delimiter::None) {
        input.parse::<TokenTree>()?;
        return parse_expr.parse2(inside.token_stream());
    }
    let kind = if input.peek(token::Paren) {
        let inside;
        parenthesized!(inside in input);
        return match <[Expr; 1]>::try_from(parse_expr_list(&inside)?) {
            Ok([only]) => Ok(only),
            Err(_) => Err(Error::new(
                span,
                "parentheses hold one expression; build an array in a `let` with a Rust block",
            )),
        };
    } else if input.peek(token::Brace) {
        ExprKind::Rust(input.parse::<TokenTree>()?.into_token_stream())
    } else if input.peek(Lit) {
        match input.parse()? {
            Lit::Int(whole) => whole
                .base10_parse()
                .map(ExprKind::Whole)
                .or_else(|_| whole.base10_parse().map(ExprKind::Real))?,
            Lit::Float(real) => ExprKind::Real(real.base10_parse()?),
            _ => {
                return Err(Error::new(
                    span,
                    "a formula holds only numbers; put other values in a Rust `{ block }`",
                ));
            }
        }
    } else if input.peek(Token![::]) || input.peek2(Token![::]) {
        let path: ExprPath = input.parse()?;
        if input.peek(token::Paren) {
            return Err(Error::new_spanned(path, "a Rust function is called in `{ braces }`"));
        }
        ExprKind::Rust(path.into_token_stream())
    } else if input.peek(Ident) && input.peek2(token::Paren) {
        let (name, inside): (Ident, _);
        name = input.parse()?;
        parenthesized!(inside in input);
        if inside.peek2(Token![in]) {
            parse_indexed_sum(&name, &inside)?
        } else {
            ExprKind::Call(name, parse_expr_list(&inside)?)
        }
    } else if input.peek(Ident) {
        ExprKind::Name(input.parse()?)
    } else if input.peek(Token![for]) {
        return Err(input.error(
            "there are no loops; write terms as `sum(i in a..b, term)`, and constraints as `a * x <= b`",
        ));
    } else {
        return Err(input.error("expected a number, a name, a function, `(` or a Rust `{ block }`"));
    };
    Ok(Expr { span, kind })
}

fn parse_indexed_sum(function: &Ident, input: ParseStream) -> Result<ExprKind> {
    const FORM: &str = "an indexed sum is written `sum(i in 0..n, term)`";
    if function != "sum" {
        return Err(Error::new(function.span(), format!("only `sum` runs over an index; {FORM}")));
    }
    let counter = input.parse()?;
    input.parse::<Token![in]>()?;
    let start = parse_expr(input)?.into();
    let is_inclusive = input.parse::<Option<Token![..=]>>()?.is_some();
    if !is_inclusive && input.parse::<Option<Token![..]>>()?.is_none() {
        return Err(input.error(format!("expected `..`; {FORM}")));
    }
    let end = parse_expr(input)?.into();
    let span = input.span();
    let terms = input.parse::<Option<Token![,]>>()?.map(|_| parse_expr_list(input)).transpose()?;
    match <[Expr; 1]>::try_from(terms.unwrap_or_default()) {
        Ok([body]) => Ok(ExprKind::Sum { counter, start, end, is_inclusive, body: body.into() }),
        Err(_) => Err(Error::new(span, format!("expected one term; {FORM}"))),
    }
}
