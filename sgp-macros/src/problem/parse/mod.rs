//! Reads the statements of a problem.

mod expr;

use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, ExprRange, Ident, Result, Token, braced, bracketed, parenthesized, token};

use self::expr::{parse_expr, parse_expr_list};
use super::tree::{
    Constraint, Declaration, Declared, Finding, LetKind, Problem, Relation, ShapeKind, Statement,
};
use crate::parameter::{parse_list, parse_range};
use crate::text::{doc, parse_doc, plain, suggest, with_source};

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
        let (statements, report) = Default::default();
        let mut problem = Problem { library, doc, name, parameters, statements, report, mistake: None };
        parse_statements(&body, &mut problem, false)?;
        if !input.is_empty() {
            return Err(input.error("one macro holds one problem; put the next in a `problem!` of its own"));
        }
        Ok(problem)
    }
}

fn parse_statements(body: ParseStream, problem: &mut Problem, is_report: bool) -> Result<()> {
    while !body.is_empty() {
        if !is_report
            && body.peek2(token::Brace)
            && body.fork().parse::<Ident>().is_ok_and(|word| word == "report")
        {
            let inside;
            body.parse::<Ident>()?;
            braced!(inside in body);
            parse_statements(&inside, problem, true)?;
            body.parse::<Option<Token![;]>>()?;
            continue;
        }
        // Each statement is read from tokens of its own, so a mistake in one does not hide the others.
        let mut tokens = proc_macro2::TokenStream::new();
        let mut is_ended = false;
        while !body.is_empty() && !is_ended {
            is_ended = body.peek(Token![;]);
            tokens.extend([body.parse::<TokenTree>()?]);
        }
        let last = tokens.clone().into_iter().last().map_or(body.span(), |token| token.span());
        let statements = if is_report { &mut problem.report } else { &mut problem.statements };
        let read = |input: ParseStream| match (parse_statement(input, statements, is_report), is_ended) {
            (Ok(()), false) if input.is_empty() => Err(Error::new(last, "expected `;` after this")),
            (Err(_), false) if input.is_empty() => Err(Error::new(last, "this statement is not finished")),
            (outcome, _) => outcome.and_then(|()| parse_end(input)),
        };
        let outcome = syn::parse::Parser::parse2(read, tokens);
        problem.mistake = problem.mistake.take().or(outcome.err());
    }
    Ok(())
}

fn parse_end(input: ParseStream) -> Result<()> {
    if input.parse::<Option<Token![;]>>()?.is_some() {
        return Ok(());
    }
    Err(input.error("expected an operator or `;` before this; a product is written with `*`"))
}

fn parse_statement(input: ParseStream, statements: &mut Vec<Statement>, is_report: bool) -> Result<()> {
    const KEYWORDS: [&str; 8] = ["data", "var", "let", "warn", "minimize", "maximize", "subject", "report"];
    const EXPECTED: &str =
        "a statement starts with `data`, `var`, `let`, `minimize`, `maximize` or `subject to`";
    let attributes = input.call(Attribute::parse_outer)?;
    let keyword = input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), EXPECTED))?;
    let (doc, on_data) = (doc(&attributes), parse_data_attributes(&attributes, &keyword));
    let statement = match plain(&keyword).as_str() {
        word @ ("figure" | "output") if is_report => {
            let name: Ident = input.parse()?;
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a value after `=`, and takes no shape"),
                ));
            }
            Statement::Finding(Finding { doc, name, is_output: word == "output", value: parse_expr(input)? })
        }
        word if is_report && word != "let" => {
            return Err(Error::new(
                keyword.span(),
                "a statement in `report` starts with `figure`, `output` or `let`",
            ));
        }
        "figure" | "output" | "report" => {
            return Err(Error::new(
                keyword.span(),
                "figures and outputs are written as in `report { figure name = ..; }`",
            ));
        }
        word @ ("data" | "var") => {
            let (declaration, outcome) = parse_declaration(input, doc, word == "data")?;
            let (range, weights) = on_data.clone().unwrap_or_default();
            let declaration = Declaration { range, weights, ..declaration };
            statements.push(if word == "data" {
                Statement::Data(declaration)
            } else {
                Statement::Var(declaration)
            });
            return on_data.and(outcome);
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
        "warn" => Statement::Warning(parse_expr(input)?),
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
    on_data.map(drop)
}

/// `#[range(..)]` and `#[gaps(..)]` on data are the only attributes that a statement takes, besides doc comments.
fn parse_data_attributes(
    attributes: &[Attribute],
    keyword: &Ident,
) -> Result<(Option<ExprRange>, Option<Ident>)> {
    let (mut range, mut weights) = (None, None);
    for attribute in attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")) {
        if keyword == "data" && attribute.path().is_ident("range") {
            range = Some(attribute.parse_args_with(parse_range)?);
        } else if keyword == "data" && attribute.path().is_ident("gaps") {
            weights = Some(attribute.parse_args()?);
        } else {
            let message = "only doc comments belong here, and `#[range(a..b)]` or `#[gaps(weights)]` on data; \
                remove this attribute";
            return Err(Error::new_spanned(attribute.path(), message));
        }
    }
    Ok((range, weights))
}

/// Data or a variable, and any mistake in its value, which does not keep it from being declared.
fn parse_declaration(input: ParseStream, doc: String, is_data: bool) -> Result<(Declaration, Result<()>)> {
    let name: Ident = input.parse()?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(Error::new(name.span(), format!("`{name}` needs a shape after `:`, one of {SHAPES}")));
    }
    let is_next = |word: &str| is_data && input.fork().parse::<Ident>().is_ok_and(|next| next == word);
    let is_optional = is_next("Option");
    if is_optional {
        input.parse::<Ident>().and(input.parse::<Token![<]>())?;
    }
    let shape = if is_next("Table") {
        Declared { kind: ShapeKind::Table, sizes: Vec::new(), source: input.parse::<Ident>()?.to_string() }
    } else {
        parse_shape(input)?
    };
    if is_optional {
        input.parse::<Token![>]>()?;
    }
    let value = input.parse::<Option<Token![=]>>()?.map(|_| with_source(input, parse_expr)).transpose();
    let (value, outcome) = value.map_or_else(|error| (None, Err(error)), |value| (value, Ok(())));
    Ok((Declaration { doc, name, shape, is_optional, range: None, weights: None, value }, outcome))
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
    if !["Atom", "Objective", "Operator", "Size"].contains(&word.as_str()) {
        return parse_shape(input).map(LetKind::Shaped);
    }
    let keyword: Ident = input.parse()?;
    match word.as_str() {
        "Atom" => return Ok(LetKind::Atom),
        "Objective" => return Ok(LetKind::Objective),
        "Size" => return Ok(LetKind::Size),
        _ => {}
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
