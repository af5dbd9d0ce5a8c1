//! What each name means.

use std::collections::BTreeMap;

use proc_macro2::{TokenStream, TokenTree};
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use crate::graph::Shape;
use crate::names::{plain, suggest};
use crate::plan::DataSize;
use crate::program::Block;
use crate::tree::{Problem, Statement};

/// What a parameter, a size or a `let` of plain Rust holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Named {
    Whole,
    Real,
    Flag,
    Word,
    /// Whatever Rust makes of it.
    Other,
}

#[derive(Clone)]
pub enum Meaning {
    Named(Named),
    Counter(usize),
    Value(Value),
    Atom(usize),
    Objective(usize),
    Penalty(usize),
    /// With the shapes of its input and its output.
    Operator(usize, Shape, Shape),
}

pub struct Scope {
    names: BTreeMap<String, Meaning>,
    /// Every name that a statement declares, to tell a misspelling from a use that comes too early.
    declared_anywhere: Vec<String>,
}

/// The parameters, and then the sizes that come from the data.
pub fn given_names(problem: &Problem, data_sizes: &[(Ident, DataSize)]) -> Vec<Ident> {
    let sizes = data_sizes.iter().map(|(name, _)| name);
    problem.parameters.iter().map(|parameter| &parameter.name).chain(sizes).cloned().collect()
}

impl Scope {
    pub fn new(problem: &Problem, data_sizes: &[(Ident, DataSize)]) -> Self {
        let sizes = data_sizes.iter().map(|(name, _)| (name, Named::Whole));
        let parameters = problem.parameters.iter().map(|parameter| {
            let kind = match parameter.type_word().as_str() {
                _ if parameter.is_whole() => Named::Whole,
                _ if parameter.is_word() => Named::Word,
                "f64" => Named::Real,
                "bool" => Named::Flag,
                _ => Named::Other,
            };
            (&parameter.name, kind)
        });
        let declared = |statement: &Statement| match statement {
            Statement::Data(declaration) | Statement::Var(declaration) => Some(plain(&declaration.name)),
            Statement::Let { name, .. } | Statement::Penalty(name, _) => Some(plain(name)),
            _ => None,
        };
        Self {
            names: sizes.chain(parameters).map(|(name, kind)| (plain(name), Meaning::Named(kind))).collect(),
            declared_anywhere: problem
                .statements
                .iter()
                .chain(&problem.report)
                .filter_map(declared)
                .collect(),
        }
    }

    pub fn get(&self, name: &Ident) -> Option<&Meaning> {
        self.named(&plain(name))
    }

    pub fn named(&self, name: &str) -> Option<&Meaning> {
        self.names.get(name)
    }

    pub fn declare(&mut self, name: &Ident, meaning: Meaning) -> Result<()> {
        if self.get(name).is_some() {
            return Err(Error::new(
                name.span(),
                format!("`{name}` already names something else; choose another name"),
            ));
        }
        self.names.insert(plain(name), meaning);
        Ok(())
    }

    pub fn forget(&mut self, name: &Ident) {
        self.names.remove(&plain(name));
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(String::as_str)
    }

    pub fn unknown(&self, name: &Ident, advice: &str) -> Error {
        let message = if self.declared_anywhere.contains(&plain(name)) {
            format!("`{name}` is used before it is declared; move its declaration up")
        } else {
            format!("`{name}` is not declared; {}", suggest(&plain(name), self.names(), advice))
        };
        Error::new(name.span(), message)
    }
}

impl Checker {
    /// Registers a Rust expression, with the data and the constant `let`s that it mentions.
    pub(super) fn block(&mut self, tokens: &TokenStream) -> Result<usize> {
        let flat = flatten(tokens.clone());
        let is_symbol = |token: Option<&TokenTree>, symbol: char| matches!(token, Some(TokenTree::Punct(p)) if p.as_char() == symbol);
        // Where Rust binds names of its own, one of them may be spelt like a variable.
        let binds =
            |token: &TokenTree| ["|", "let", "for", "match", "fn"].contains(&token.to_string().as_str());
        let (may_shadow, mut uses) = (flat.iter().any(binds), Vec::<(Ident, _)>::new());
        for (k, token) in flat.iter().enumerate() {
            let TokenTree::Ident(name) = token else { continue };
            let before = |back: usize| k.checked_sub(back).map(|k| &flat[k]);
            if (is_symbol(before(1), '.') && !is_symbol(before(2), '.')) || is_symbol(flat.get(k + 1), ':') {
                continue;
            }
            match self.scope.get(name) {
                Some(&Meaning::Value(value)) if self.is_constant(value) => {
                    uses.push((name.clone(), self.store(value)))
                }
                Some(Meaning::Value(_) | Meaning::Counter(_)) if !may_shadow => {
                    let message = format!(
                        "Rust code runs once, before solving, so it cannot use `{name}`; \
                         write this as mathematics, or as an `Atom`, an `Operator` or an `Objective`"
                    );
                    return Err(Error::new(name.span(), message));
                }
                _ => {}
            }
        }
        uses.sort_by_key(|(name, _)| plain(name));
        uses.dedup_by_key(|(name, _)| plain(name));
        self.graph.blocks.push(uses.iter().map(|(_, node)| *node).collect());
        self.tokens.blocks.push(Block { tokens: tokens.clone(), uses });
        Ok(self.graph.blocks.len() - 1)
    }
}

fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    let open =
        |token| if let TokenTree::Group(group) = token { flatten(group.stream()) } else { vec![token] };
    tokens.into_iter().flat_map(open).collect()
}
