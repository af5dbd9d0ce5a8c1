//! The code for a parameter of a problem, a set or a rule.

use proc_macro2::TokenStream;
use quote::ToTokens;
use sgp_lang::interface::ParamInfo;
use sgp_lang::names::plain;
use sgp_lang::parameter::Parameter;
use syn::{Expr, ExprLit, ExprUnary, Lit, LitFloat, UnOp};

use crate::about::optional;

pub trait Code {
    /// The type in which it is kept.
    fn stored_type(&self) -> TokenStream;

    /// The type that its setter takes.
    fn given_type(&self) -> TokenStream;

    /// Turns a value of the given type into the stored type.
    fn stored(&self, value: &impl ToTokens) -> TokenStream;

    fn typed(&self, value: &Expr) -> TokenStream;

    /// A value that was written for it, in the stored type.
    fn value_of(&self, written: &Expr) -> TokenStream;

    /// Its default, in the stored type.
    fn default_value(&self) -> Option<TokenStream>;

    /// Checks the value behind a reference, with `?`.
    fn checks(&self, value: &TokenStream) -> TokenStream;

    /// Binds its name to `given`, an `Option` of its value, or else to its default, and checks it.
    fn resolve(&self, given: &TokenStream) -> TokenStream;

    /// Statements that respell a word as it was declared, if it is one of the choices.
    fn respelt(&self) -> TokenStream;

    /// Its value in `args`, if it is there.
    fn lookup(&self, args: &TokenStream) -> TokenStream;

    /// Its value behind a reference, as text.
    fn shown(&self, value: &TokenStream) -> TokenStream;
}

impl Code for Parameter {
    fn stored_type(&self) -> TokenStream {
        if self.is_borrowed() { code!(::std::string::String) } else { self.kind.to_token_stream() }
    }

    fn given_type(&self) -> TokenStream {
        let stored = self.stored_type();
        if self.converts() { code!(impl ::core::convert::Into<#stored>) } else { stored }
    }

    fn stored(&self, value: &impl ToTokens) -> TokenStream {
        let stored = self.stored_type();
        if self.converts() {
            code!(::core::convert::Into::<#stored>::into(#value))
        } else {
            value.to_token_stream()
        }
    }

    fn typed(&self, value: &Expr) -> TokenStream {
        if ["f64", "Array"].contains(&self.type_word().as_str()) {
            as_real(value)
        } else {
            value.to_token_stream()
        }
    }

    fn value_of(&self, written: &Expr) -> TokenStream {
        let (value, stored) = (self.stored(&self.typed(written)), self.stored_type());
        code!({ let __default: #stored = #value; __default })
    }

    fn default_value(&self) -> Option<TokenStream> {
        self.default.as_ref().map(|default| self.value_of(default))
    }

    fn checks(&self, value: &TokenStream) -> TokenStream {
        let (name, stored, choices) = (plain(&self.name), self.stored_type(), &self.choices);
        let range = self.range.as_ref().map(|range| {
            let [start, end] = [&range.start, &range.end].map(|end| end.as_ref().map(|end| self.typed(end)));
            let limits = &range.limits;
            code!(__rt::check_range::<#stored>(#name, #value, #start #limits #end)?;)
        });
        let choice =
            (!choices.is_empty()).then(|| code!(__rt::check_choice(#name, #value, &[#(#choices),*])?;));
        code!(#range #choice)
    }

    fn resolve(&self, given: &TokenStream) -> TokenStream {
        let (name, text, stored) = (&self.name, plain(&self.name), self.stored_type());
        let fallback = self
            .default_value()
            .unwrap_or_else(|| code!(return ::core::result::Result::Err(__rt::missing(#text))));
        let checks = self.checks(&code!(&#name));
        let declared = self.respelt();
        code! {
            let #name: #stored = match #given {
                ::core::option::Option::Some(__value) => __value,
                ::core::option::Option::None => #fallback,
            };
            __rt::check_number::<#stored>(#text, &#name)?;
            #checks
            #declared
        }
    }

    fn respelt(&self) -> TokenStream {
        let (name, stored, choices) = (&self.name, self.stored_type(), &self.choices);
        if choices.is_empty() {
            return code!();
        }
        code! {
            let #name: #stored = match __rt::check_choice("", &#name, &[#(#choices),*]) {
                ::core::result::Result::Ok(__word) => __word.into(),
                ::core::result::Result::Err(_) => #name,
            };
        }
    }

    fn lookup(&self, args: &TokenStream) -> TokenStream {
        let (name, stored) = (plain(&self.name), self.stored_type());
        code!(#args.get::<#stored>(#name)?)
    }

    fn shown(&self, value: &TokenStream) -> TokenStream {
        let stored = self.stored_type();
        code!(<#stored as __rt::Param>::show(#value))
    }
}

/// Where a real is expected, a whole number serves as one and `inf` is infinity.
pub fn as_real(value: &Expr) -> TokenStream {
    match value {
        Expr::Lit(ExprLit { lit: Lit::Int(whole), .. }) if whole.suffix().is_empty() => {
            LitFloat::new(&format!("{}.0", whole.base10_digits()), whole.span()).into_token_stream()
        }
        Expr::Path(path) if path.path.is_ident("inf") => code!(f64::INFINITY),
        Expr::Unary(ExprUnary { op: minus @ UnOp::Neg(_), expr, .. }) => {
            let size = as_real(expr);
            code!(#minus #size)
        }
        _ => value.to_token_stream(),
    }
}

/// The library's `ParamInfo`.
pub fn info(parameter: &Parameter) -> TokenStream {
    let ParamInfo { name, doc, kind, default, allowed, has_example, stays_sparse, omits_default } =
        parameter.info();
    let (default, allowed) = (optional(default), optional(allowed));
    code!(__rt::ParamInfo { name: #name, doc: #doc, kind: #kind, default: #default, allowed: #allowed, has_example: #has_example, stays_sparse: #stays_sparse, omits_default: #omits_default })
}
