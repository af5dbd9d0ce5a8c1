//! The defaults and the ranges of parameters and data.

use syn::spanned::Spanned;
use syn::{Error, Expr, ExprRange, Ident, Lit, RangeLimits, Result};

use super::Checker;
use super::scope::{Meaning, Named};
use crate::arithmetic::{Arithmetic, Range, Written};
use crate::names::plain;
use crate::parameter::Parameter;
use crate::parse::Grammar;
use crate::plan::{DataSize, Setting, Type};
use crate::tree::{Declaration, Dialect, Problem};

/// Reads what was written for a value of one type.
struct Reader<'a> {
    dialect: Dialect,
    kind: Type,
    /// Whether a name is a whole number, if it is a number that is known by now.
    is_whole: &'a dyn Fn(&str) -> Option<bool>,
}

impl Reader<'_> {
    fn value(&self, expr: &Expr) -> Result<Written> {
        let literal = if let Expr::Lit(literal) = expr { Some(&literal.lit) } else { None };
        let expected = match (self.kind, literal) {
            (Type::Word, Some(Lit::Str(word))) => return Ok(Written::Word(word.value())),
            (Type::Flag, Some(Lit::Bool(flag))) => return Ok(Written::Flag(flag.value)),
            (Type::Word, _) => "a word in quotes",
            (Type::Flag, _) => "`true` or `false`",
            (kind, _) => match Arithmetic::read(expr, kind.is_whole(), self.is_whole) {
                Some(arithmetic) if kind != Type::Array => return arithmetic.map(Written::Number),
                _ => "numbers, earlier parameters and sizes, with + - * / %",
            },
        };
        match self.dialect {
            Dialect::Macro => Ok(Written::Rust),
            Dialect::Text => {
                Err(Error::new_spanned(expr, format!("a text holds no Rust; write this as {expected}")))
            }
        }
    }

    fn range(&self, range: &ExprRange) -> Result<Range> {
        let [start, end] =
            [&range.start, &range.end].map(|end| end.as_ref().map(|end| self.value(end)).transpose());
        Ok(Range { start: start?, end: end?, is_inclusive: matches!(range.limits, RangeLimits::Closed(_)) })
    }
}

fn type_of(parameter: &Parameter, dialect: Dialect) -> Result<Type> {
    let kind = match parameter.type_word().as_str() {
        "f64" => Type::Real,
        "usize" => Type::Usize,
        "u32" => Type::U32,
        "u64" => Type::U64,
        "i32" => Type::I32,
        "i64" => Type::I64,
        "bool" => Type::Flag,
        _ if parameter.is_word() => Type::Word,
        _ => Type::Array,
    };
    let spelt = crate::names::source(&parameter.kind).replace(' ', "");
    let is_plain = spelt == if parameter.is_borrowed() { "&str".to_owned() } else { parameter.type_word() };
    if kind == Type::Array || !is_plain {
        Grammar::new(dialect).allow_rust(parameter.kind.span(), "a parameter of this type")?;
    }
    Ok(kind)
}

pub(super) fn check(problem: &Problem, data_sizes: &[(Ident, DataSize)]) -> Result<Vec<Setting>> {
    let mut settings: Vec<Setting> = Vec::new();
    for parameter in &problem.parameters {
        let is_whole = |name: &str| {
            let is_size = data_sizes.iter().any(|(_, size)| size.name == name)
                && problem.parameters.iter().all(|other| plain(&other.name) != name);
            let earlier = settings.iter().find(|earlier| earlier.name == name).map(|earlier| earlier.kind);
            earlier
                .filter(|kind| kind.is_whole() || *kind == Type::Real)
                .map(Type::is_whole)
                .or(is_size.then_some(true))
        };
        let kind = type_of(parameter, problem.dialect)?;
        let reader = Reader { dialect: problem.dialect, kind, is_whole: &is_whole };
        let [default, example] = [&parameter.default, &parameter.example]
            .map(|value| value.as_ref().map(|value| reader.value(value)));
        if let (Type::Flag, Some(range)) = (kind, &parameter.range) {
            Grammar::new(problem.dialect).allow_rust(range.span(), "a range of `bool`")?;
        }
        let setting = Setting {
            name: plain(&parameter.name),
            kind,
            default: default.transpose()?,
            example: example.transpose()?,
            range: parameter.range.as_ref().map(|range| reader.range(range)).transpose()?,
            choices: parameter.choices.iter().map(syn::LitStr::value).collect(),
            only_in_sets: None,
            is_size: false,
        };
        settings.push(setting);
    }
    Ok(settings)
}

impl Checker {
    pub(super) fn range_of(&self, data: &Declaration) -> Result<Option<Range>> {
        let is_whole = |name: &str| match self.scope.named(name)? {
            Meaning::Named(kind @ (Named::Whole | Named::Real)) => Some(*kind == Named::Whole),
            _ => None,
        };
        let reader = Reader { dialect: self.dialect, kind: Type::Real, is_whole: &is_whole };
        data.attributes.range.as_ref().map(|range| reader.range(range)).transpose()
    }
}
