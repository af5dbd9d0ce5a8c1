//! Reads the statements of a problem.

mod expr;

use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, Result, Token, braced, bracketed, parenthesized, token};

use self::expr::{parse_expr, parse_expr_list};
use super::tree::{Constraint, Declaration, Declared, LetKind, Problem, Relation, ShapeKind, Statement};
use crate::parameter::parse_list;
use crate::text::{parse_doc, plain, suggest, with_source};

const SHAPES: &str = "`Scalar`, `Vector[n]`, `Matrix[m, n]` or `Symmetric[n]`";

impl Parse for Problem {
    fn parse(input: ParseStream) -> Result<Self> {
        let (library, doc) = (input.parse()?, parse_doc(input)?);
        let unnamed =
            |error: Error| Error::new(error.span(), "expected the problem's name, as in `my_problem { .. }`");
        let (name, parameters) = (input.parse().map_err(unnamed)?, parse_list(input)?);
        if !input.peek(token::Brace) {
            return Err(input.error("expected the problem's body, in braces"));
        }
        let body;
        braced!(body in input);
        let mut problem = Problem { library, doc, name, parameters, statements: Vec::new(), mistake: None };
        while !body.is_empty() {
            // Each statement is read from tokens of its own, so a mistake in one does not hide the others.
            let mut tokens = proc_macro2::TokenStream::new();
            let mut is_ended = false;
            while !body.is_empty() && !is_ended {
                is_ended = body.peek(Token![;]);
                tokens.extend([body.parse::<TokenTree>()?]);
            }
            let last = tokens.clone().into_iter().last().map_or(body.span(), |token| token.span());
            let read = |input: ParseStream| match (parse_statement(input, &mut problem.statements), is_ended)
            {
                (Ok(()), false) if input.is_empty() => Err(Error::new(last, "expected `;` after this")),
                (Err(_), false) if input.is_empty() => {
                    Err(Error::new(last, "this statement is not finished"))
                }
                (outcome, _) => outcome.and_then(|()| parse_end(input)),
            };
            let outcome = syn::parse::Parser::parse2(read, tokens);
            problem.mistake = problem.mistake.or(outcome.err());
        }
        if !input.is_empty() {
            return Err(input.error("one macro holds one problem; put the next in a `problem!` of its own"));
        }
        Ok(problem)
    }
}

fn parse_end(input: ParseStream) -> Result<()> {
    if input.parse::<Option<Token![;]>>()?.is_some() {
        return Ok(());
    }
    Err(input.error("expected an operator or `;` before this; a product is written with `*`"))
}

fn parse_statement(input: ParseStream, statements: &mut Vec<Statement>) -> Result<()> {
    const KEYWORDS: [&str; 6] = ["data", "var", "let", "minimize", "maximize", "subject"];
    const EXPECTED: &str =
        "a statement starts with `data`, `var`, `let`, `minimize`, `maximize` or `subject to`";
    let doc = parse_doc(input)?;
    let keyword = input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), EXPECTED))?;
    let statement = match plain(&keyword).as_str() {
        word @ ("data" | "var") => {
            let name: Ident = input.parse()?;
            if input.parse::<Option<Token![:]>>()?.is_none() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a shape after `:`, one of {SHAPES}"),
                ));
            }
            let shape = parse_shape(input)?;
            let value =
                input.parse::<Option<Token![=]>>()?.map(|_| with_source(input, parse_expr)).transpose();
            let (value, outcome) = value.map_or_else(|error| (None, Err(error)), |value| (value, Ok(())));
            let declaration = Declaration { doc, name, shape, value };
            statements.push(if word == "data" {
                Statement::Data(declaration)
            } else {
                Statement::Var(declaration)
            });
            return outcome;
        }
        "let" => {
            let name: Ident = input.parse()?;
            let kind = input.parse::<Option<Token![:]>>()?.map(|_| parse_let_kind(input)).transpose()?;
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a value after `=`; an input is declared with `data`"),
                ));
            }
            Statement::Let { name, kind, value: parse_expr(input)? }
        }
        word @ ("minimize" | "minimise" | "maximize" | "maximise") => {
            Statement::Objective { is_maximised: word.starts_with("max"), keyword, value: parse_expr(input)? }
        }
        "subject" => {
            if !input.call(Ident::parse_any).is_ok_and(|word| word == "to") {
                return Err(Error::new(keyword.span(), "expected `subject to`"));
            }
            let mut constraints = vec![parse_constraint(input)?];
            while input.parse::<Option<Token![,]>>()?.is_some() && !input.peek(Token![;]) {
                constraints.push(parse_constraint(input)?);
            }
            Statement::Constraints(constraints)
        }
        word => {
            return Err(Error::new(
                keyword.span(),
                format!("unknown statement `{word}`; {}", suggest(word, KEYWORDS, EXPECTED)),
            ));
        }
    };
    statements.push(statement);
    Ok(())
}

fn parse_shape(input: ParseStream) -> Result<Declared> {
    let ((kind, sizes), source) = with_source(input, |input| {
        let unknown = |span| Error::new(span, format!("unknown shape; use {SHAPES}"));
        let name: Ident = input.parse().map_err(|error| unknown(error.span()))?;
        let (kind, count, example) = match plain(&name).as_str() {
            "Scalar" => (ShapeKind::Scalar, 0, "Scalar"),
            "Vector" => (ShapeKind::Vector, 1, "Vector[n]"),
            "Matrix" => (ShapeKind::Matrix, 2, "Matrix[m, n]"),
            "Symmetric" => (ShapeKind::Symmetric, 1, "Symmetric[n]"),
            _ => return Err(unknown(name.span())),
        };
        let mut sizes = Vec::new();
        if input.peek(token::Bracket) {
            let inside;
            bracketed!(inside in input);
            sizes = parse_expr_list(&inside)?;
        }
        if sizes.len() != count {
            return Err(Error::new(name.span(), format!("wrong number of sizes; write `{example}`")));
        }
        Ok((kind, sizes))
    })?;
    Ok(Declared { kind, sizes, source })
}

fn parse_let_kind(input: ParseStream) -> Result<LetKind> {
    let word = input.fork().parse::<Ident>().map(|word| plain(&word)).unwrap_or_default();
    if !["Atom", "Objective", "Operator"].contains(&word.as_str()) {
        return parse_shape(input).map(LetKind::Shaped);
    }
    let keyword: Ident = input.parse()?;
    if word != "Operator" {
        return Ok(if word == "Atom" { LetKind::Atom } else { LetKind::Objective });
    }
    if !(input.peek(token::Paren) && input.peek2(Token![->])) {
        return Err(Error::new(
            keyword.span(),
            "an operator states its shapes, as in `Operator(Vector[n]) -> Vector[m]`",
        ));
    }
    let inside;
    parenthesized!(inside in input);
    input.parse::<Token![->]>()?;
    let (from, to) = (parse_shape(&inside)?, parse_shape(input)?);
    if [from.kind, to.kind].iter().any(|kind| !matches!(kind, ShapeKind::Vector | ShapeKind::Matrix)) {
        return Err(Error::new(
            keyword.span(),
            "an operator maps a `Vector` or a `Matrix` to another; use those shapes",
        ));
    }
    Ok(LetKind::Operator(from, to))
}

fn parse_constraint(input: ParseStream) -> Result<Constraint> {
    if input.peek(Ident) && input.peek2(Token![in]) {
        let variable = input.parse()?;
        input.parse::<Token![in]>()?;
        return Ok(Constraint::In { variable, set: input.parse::<syn::Expr>()?.into_token_stream() });
    }
    let ((first, rest), source) = with_source(input, |input| {
        let (first, mut rest) = (parse_expr(input)?, Vec::new());
        while let Some((relation, span)) = parse_relation(input)? {
            rest.push((relation, span, parse_expr(input)?));
        }
        Ok((first, rest))
    })?;
    if rest.is_empty() {
        return Err(input.error("expected `<=`, `>=` or `==`; or write `variable in SET`"));
    }
    Ok(Constraint::Compare { first, rest, source })
}

fn parse_relation(input: ParseStream) -> Result<Option<(Relation, proc_macro2::Span)>> {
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
