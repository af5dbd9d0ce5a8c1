//! Finds the parameters that only constraints use, which mean nothing once those sets are replaced.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;

use crate::parameter::Parameter;
use crate::text::plain;

/// For each parameter, the variables whose constraints use it, unless anything else does too, or nothing.
///
/// `constraints` holds the generated code for each variable's set, and `rest` all other code.
pub fn only_in_sets(
    parameters: &[Parameter],
    constraints: &[TokenStream],
    rest: &TokenStream,
) -> Vec<Option<BTreeSet<usize>>> {
    let mut found: Vec<Option<BTreeSet<usize>>> = vec![None; parameters.len()];
    for (k, parameter) in parameters.iter().enumerate().rev() {
        let name = plain(&parameter.name);
        let own = (0..constraints.len()).filter(|&variable| mentions(constraints[variable].clone(), &name));
        let builds_on = |later: &Parameter| {
            mentions(later.default.to_token_stream(), &name) || mentions(later.range.to_token_stream(), &name)
        };
        found[k] = (k + 1..parameters.len())
            .filter(|&later| builds_on(&parameters[later]))
            .try_fold(own.collect(), |all: BTreeSet<usize>, later| Some(&all | found[later].as_ref()?))
            .filter(|variables| !variables.is_empty() && !mentions(rest.clone(), &name));
    }
    found
}

/// Whether code may read a name: other than as a field or a method, or inside a format string.
fn mentions(code: TokenStream, name: &str) -> bool {
    let mut dots = 0;
    code.into_iter().any(|token| {
        let is_member = dots == 1;
        dots = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '.') { dots + 1 } else { 0 };
        match token {
            TokenTree::Group(group) => mentions(group.stream(), name),
            TokenTree::Ident(ident) => !is_member && plain(&ident) == name,
            TokenTree::Literal(literal) => literal.to_string().contains(&format!("{{{name}")),
            TokenTree::Punct(_) => false,
        }
    })
}
