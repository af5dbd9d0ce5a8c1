//! Reads mathematics. `^` binds tighter than a sign and groups to the right, so `-x^2` is `-(x^2)`.

use proc_macro2::{Delimiter, Span, TokenTree};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::{Error, ExprPath, Ident, Lit, LitInt, Result, Token, bracketed, parenthesized, token};

use super::{Grammar, habits};
use crate::atoms::Lines;
use crate::names::{source, tokens_between};
use crate::tree::{Expr, ExprKind, Operator, Subscript, Suffix};

impl Grammar {
    pub fn expr(self, input: ParseStream) -> Result<Expr> {
        self.chain(input, &[Operator::Add, Operator::Subtract], Self::product)
    }

    /// Expressions between commas, up to the end of the input.
    pub fn exprs(self, input: ParseStream) -> Result<Vec<Expr>> {
        list(input, |input| self.expr(input))
    }

    fn product(self, input: ParseStream) -> Result<Expr> {
        self.chain(input, &[Operator::Multiply, Operator::Divide, Operator::Remainder], Self::signed)
    }

    fn chain(
        self,
        input: ParseStream,
        operators: &[Operator],
        operand: fn(Self, ParseStream) -> Result<Expr>,
    ) -> Result<Expr> {
        let (first, mut rest) = (operand(self, input)?, Vec::new());
        while let Some((symbol, _)) = input.cursor().punct()
            && let Some(&operator) = operators.iter().find(|known| known.symbol() == symbol.as_char())
        {
            input.parse::<TokenTree>()?;
            if operator == Operator::Multiply && input.peek(Token![*]) {
                return Err(Error::new(symbol.span(), "a power is written with `^`"));
            }
            rest.push((operator, symbol.span(), operand(self, input)?));
        }
        Ok(match rest.last() {
            Some(&(_, span, _)) => Expr { span, kind: ExprKind::Chain(first.into(), rest) },
            None => first,
        })
    }

    fn signed(self, input: ParseStream) -> Result<Expr> {
        let span = input.span();
        if input.cursor().group(Delimiter::None).is_none() && input.parse::<Option<Token![-]>>()?.is_some() {
            return Ok(Expr { span, kind: ExprKind::Negative(self.deeper(span)?.signed(input)?.into()) });
        }
        let (base, span) = (self.suffixed(input)?, input.span());
        if input.parse::<Option<Token![^]>>()?.is_none() {
            return Ok(base);
        }
        Ok(Expr { span, kind: ExprKind::Power(base.into(), self.deeper(span)?.signed(input)?.into()) })
    }

    fn suffixed(mut self, input: ParseStream) -> Result<Expr> {
        let start = input.cursor();
        let (value, mut suffixes) = (self.primary(input)?, Vec::new());
        loop {
            habits::refuse_after_operand(input)?;
            let span = input.span();
            if input.peek(token::Bracket) {
                self = self.deeper(span)?;
                let (array, inside) = (source(&tokens_between(start, input.cursor())), input.cursor());
                let subscripts;
                bracketed!(subscripts in input);
                let source = array + &source(&tokens_between(inside, input.cursor()));
                let subscripts = list(&subscripts, |input| self.subscript(input))?;
                suffixes.push((span, Suffix::Index(subscripts, source)));
            } else if input.peek(Token![.]) && !input.peek(Token![..]) {
                input.parse::<Token![.]>()?;
                let (span, method) = (input.span(), input.parse::<Ident>().ok());
                let is_transpose = method.as_ref().is_some_and(|method| method == "t")
                    && input
                        .parse::<proc_macro2::Group>()
                        .is_ok_and(|arguments| arguments.stream().is_empty());
                if !is_transpose {
                    return Err(Error::new(span, habits::method(&value, method.as_ref())));
                }
                self = self.deeper(span)?;
                suffixes.push((span, Suffix::Transpose));
            } else {
                return Ok(match suffixes.last() {
                    Some(&(span, _)) => Expr { span, kind: ExprKind::Suffixed(value.into(), suffixes) },
                    None => value,
                });
            }
        }
    }

    fn subscript(self, input: ParseStream) -> Result<Subscript> {
        habits::refuse_colon(input)?;
        let start = (!input.peek(Token![..])).then(|| self.expr(input)).transpose()?;
        habits::refuse_colon(input)?;
        let is_inclusive = input.parse::<Option<Token![..=]>>()?.is_some();
        if !is_inclusive
            && input.parse::<Option<Token![..]>>()?.is_none()
            && let Some(index) = start
        {
            return Ok(Subscript::At(index));
        }
        let has_end = is_inclusive || !(input.is_empty() || input.peek(Token![,]));
        Ok(Subscript::Range { start, end: has_end.then(|| self.expr(input)).transpose()?, is_inclusive })
    }

    fn primary(self, input: ParseStream) -> Result<Expr> {
        let span = input.span();
        // An expression that another macro passed in stays one piece.
        if let Some((inside, ..)) = input.cursor().group(Delimiter::None) {
            input.parse::<TokenTree>()?;
            return (|input: ParseStream| self.expr(input)).parse2(inside.token_stream());
        }
        let inside;
        let kind = if input.peek(token::Paren) {
            parenthesized!(inside in input);
            let several =
                |_| Error::new(span, "parentheses hold one expression; a vector is written `[a, b]`");
            return <[Expr; 1]>::try_from(self.deeper(span)?.exprs(&inside)?)
                .map(|[only]| only)
                .map_err(several);
        } else if input.peek(token::Bracket) {
            bracketed!(inside in input);
            ExprKind::List(self.deeper(span)?.exprs(&inside)?)
        } else if input.peek(token::Brace) {
            self.allow_rust(span, "this block")?;
            ExprKind::Rust(input.parse::<TokenTree>()?.into_token_stream())
        } else if input.peek(Lit) {
            number(input)?
        } else if input.peek(Token![::]) || input.peek2(Token![::]) {
            self.allow_rust(span, "this path")?;
            let path: ExprPath = input.parse()?;
            if input.peek(token::Paren) {
                return Err(Error::new_spanned(path, "a Rust function is called in `{ braces }`"));
            }
            ExprKind::Rust(path.into_token_stream())
        } else if input.peek(Ident) && input.peek2(token::Paren) {
            let function = input.parse()?;
            parenthesized!(inside in input);
            match inside.peek2(Token![in]) {
                true => self.deeper(span)?.indexed_sum(&function, &inside)?,
                false => self.deeper(span)?.call(function, &inside)?,
            }
        } else if input.peek(Ident) {
            ExprKind::Name(input.parse()?)
        } else {
            return Err(input.error(habits::in_place_of_operand(input)));
        };
        Ok(Expr { span, kind })
    }

    fn call(self, function: Ident, input: ParseStream) -> Result<ExprKind> {
        let (mut arguments, mut axis) = (Vec::new(), None);
        list(input, |input| {
            if axis.is_some() {
                return Err(input.error("`axis` comes last, and once; remove this or move it forward"));
            }
            match input.peek(Ident) && input.peek2(Token![=]) && !input.peek2(Token![==]) {
                true => axis = Some(parse_axis(input)?),
                false => arguments.push(self.expr(input)?),
            }
            Ok(())
        })?;
        Ok(ExprKind::Call { function, arguments, axis })
    }

    fn indexed_sum(self, function: &Ident, input: ParseStream) -> Result<ExprKind> {
        const FORM: &str = "an indexed sum is written `sum(i in 0..n, term)`";
        if function != "sum" {
            return Err(Error::new(function.span(), format!("only `sum` runs over an index; {FORM}")));
        }
        let counter = input.parse()?;
        input.parse::<Token![in]>()?;
        let start = self.expr(input)?.into();
        let is_inclusive = input.parse::<Option<Token![..=]>>()?.is_some();
        if !is_inclusive && input.parse::<Option<Token![..]>>()?.is_none() {
            return Err(input.error(format!("expected `..`; {FORM}")));
        }
        let end = self.expr(input)?.into();
        let span = input.span();
        let terms = input.parse::<Option<Token![,]>>()?.map(|_| self.exprs(input)).transpose()?;
        match <[Expr; 1]>::try_from(terms.unwrap_or_default()) {
            Ok([body]) => Ok(ExprKind::Sum { counter, start, end, is_inclusive, body: body.into() }),
            Err(_) => Err(Error::new(span, format!("expected one term; {FORM}"))),
        }
    }
}

/// Items between commas, up to the end of the input.
fn list<T>(input: ParseStream, mut item: impl FnMut(ParseStream) -> Result<T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        items.push(item(input)?);
        if !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
            return Err(input.error(habits::in_place_of_comma(input)));
        }
    }
    Ok(items)
}

fn number(input: ParseStream) -> Result<ExprKind> {
    let literal: Lit = input.parse()?;
    let is_rusts = ["", "f32", "f64"].contains(&literal.suffix())
        || literal
            .suffix()
            .strip_prefix(['i', 'u'])
            .is_some_and(|bits| bits == "size" || bits.parse::<u8>().is_ok());
    match &literal {
        Lit::Int(_) | Lit::Float(_) if !is_rusts => {
            Err(Error::new(literal.span(), "a product is written with `*`, as in `2 * x`"))
        }
        Lit::Int(whole) => {
            whole.base10_parse().map(ExprKind::Whole).or_else(|_| whole.base10_parse().map(ExprKind::Real))
        }
        Lit::Float(real) => real.base10_parse().map(ExprKind::Real),
        _ => Err(Error::new(literal.span(), "a formula holds only numbers; remove this")),
    }
}

fn parse_axis(input: ParseStream) -> Result<(Lines, Span)> {
    let key: Ident = input.parse()?;
    if key != "axis" {
        let message = format!("the only argument with a name is `axis`; remove `{key} =`, or write `axis =`");
        return Err(Error::new(key.span(), message));
    }
    input.parse::<Token![=]>()?;
    let span = input.span();
    match input.parse::<LitInt>().and_then(|axis| axis.base10_parse::<u8>()) {
        Ok(0) => Ok((Lines::Columns, key.span())),
        Ok(1) => Ok((Lines::Rows, key.span())),
        _ => Err(Error::new(
            span,
            "`axis` is 0, for an entry for each column, or 1, for an entry for each row",
        )),
    }
}
