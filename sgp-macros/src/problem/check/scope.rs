//! What each name means.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use crate::problem::graph::{Block, Shape};
use crate::problem::program::DataSize;
use crate::problem::tree::{Problem, Statement};
use crate::text::{plain, suggest};

#[derive(Clone)]
pub enum Meaning {
    /// A parameter, a size or a `let` of plain Rust, which generated code holds under the name as declared.
    Rust {
        name: Ident,
        is_whole: bool,
        is_word: bool,
    },
    Counter(usize),
    Value(Value),
    Atom(usize),
    Objective(usize),
    /// With the shapes of its input and its output.
    Operator(usize, Shape, Shape),
}

pub struct Scope {
    names: Vec<(String, Meaning)>,
    /// Every name that a statement declares, to tell a misspelling from a use that comes too early.
    declared_anywhere: Vec<String>,
}

impl Scope {
    pub fn new(problem: &Problem, data_sizes: &[DataSize]) -> Self {
        let rust = |name: &Ident, is_whole, is_word| {
            (plain(name), Meaning::Rust { name: name.clone(), is_whole, is_word })
        };
        let parameters = problem.parameters.iter().map(|p| rust(&p.name, p.is_whole(), p.is_word()));
        let declared = |statement: &Statement| match statement {
            Statement::Data(declaration) | Statement::Var(declaration) => Some(plain(&declaration.name)),
            Statement::Let { name, .. } => Some(plain(name)),
            _ => None,
        };
        Self {
            names: parameters.chain(data_sizes.iter().map(|size| rust(&size.name, true, false))).collect(),
            declared_anywhere: problem
                .statements
                .iter()
                .chain(&problem.report)
                .filter_map(declared)
                .collect(),
        }
    }

    pub fn get(&self, name: &Ident) -> Option<&Meaning> {
        self.names.iter().find(|(known, _)| *known == plain(name)).map(|(_, meaning)| meaning)
    }

    pub fn declare(&mut self, name: &Ident, meaning: Meaning) -> Result<()> {
        if self.get(name).is_some() {
            return Err(Error::new(
                name.span(),
                format!("`{name}` already names something else; choose another name"),
            ));
        }
        self.names.push((plain(name), meaning));
        Ok(())
    }

    pub fn forget(&mut self, name: &Ident) {
        self.names.retain(|(known, _)| *known != plain(name));
    }

    /// Ends the scope of the last name.
    pub fn pop(&mut self) {
        self.names.pop();
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|(name, _)| name.as_str())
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
        self.graph.blocks.push(Block { tokens: tokens.clone(), uses });
        Ok(self.graph.blocks.len() - 1)
    }
}

fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    let open =
        |token| if let TokenTree::Group(group) = token { flatten(group.stream()) } else { vec![token] };
    tokens.into_iter().flat_map(open).collect()
}
