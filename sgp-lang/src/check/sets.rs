//! What follows `in`: registered sets by name, and Rust.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Error, Ident, LitStr, Result};

use super::Checker;
use super::scope::{Meaning, Named};
use crate::names::{plain, registered_name, source};
use crate::parse::Grammar;
use crate::plan::{Argument, SetPlan};
use crate::program::{SetName, Step};
use crate::tree::{Dialect, NamedSet, SetPart};

impl Checker {
    /// The members of an intersection. Rust parts that follow one another stay one expression.
    pub(super) fn sets(&mut self, parts: &[SetPart]) -> Result<Vec<SetPlan>> {
        let runs: Vec<_> =
            parts.chunk_by(|a, b| self.registered(a).is_none() && self.registered(b).is_none()).collect();
        runs.into_iter().map(|run| self.set(run)).collect()
    }

    /// `let name: Penalty = part;`
    pub(super) fn penalty(&mut self, name: &Ident, part: &SetPart) -> Result<()> {
        // Its own name declares nothing yet, so `let berhu: Penalty = berhu;` is fine.
        let made = match self.registered(part) {
            Some(NamedSet::Registered(..)) => {
                let made = self.set(std::slice::from_ref(part))?;
                self.tokens.sets.last_mut().into_iter().for_each(|named| named.is_penalty = true);
                made
            }
            None if self.dialect == Dialect::Macro => self.set(std::slice::from_ref(part))?,
            _ => {
                let message =
                    "this is no registered penalty; write its name in lower case, bare or with `key = value`";
                return Err(Error::new(part.tokens.span(), message));
            }
        };
        let index = self.steps.len();
        self.steps.push(Step::Penalty(index, made));
        self.scope.declare(name, Meaning::Penalty(index))
    }

    fn registered<'a>(&self, part: &'a SetPart) -> Option<&'a NamedSet> {
        part.named.as_ref().filter(|named| match named {
            NamedSet::Registered(name, _) => self.scope.get(name).is_none(),
            NamedSet::Each(name, _, inner) => {
                self.scope.get(name).is_none() && inner.iter().all(|part| self.registered(part).is_some())
            }
        })
    }

    fn set(&mut self, run: &[SetPart]) -> Result<SetPlan> {
        match self.registered(&run[0]) {
            Some(NamedSet::Each(_, lines, inner)) => Ok(SetPlan::Each(*lines, self.sets(inner)?)),
            Some(NamedSet::Registered(name, pairs)) => {
                let mut arguments: Vec<(String, Argument)> = Vec::new();
                for (key, value) in pairs {
                    if arguments.iter().any(|(other, _)| *other == plain(key)) {
                        return Err(Error::new(key.span(), format!("`{key}` is given twice; remove one")));
                    }
                    arguments.push((plain(key), self.argument(key, value)?));
                }
                let keys = pairs.iter().map(|(key, _)| key.clone()).collect();
                self.tokens.sets.push(SetName { name: name.clone(), keys, is_penalty: false });
                Ok(SetPlan::Named { name: registered_name(name), arguments })
            }
            None if self.dialect == Dialect::Text => Err(self.no_set(&run[0])),
            None => {
                let parts = run.iter().map(|part| &part.tokens);
                let tokens = quote!(#(#parts)&*);
                syn::parse2::<syn::Expr>(tokens.clone())?;
                self.block(&tokens).map(SetPlan::Rust)
            }
        }
    }

    /// The error for a part that would be Rust.
    fn no_set(&self, part: &SetPart) -> Error {
        let span = part.tokens.clone().into_iter().next().map_or(Span::call_site(), |first| first.span());
        let advice = match &part.named {
            Some(NamedSet::Each(name, _, inner))
                if let Some(wrong) = inner.iter().find(|part| self.registered(part).is_none()) =>
            {
                if !wrong.tokens.is_empty() {
                    return self.no_set(wrong);
                }
                format!("write a set inside, as in `{name}(simplex)`")
            }
            Some(NamedSet::Registered(name, _) | NamedSet::Each(name, ..)) => {
                format!("`{name}` is declared here, so rename that to use a set of this name")
            }
            None if source(&part.tokens).starts_with('[') => {
                "write bounds as `lower <= x <= upper`".to_owned()
            }
            None => "write its name in lower case, bare or with `key = value`, as in `simplex(total = 2)`"
                .to_owned(),
        };
        Error::new(span, format!("this is no registered set, and a text holds no Rust; {advice}"))
    }

    fn argument(&mut self, key: &Ident, tokens: &TokenStream) -> Result<Argument> {
        if tokens.is_empty() {
            return Err(Error::new(key.span(), format!("`{key}` needs a value after `=`")));
        }
        if let Ok(word) = syn::parse2::<LitStr>(tokens.clone()) {
            return Ok(Argument::Word(word.value()));
        }
        let word = source(tokens);
        match self.scope.named(word.trim_start_matches("r#")) {
            Some(Meaning::Named(Named::Word | Named::Flag)) => {
                return Ok(Argument::Parameter(word.trim_start_matches("r#").to_owned()));
            }
            None if ["true", "false", "yes", "no"].contains(&word.as_str()) => {
                return Ok(Argument::Word(word));
            }
            _ => {}
        }
        let grammar = Grammar::new(self.dialect);
        let read = |input: ParseStream| match grammar.expr(input) {
            Err(error) if error.to_string().starts_with("unexpected end") => {
                Err(Error::new(tokens.span(), "this value is not finished"))
            }
            outcome => outcome,
        };
        let expr = read.parse2(tokens.clone())?;
        let value = self.expr(&expr)?;
        self.require_constant(value, expr.span, &format!("`{key}`, the argument of a set,"))?;
        Ok(Argument::Constant(self.store(value)))
    }
}
