//! A problem from a string, within limits that keep any input from exhausting the stack or the time.

use std::ops::Range;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Ident, Result};

use crate::names::{plain, registered_name};
use crate::parse::{self, MOST_NESTING, too_deep};
use crate::plan::Plan;
use crate::tree::Dialect;

/// The longest text, in bytes.
pub const MOST_BYTES: usize = 1 << 20;
/// The most tokens in the parameters, or in one attribute. Rust's own grammar reads those, by recursion.
const MOST_RUST_TOKENS: usize = 4000;
/// The compiler recurses as deep as the checker's limits allow. Only the pages that it touches take memory.
const STACK: usize = 256 << 20;

/// What is wrong with a text, and in which of its bytes.
#[derive(Debug)]
pub struct Mistake {
    pub message: String,
    pub bytes: Range<usize>,
}

/// Refuses the name of a set, or with `true` of a penalty, that is not registered, or with a key, a parameter that it does not have.
pub type SetCheck<'a> = &'a (dyn Fn(bool, &str, Option<&str>) -> std::result::Result<(), String> + Sync);

/// Compiles a named problem, or bare statements, which take the given name. Lines end in `\n`.
pub fn compile(text: &str, name: &str, check_set: SetCheck) -> std::result::Result<Plan, Mistake> {
    let at_start = |message: String| Mistake { message, bytes: 0..0 };
    if text.len() > MOST_BYTES {
        return Err(at_start("the text is longer than 1 MB; give its numbers as data".to_owned()));
    }
    // The thread also takes with it the record of the source, which the lexer never frees.
    std::thread::scope(|scope| {
        let located = |error: Error| Mistake { message: error.to_string(), bytes: error.span().byte_range() };
        let work = move || lex(text).and_then(|tokens| plan(tokens, name, check_set)).map_err(located);
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| at_start(format!("the compiler cannot start: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn lex(text: &str) -> Result<TokenStream> {
    text.parse().map_err(|error: proc_macro2::LexError| {
        let message = match text.get(error.span().byte_range().start..).and_then(|rest| rest.chars().next()) {
            Some(open @ ('(' | '[' | '{')) => format!("this `{open}` is never closed"),
            Some(close @ (')' | ']' | '}')) => format!("this `{close}` does not match the last open bracket"),
            Some('\'') => "the transpose is written `.t()`, and a word stands in double quotes".to_owned(),
            Some('"') => "this word in quotes is never closed".to_owned(),
            Some('/') => "this comment is never closed".to_owned(),
            Some('≤' | '≥') => "write `<=` or `>=`".to_owned(),
            Some('−' | '–' | '×' | '·') => "write the plain `-` or `*`".to_owned(),
            Some('0'..='9') => "this is not a number; write one as in `1.5e-3`".to_owned(),
            _ => "this character has no meaning here; remove it".to_owned(),
        };
        Error::new(error.span(), message)
    })
}

fn plan(tokens: TokenStream, name: &str, check_set: SetCheck) -> Result<Plan> {
    admit(&tokens)?;
    let is_named = has_header(&tokens)?;
    let read = |input: ParseStream| match is_named {
        true => parse::named(input, Dialect::Text),
        false => parse::bare(input, Ident::new("problem", input.span()), Dialect::Text),
    };
    let (mut plan, tokens) = crate::compile(&read.parse2(tokens)?)?;
    for set in &tokens.sets {
        let name = registered_name(&set.name);
        check_set(set.is_penalty, &name, None).map_err(|message| Error::new(set.name.span(), message))?;
        for key in &set.keys {
            check_set(set.is_penalty, &name, Some(&plain(key)))
                .map_err(|message| Error::new(key.span(), message))?;
        }
    }
    if !is_named {
        name.clone_into(&mut plan.interface.name);
    }
    Ok(plan)
}

/// Checks the limits without recursion.
fn admit(tokens: &TokenStream) -> Result<()> {
    let mut open = vec![tokens.clone().into_iter()];
    let mut follows_hash = false;
    while let Some(level) = open.last_mut() {
        let Some(token) = level.next() else {
            open.pop();
            continue;
        };
        if let TokenTree::Group(group) = &token {
            // The braces around a problem's body and those of its report are not the user's nesting.
            if open.len() > MOST_NESTING + 2 {
                return Err(too_deep(group.span_open()));
            }
            if follows_hash {
                admit_as_rust([token.clone()], group.span())?;
            }
            open.push(group.stream().into_iter());
        }
        follows_hash = matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '#');
    }
    Ok(())
}

/// Whether the text starts with a problem's name. If so, its parameters are within the limits.
fn has_header(tokens: &TokenStream) -> Result<bool> {
    let is_symbol =
        |token: &TokenTree, symbol| matches!(token, TokenTree::Punct(mark) if mark.as_char() == symbol);
    let has = |token: &TokenTree, delimiter| matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter);
    let all: Vec<TokenTree> = tokens.clone().into_iter().collect();
    let attributes =
        all.chunks_exact(2).take_while(|pair| is_symbol(&pair[0], '#') && has(&pair[1], Delimiter::Bracket));
    match &all[2 * attributes.count()..] {
        header @ [name, next, ..] if is_symbol(next, '<') => {
            // Read with an empty body first, the header cannot take the real one for a part of itself.
            let mut header = header.to_vec();
            if let Some(body) = header.last_mut().filter(|last| has(last, Delimiter::Brace)) {
                let span = body.span();
                *body = Group::new(Delimiter::Brace, TokenStream::new()).into();
                body.set_span(span);
            }
            admit_as_rust(header.clone(), name.span())?;
            (|input: ParseStream| parse::named(input, Dialect::Text))
                .parse2(header.into_iter().collect())
                .map(|_| true)
        }
        [name, next, rest @ ..] => {
            Ok(has(next, Delimiter::Brace) && (rest.is_empty() || name.to_string() != "report"))
        }
        _ => Ok(false),
    }
}

fn admit_as_rust(tokens: impl Into<Vec<TokenTree>>, span: Span) -> Result<()> {
    let mut waiting = tokens.into();
    for _ in 0..=MOST_RUST_TOKENS {
        match waiting.pop() {
            Some(TokenTree::Group(group)) => waiting.extend(group.stream()),
            Some(_) => {}
            None => return Ok(()),
        }
    }
    Err(Error::new(
        span,
        format!("parameters or an attribute may have at most {MOST_RUST_TOKENS} parts; shorten this"),
    ))
}
