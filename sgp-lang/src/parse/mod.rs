//! Reads the statements of a problem.

mod constraint;
mod expr;
pub(crate) mod habits;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, Result, Token, braced, bracketed, parenthesized, token};

use crate::names::{doc, parse_doc, plain, suggest, with_source};
use crate::parameter::{parse_list, parse_range};
use crate::tree::{
    DataAttributes, Declaration, Declared, Dialect, Finding, LetKind, Problem, ShapeKind, Statement,
};

/// How deep brackets, signs, powers and indices may nest in a text.
pub(crate) const MOST_NESTING: usize = 200;
const KEYWORDS: [&str; 8] = ["data", "var", "let", "warn", "minimize", "maximize", "subject", "report"];
const SHAPES: &str = "`Scalar`, `Vector[n]`, `Matrix[m, n]` or `Symmetric[n]`";

/// The dialect, and how deep the parser is.
#[derive(Clone, Copy)]
pub(crate) struct Grammar {
    dialect: Dialect,
    depth: usize,
}

impl Grammar {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, depth: 0 }
    }

    fn deeper(self, span: Span) -> Result<Self> {
        if self.dialect == Dialect::Text && self.depth == MOST_NESTING {
            return Err(too_deep(span));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    pub fn allow_rust(self, span: Span, what: &str) -> Result<()> {
        if self.dialect == Dialect::Macro {
            return Ok(());
        }
        let advice = "write it as mathematics, or move the problem into `problem!`";
        Err(Error::new(span, format!("a text holds no Rust, and {what} needs it; {advice}")))
    }
}

pub(crate) fn too_deep(span: Span) -> Error {
    Error::new(span, format!("this is nested deeper than {MOST_NESTING} levels; name its parts with `let`"))
}

/// Reads `name<parameters> { statements }`.
pub fn named(input: ParseStream, dialect: Dialect) -> Result<Problem> {
    let doc = parse_doc(input)?;
    let unnamed =
        |error: Error| Error::new(error.span(), "expected the problem's name, as in `my_problem { .. }`");
    let (name, parameters) = (input.parse().map_err(unnamed)?, parse_list(input)?);
    if !input.peek(token::Brace) {
        return Err(input.error("expected the problem's body, in braces"));
    }
    let body;
    braced!(body in input);
    let problem = Problem { doc, parameters, ..bare(&body, name, dialect)? };
    if !input.is_empty() {
        return Err(input.error("the problem has ended; put the next in a `problem!` or a file of its own"));
    }
    Ok(problem)
}

/// Reads statements alone.
pub(crate) fn bare(input: ParseStream, name: Ident, dialect: Dialect) -> Result<Problem> {
    let (doc, parameters, statements, report) = Default::default();
    let mut problem = Problem { dialect, doc, name, parameters, statements, report, mistake: None };
    parse_statements(input, &mut problem, false)?;
    Ok(problem)
}

fn parse_statements(body: ParseStream, problem: &mut Problem, is_report: bool) -> Result<()> {
    let grammar = Grammar::new(problem.dialect);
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
        let (mut tokens, mut is_ended) = (Vec::new(), false);
        while !body.is_empty() && !is_ended {
            is_ended = body.peek(Token![;]);
            tokens.push(body.parse::<TokenTree>()?);
        }
        let last = tokens.last().map_or(body.span(), TokenTree::span);
        let statements = if is_report { &mut problem.report } else { &mut problem.statements };
        let read =
            |input: ParseStream| match (parse_statement(input, grammar, statements, is_report), is_ended) {
                (Ok(()), false) if input.is_empty() => Err(Error::new(last, "expected `;` after this")),
                (Err(_), false) if input.is_empty() => {
                    Err(Error::new(last, "this statement is not finished"))
                }
                (outcome, _) => outcome.and_then(|()| parse_end(input)),
            };
        let outcome = syn::parse::Parser::parse2(read, tokens.into_iter().collect());
        problem.mistake = problem.mistake.take().or(outcome.err());
    }
    Ok(())
}

fn parse_end(input: ParseStream) -> Result<()> {
    if input.parse::<Option<Token![;]>>()?.is_some() {
        return Ok(());
    }
    let is_statement =
        input.cursor().ident().is_some_and(|(word, _)| KEYWORDS.iter().any(|known| word == known));
    Err(input.error(match is_statement {
        true => "expected `;` before this, to end the statement before it",
        false => "expected an operator or `;` before this; a product is written with `*`",
    }))
}

fn parse_statement(
    input: ParseStream,
    grammar: Grammar,
    statements: &mut Vec<Statement>,
    is_report: bool,
) -> Result<()> {
    const EXPECTED: &str =
        "a statement starts with `data`, `var`, `let`, `minimize`, `maximize` or `subject to`";
    if input.peek(Token![#]) && !input.peek2(token::Bracket) {
        return Err(input.error(habits::COMMENT));
    }
    let attributes = input.call(Attribute::parse_outer)?;
    let keyword = input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), EXPECTED))?;
    let (doc, marks) = (doc(&attributes), parse_attributes(&attributes, &keyword, grammar));
    let statement = match plain(&keyword).as_str() {
        word @ ("figure" | "output") if is_report => {
            let name: Ident = input.parse()?;
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a value after `=`, and takes no shape"),
                ));
            }
            Statement::Finding(Finding {
                doc,
                name,
                is_output: word == "output",
                value: grammar.expr(input)?,
            })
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
            let (declaration, outcome) = parse_declaration(input, grammar, doc, word == "data")?;
            let declaration = Declaration { attributes: marks.clone().unwrap_or_default().0, ..declaration };
            if declaration.attributes.is_list && declaration.shape.kind != ShapeKind::Table {
                return Err(Error::new(
                    declaration.name.span(),
                    "a list has no shape, so declare it as a `Table`",
                ));
            }
            statements.push(if word == "data" {
                Statement::Data(declaration)
            } else {
                Statement::Var(declaration)
            });
            return marks.and(outcome);
        }
        "let" if is_penalty(&input.fork()) => {
            let (name, ..) = (input.parse()?, input.parse::<Token![:]>()?, input.parse::<Ident>()?);
            Statement::Penalty(name, grammar.penalty(input)?)
        }
        "let" => {
            let name: Ident = input.parse()?;
            let kind =
                input.parse::<Option<Token![:]>>()?.map(|_| parse_let_kind(input, grammar)).transpose()?;
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a value after `=`; an input is declared with `data`"),
                ));
            }
            Statement::Let { name, kind, value: grammar.expr(input)? }
        }
        word @ ("minimize" | "minimise" | "maximize" | "maximise") => Statement::Objective {
            is_maximised: word.starts_with("max"),
            keyword,
            value: grammar.expr(input)?,
        },
        "warn" => {
            grammar.allow_rust(keyword.span(), "a warning")?;
            Statement::Warning(grammar.expr(input)?)
        }
        "param" | "parameter" => {
            let message = "parameters follow the problem's name, as in `fit<ridge: f64 = 0.1> { .. }`";
            return Err(Error::new(keyword.span(), message));
        }
        "subject" => {
            if !input.call(Ident::parse_any).is_ok_and(|word| word == "to") {
                return Err(Error::new(keyword.span(), "expected `subject to`"));
            }
            let mut constraints = vec![grammar.constraint(input)?];
            while input.parse::<Option<Token![,]>>()?.is_some() && !input.peek(Token![;]) {
                constraints.push(grammar.constraint(input)?);
            }
            let condition = marks.clone().unwrap_or_default().1;
            constraints.iter_mut().for_each(|constraint| constraint.condition.clone_from(&condition));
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
    marks.map(drop)
}

fn is_penalty(ahead: ParseStream) -> bool {
    let kind =
        ahead.parse::<Ident>().and_then(|_| ahead.parse::<Token![:]>()).and_then(|_| ahead.parse::<Ident>());
    kind.is_ok_and(|kind| kind == "Penalty")
}

/// The attributes that a statement takes besides doc comments: those of data, and the condition of constraints.
fn parse_attributes(
    attributes: &[Attribute],
    keyword: &Ident,
    grammar: Grammar,
) -> Result<(DataAttributes, Option<TokenStream>)> {
    let (mut found, mut condition) = (DataAttributes::default(), None);
    for attribute in attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")) {
        let flag = || attribute.meta.require_path_only().map(|_| true);
        let name = attribute.path().get_ident().map(plain).unwrap_or_default();
        match (plain(keyword).as_str(), name.as_str()) {
            ("data", "range") => found.range = Some(attribute.parse_args_with(parse_range)?),
            ("data", "gaps") => found.weights = Some(attribute.parse_args()?),
            ("data", "omit_default") => found.omits_default = flag()?,
            ("data", "sparse") => found.stays_sparse = flag()?,
            ("data", "list") => found.is_list = flag()?,
            ("subject", "when") => {
                grammar.allow_rust(keyword.span(), "a condition")?;
                let test = &attribute.meta.require_list()?.tokens;
                condition = Some(TokenTree::from(Group::new(Delimiter::Brace, test.clone())).into());
            }
            _ => {
                let message = "only doc comments belong here, `#[when(..)]` on constraints, and on data \
                    `#[range(a..b)]`, `#[gaps(weights)]`, `#[sparse]`, `#[list]` or `#[omit_default]`; remove this attribute";
                return Err(Error::new_spanned(attribute.path(), message));
            }
        }
    }
    Ok((found, condition))
}

/// Data or a variable, and any mistake in its value, which does not keep it from being declared.
fn parse_declaration(
    input: ParseStream,
    grammar: Grammar,
    doc: String,
    is_data: bool,
) -> Result<(Declaration, Result<()>)> {
    let name: Ident = input.parse()?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(Error::new(name.span(), format!("`{name}` needs a shape after `:`, one of {SHAPES}")));
    }
    let is_next = |word: &str| is_data && input.fork().parse::<Ident>().is_ok_and(|next| next == word);
    let is_optional = is_next("Option");
    if is_optional || is_next("Table") {
        grammar.allow_rust(input.span(), "data that no formula can use")?;
    }
    if is_optional {
        input.parse::<Ident>().and(input.parse::<Token![<]>())?;
    }
    let shape = if is_next("Table") {
        Declared { kind: ShapeKind::Table, sizes: Vec::new(), source: input.parse::<Ident>()?.to_string() }
    } else {
        parse_shape(input, grammar)?
    };
    if is_optional {
        input.parse::<Token![>]>()?;
    }
    let value = input
        .parse::<Option<Token![=]>>()?
        .map(|_| with_source(input, |input| grammar.expr(input)))
        .transpose();
    let (value, outcome) = value.map_or_else(|error| (None, Err(error)), |value| (value, Ok(())));
    Ok((Declaration { doc, name, shape, is_optional, attributes: DataAttributes::default(), value }, outcome))
}

fn parse_shape(input: ParseStream, grammar: Grammar) -> Result<Declared> {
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
            sizes = grammar.exprs(&inside)?;
        }
        if sizes.len() != count {
            return Err(Error::new(name.span(), format!("wrong number of sizes; write `{example}`")));
        }
        Ok((kind, sizes))
    })?;
    Ok(Declared { kind, sizes, source })
}

fn parse_let_kind(input: ParseStream, grammar: Grammar) -> Result<LetKind> {
    let word = input.fork().parse::<Ident>().map(|word| plain(&word)).unwrap_or_default();
    if !["Atom", "Objective", "Operator", "Size"].contains(&word.as_str()) {
        return parse_shape(input, grammar).map(LetKind::Shaped);
    }
    let keyword: Ident = input.parse()?;
    grammar.allow_rust(keyword.span(), &format!("a `let` of the kind `{word}`"))?;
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
    let (from, to) = (parse_shape(&inside, grammar)?, parse_shape(input, grammar)?);
    if [from.kind, to.kind].iter().any(|kind| !matches!(kind, ShapeKind::Vector | ShapeKind::Matrix)) {
        return Err(Error::new(
            keyword.span(),
            "an operator maps a `Vector` or a `Matrix` to another; use those shapes",
        ));
    }
    Ok(LetKind::Operator(from, to))
}
