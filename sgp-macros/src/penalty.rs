//! `#[derive(Penalty)]`.

use heck::ToKebabCase;
use proc_macro2::TokenStream;
use sgp_lang::names::{doc, plain};
use syn::{DeriveInput, Error, Expr, LitStr, Path, Result, parse_quote};

use crate::about::allow_lints;
use crate::part::Part;
use crate::projector::attributes::read_fields;

#[derive(Default)]
struct Attributes {
    value: Option<Expr>,
    prox: Option<Expr>,
    derivative: Option<Expr>,
    name: Option<LitStr>,
    library: Option<Path>,
}

fn read(input: &DeriveInput) -> Result<Attributes> {
    let mut found = Attributes::default();
    for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("penalty")) {
        attribute.parse_nested_meta(|meta| {
            match meta.path.get_ident().map(plain).as_deref() {
                Some("value") => found.value = Some(meta.value()?.parse()?),
                Some("prox") => found.prox = Some(meta.value()?.parse()?),
                Some("derivative") => found.derivative = Some(meta.value()?.parse()?),
                Some("name") => found.name = Some(meta.value()?.parse()?),
                Some("crate") => found.library = Some(meta.value()?.parse()?),
                _ => {
                    return Err(
                        meta.error("unknown key; use `value`, `prox`, `derivative`, `name` or `crate`")
                    );
                }
            }
            Ok(())
        })?;
    }
    Ok(found)
}

/// Each of the user's functions is coerced to a pointer first, so a wrong signature is one plain error.
pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let (Attributes { value, prox, derivative, name, library }, mut parameters) = (read(input)?, Vec::new());
    let (Some(value), Some(prox)) = (value, prox) else {
        let message = "a penalty needs its value and its proximal map; add `#[penalty(value = Self::f, prox = Self::g)]`";
        return Err(Error::new(input.ident.span(), message));
    };
    let is_listed = input.generics.params.is_empty();
    read_fields(input, is_listed, &mut parameters)?;
    let part = Part {
        type_name: &input.ident,
        generics: &input.generics,
        visibility: &input.vis,
        name: &name.map_or_else(|| plain(&input.ident).to_kebab_case(), |name| name.value()),
        doc: &doc(&input.attrs),
        parameters: &parameters,
        is_set: false,
        entry: is_listed.then(|| (code!(__rt::ConvexAtom), code!(__rt::as_penalty))),
    };
    let (point, answer) = (code!(__rt::Point<'_>), code!(::core::option::Option<__rt::Derivative>));
    let derivative = derivative.map(|function| {
        code! {
            fn derivative(&self, __step: f64, __z: #point, __answer: #point) -> #answer {
                let __function: fn(&Self, f64, #point, #point) -> #answer = #function;
                __function(self, __step, __z, __answer)
            }
        }
    });
    let (common, header) = (part.expand(), part.header(Some(code!(__rt::Penalty))));
    let (library, allow) = (library.unwrap_or_else(|| parse_quote!(::sgp)), allow_lints());
    Ok(code! {
        #allow
        const _: () = {
            use #library::__private as __rt;

            #common

            #header {
                fn value(&self, __x: #point) -> f64 {
                    let __function: fn(&Self, #point) -> f64 = #value;
                    __function(self, __x)
                }

                fn prox(&self, __step: f64, __z: __rt::PointMut<'_>) {
                    let __function: fn(&Self, f64, __rt::PointMut<'_>) = #prox;
                    __function(self, __step, __z)
                }

                #derivative
            }
        };
    })
}
