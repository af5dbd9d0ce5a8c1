//! Parameters, as problems, sets and rules all declare them.

mod parse;

use syn::{Error, Expr, ExprLit, ExprRange, Ident, Lit, LitStr, Result, Type};

pub use self::parse::{parse_choices, parse_list, parse_range};
use crate::interface::ParamInfo;
use crate::names::{plain, source};

#[derive(Clone)]
pub struct Parameter {
    pub name: Ident,
    pub doc: String,
    pub kind: Type,
    pub default: Option<Expr>,
    /// Whether a description leaves it out while it has its default.
    pub omits_default: bool,
    /// Whether a sparse array is never expanded.
    pub stays_sparse: bool,
    /// What stands in for a default while a problem generates its data.
    pub example: Option<Expr>,
    pub range: Option<ExprRange>,
    pub choices: Vec<LitStr>,
    /// The dimensions of a set's array, by which its labels are matched.
    pub axes: Vec<String>,
}

impl Parameter {
    /// The last word of its type: `f64`, `Array`, or `str` for `&str`.
    pub fn type_word(&self) -> String {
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
    pub fn converts(&self) -> bool {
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

    pub fn info(&self) -> ParamInfo {
        let default = self.default.as_ref().map(|default| match default {
            Expr::Lit(ExprLit { lit: Lit::Str(word), .. }) => word.value(),
            _ => spelt(default),
        });
        let example =
            self.example.as_ref().map(|example| format!("{}, for generated data only", source(example)));
        let choices = self.choices.iter().map(LitStr::value).reduce(|all, next| format!("{all}, {next}"));
        ParamInfo {
            name: plain(&self.name),
            doc: self.doc.clone(),
            kind: self.type_word(),
            has_example: example.is_some(),
            stays_sparse: self.stays_sparse,
            omits_default: self.omits_default,
            default: default.or(example),
            allowed: self.range.as_ref().map(describe_range).or(choices.map(|all| format!("one of {all}"))),
        }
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
