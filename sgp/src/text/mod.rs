//! The back end that interprets a plan, for a problem that is written as text.
//!
//! `steps` follows the plan's build, as generated code would. `code` turns its loops into register code with every
//! size and constant in place, and `machine` runs that over batches of entries. Products and other functions of whole
//! arrays call the same kernels as the macro.

mod about;
mod code;
mod index;
mod machine;
mod parameters;
mod passes;
mod scope;
mod steps;

use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use sgp_lang::text::{MOST_BYTES, Mistake};

use crate::Error;
use crate::model::builder::Definition;
use crate::names::find_name;
use crate::parts::Set;
use crate::parts::catalogue::Catalogue;
use crate::penalties::ConvexAtom;

/// What a text may name.
#[derive(Clone)]
pub(crate) struct Names {
    pub sets: Catalogue<Set>,
    pub penalties: Catalogue<ConvexAtom>,
}

/// Compiles a text from a `source` such as a file. Bare statements take the given `name`.
pub(crate) fn compile(text: &str, source: &str, name: &str, names: Names) -> Result<Definition, Error> {
    let text = match text.len() > MOST_BYTES {
        true => text.to_owned(),
        false => text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"),
    };
    let check_set = |is_penalty: bool, name: &str, key: Option<&str>| {
        let about = match is_penalty {
            true => names.penalties.find(name).map(|entry| entry.about),
            false => names.sets.find(name).map(|entry| entry.about),
        };
        let known = about.and_then(|about| {
            let keys = about.params.iter().map(|param| param.name);
            key.map_or(Ok(0), |key| find_name("parameter", key, keys)).map_err(|error| error.within(name))
        });
        known.map(drop).map_err(|error| error.to_string())
    };
    let plan = sgp_lang::text::compile(&text, name, &check_set)
        .map_err(|mistake| located(mistake, &text, source))?;
    let (about, plan) = (about::interned(&plan.interface), Arc::new(plan));
    let make = move |inputs: &_| steps::build(&plan, about, &names, inputs);
    Ok(Definition { about, make: Arc::new(make), text: Some(text.into()) })
}

fn located(Mistake { message, bytes }: Mistake, text: &str, source: &str) -> Error {
    let start = text.floor_char_boundary(bytes.start);
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let (line, column) =
        (text[..start].matches('\n').count() + 1, text[line_start..start].chars().count() + 1);
    // Only as much of one line as a terminal shows is handed on.
    let shown = text[line_start..text.floor_char_boundary(start + 200)].lines().next().unwrap_or_default();
    let marked = start - line_start
        ..shown.floor_char_boundary(bytes.end.max(start) - line_start).max(start - line_start);
    let snippet =
        Snippet::source(shown).path(source).line_start(line).annotation(AnnotationKind::Primary.span(marked));
    let report = Renderer::plain().render(&[Level::ERROR.no_name().primary_title(&message).element(snippet)]);
    Error::Text { line, column, message, report }
}
