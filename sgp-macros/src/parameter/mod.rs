//! Parameters, as problems, sets and rules all declare them.

mod parse;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Error, Expr, ExprLit, ExprRange, ExprUnary, Ident, Lit, LitFloat, LitStr, Result, Type, UnOp};

pub use self::parse::{parse_choices, parse_list, parse_range};
use crate::about::optional;
use crate::text::{plain, source};

pub struct Parameter {
    pub name: Ident,
    pub doc: String,
    pub kind: Type,
    pub default: Option<Expr>,
    /// Whether a description leaves it out while it has its default.
    pub omits_default: bool,
    /// What stands in for a default while a problem generates its data.
    pub example: Option<Expr>,
    pub range: Option<ExprRange>,
    pub choices: Vec<LitStr>,
    /// The dimensions of a set's array, by which its labels are matched.
    pub axes: Vec<String>,
}

impl Parameter {
    /// The last word of its type: `f64`, `Array`, or `str` for `&str`.
    fn type_word(&self) -> String {
        fn word(kind: &Type) -> String {
            match kind {
                Type::Reference(reference) => word(&reference.elem),
                Type::Group(group) => word(&group.elem),
                Type::Path(path) => {
                    path.path.segments.last().map(|last| plain(&last.ident)).unwrap_or_default()
                }
                _ => String::new(),
            }
        }
        word(&self.kind)
    }

    pub fn is_whole(&self) -> bool {
        ["usize", "u32", "u64", "i32", "i64"].contains(&self.type_word().as_str())
    }

    pub fn is_word(&self) -> bool {
        ["str", "String"].contains(&self.type_word().as_str())
    }

    pub fn is_array(&self) -> bool {
        self.type_word() == "Array" || self.is_nalgebra()
    }

    pub fn is_nalgebra(&self) -> bool {
        ["DVector", "DMatrix"].contains(&self.type_word().as_str())
    }

    /// Whether it is a `&str`, which is stored as a `String`.
    pub fn is_borrowed(&self) -> bool {
        self.type_word() == "str"
    }

    /// Whether its setter takes anything that converts.
    fn converts(&self) -> bool {
        self.is_word() || self.type_word() == "Array"
    }

    /// Refuses a type that the command line could not give.
    pub fn require_known_type(&self, advice: &str) -> Result<()> {
        if self.is_whole()
            || self.is_word()
            || ["f64", "bool", "Array", "DVector", "DMatrix"].contains(&self.type_word().as_str())
        {
            return Ok(());
        }
        let known = "`f64`, `usize`, `u32`, `u64`, `i32`, `i64`, `bool`, a word or an `Array`";
        Err(Error::new_spanned(&self.kind, format!("this type cannot be a parameter; use {known}{advice}")))
    }

    pub fn validate(&self) -> Result<()> {
        if let Some(first) = self.choices.first().filter(|_| !self.is_word()) {
            return Err(Error::new(
                first.span(),
                "`one_of` is for words; make the parameter a `&str`, or use `range`",
            ));
        }
        if let Some(range) = self.range.as_ref().filter(|_| self.converts()) {
            return Err(Error::new_spanned(range, "`range` is for numbers; for a word, use `one_of`"));
        }
        match &self.default {
            Some(Expr::Lit(ExprLit { lit: Lit::Str(word), .. }))
                if !self.choices.is_empty()
                    && self.choices.iter().all(|choice| choice.value() != word.value()) =>
            {
                Err(Error::new(word.span(), "the default is not among the choices; add it to `one_of`"))
            }
            _ => Ok(()),
        }
    }

    /// The type in which it is kept.
    pub fn stored_type(&self) -> TokenStream {
        if self.is_borrowed() { code!(::std::string::String) } else { self.kind.to_token_stream() }
    }

    /// The type that its setter takes.
    pub fn given_type(&self) -> TokenStream {
        let stored = self.stored_type();
        if self.converts() { code!(impl ::core::convert::Into<#stored>) } else { stored }
    }

    /// Turns a value of the given type into the stored type.
    pub fn stored(&self, value: &impl ToTokens) -> TokenStream {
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

    /// A value that was written for it, in the stored type.
    pub fn value_of(&self, written: &Expr) -> TokenStream {
        let (value, stored) = (self.stored(&self.typed(written)), self.stored_type());
        code!({ let __default: #stored = #value; __default })
    }

    /// Its default, in the stored type.
    pub fn default_value(&self) -> Option<TokenStream> {
        self.default.as_ref().map(|default| self.value_of(default))
    }

    /// Checks the value behind a reference, with `?`.
    pub fn checks(&self, value: &TokenStream) -> TokenStream {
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

    /// Binds its name to `given`, an `Option` of its value, or else to its default, and checks it.
    pub fn resolve(&self, given: &TokenStream) -> TokenStream {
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

    /// Statements that respell a word as it was declared, if it is one of the choices.
    pub fn respelt(&self) -> TokenStream {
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

    /// Its value in `args`, if it is there.
    pub fn lookup(&self, args: &TokenStream) -> TokenStream {
        let (name, stored) = (plain(&self.name), self.stored_type());
        code!(#args.get::<#stored>(#name)?)
    }

    /// Its value behind a reference, as text.
    pub fn shown(&self, value: &TokenStream) -> TokenStream {
        let stored = self.stored_type();
        code!(<#stored as __rt::Param>::show(#value))
    }

    pub fn info(&self) -> TokenStream {
        let (name, doc, kind) = (plain(&self.name), &self.doc, self.type_word());
        let default = optional(
            self.default
                .as_ref()
                .map(|default| match default {
                    Expr::Lit(ExprLit { lit: Lit::Str(word), .. }) => word.value(),
                    _ => spelt(default),
                })
                .or(self
                    .example
                    .as_ref()
                    .map(|example| format!("{}, for generated data only", source(example)))),
        );
        let choices = self.choices.iter().map(LitStr::value).reduce(|all, next| format!("{all}, {next}"));
        let allowed =
            optional(self.range.as_ref().map(describe_range).or(choices.map(|all| format!("one of {all}"))));
        code!(__rt::ParamInfo { name: #name, doc: #doc, kind: #kind, default: #default, allowed: #allowed })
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

/// A default or a limit as a person would type it.
fn spelt(value: &Expr) -> String {
    let text = source(value)
        .replace(" :: ", "::")
        .replace("f64::NEG_INFINITY", "-inf")
        .replace("f64::INFINITY", "inf");
    text.strip_prefix("- ").map_or(text.clone(), |size| format!("-{size}"))
}

fn describe_range(range: &ExprRange) -> String {
    let below = if let syn::RangeLimits::Closed(_) = range.limits { "at most" } else { "below" };
    let limits = [("at least", &range.start), (below, &range.end)];
    let limits =
        limits.into_iter().filter_map(|(words, limit)| Some(format!("{words} {}", spelt(limit.as_ref()?))));
    let limits = limits.map(|limit| limit.replace("at least f64::MIN_POSITIVE", "above 0"));
    limits.reduce(|low, high| format!("{low} and {high}")).unwrap_or_else(|| "finite".to_owned())
}
