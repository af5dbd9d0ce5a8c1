//! Finds the parameters that only constraints use, which mean nothing once those sets are replaced.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;

use crate::names::plain;
use crate::parameter::Parameter;

/// For each parameter, the variables whose constraints use it, unless anything else does too, or nothing.
///
/// `in_sets` holds the names that each variable's set uses, and `elsewhere` those that anything else does.
pub fn only_in_sets(
    parameters: &[Parameter],
    in_sets: &[BTreeSet<String>],
    elsewhere: &BTreeSet<String>,
) -> Vec<Option<BTreeSet<usize>>> {
    let built_on = |later: &Parameter| {
        &names_in(later.default.to_token_stream()) | &names_in(later.range.to_token_stream())
    };
    let built_on: Vec<BTreeSet<String>> = parameters.iter().map(built_on).collect();
    let mut found: Vec<Option<BTreeSet<usize>>> = vec![None; parameters.len()];
    for (k, parameter) in parameters.iter().enumerate().rev() {
        let name = plain(&parameter.name);
        let own = (0..in_sets.len()).filter(|&variable| in_sets[variable].contains(&name));
        found[k] = (k + 1..parameters.len())
            .filter(|&later| built_on[later].contains(&name))
            .try_fold(own.collect(), |all: BTreeSet<usize>, later| Some(&all | found[later].as_ref()?))
            .filter(|variables| !variables.is_empty() && !elsewhere.contains(&name));
    }
    found
}

/// The names that code may read: other than as a field or a method, and inside a format string.
pub fn names_in(code: TokenStream) -> BTreeSet<String> {
    let (mut names, mut dots) = (BTreeSet::new(), 0);
    for token in code {
        let is_member = dots == 1;
        dots = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '.') { dots + 1 } else { 0 };
        match token {
            TokenTree::Group(group) => names.extend(names_in(group.stream())),
            TokenTree::Ident(ident) if !is_member => names.extend([plain(&ident)]),
            TokenTree::Literal(literal) => {
                let word =
                    |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
                names.extend(literal.to_string().split('{').skip(1).map(word).collect::<Vec<String>>());
            }
            _ => {}
        }
    }
    names
}
