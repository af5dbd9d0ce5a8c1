//! Parameters: their types, their checks, and the values that a user gives by name.

use std::any::Any;
use std::ops::RangeBounds;

use nalgebra::{DMatrix, DVector};

use super::Set;
use crate::names::{find_name, fold_name};
use crate::{Array, Error};

/// A set or a rule, as far as its parameters go. The macros implement this.
pub trait Part: Any + Send + Sync {
    /// The part as the command line spells it: `name(key=value, ...)`.
    fn describe(&self) -> String;

    /// Checks each parameter against its range or its choices.
    fn validate(&self) -> Result<(), Error>;

    /// A set's parameters that are arrays.
    #[doc(hidden)]
    fn arrays(&self) -> Vec<ArrayField<'_>> {
        Vec::new()
    }

    /// The same set with some of those replaced, if its other fields can be copied.
    #[doc(hidden)]
    fn with_arrays(&self, _arrays: &Args) -> Option<Set> {
        None
    }
}

/// A parameter of a set that is an array.
pub struct ArrayField<'a> {
    /// Its name.
    pub name: &'static str,
    /// The dimensions that `#[param(axes(..))]` names, if any.
    pub axes: &'static [&'static str],
    /// Its value, if its type can hold labels.
    pub array: Option<&'a Array>,
}

/// A parameter, as it was declared.
#[derive(Debug)]
pub struct ParamInfo {
    /// Its name.
    pub name: &'static str,
    /// Its doc text.
    pub doc: &'static str,
    /// Its type.
    pub kind: &'static str,
    /// The source of its default, if it has one.
    pub default: Option<&'static str>,
    /// The source of its range, or its choices, if it has any.
    pub allowed: Option<&'static str>,
    /// Whether its default holds only for generated data.
    pub has_example: bool,
    /// Whether a sparse array is never expanded.
    pub stays_sparse: bool,
    /// Whether it is no part of an instance while it has its default.
    pub omits_default: bool,
}

/// A value before it has a type.
#[derive(Debug, Clone)]
pub enum Arg {
    /// A number or a word.
    Text(String),
    /// The contents of a file.
    Array(Array),
}

impl Arg {
    /// A constant of a formula. One number is text, which a parameter of any numeric type can read.
    pub fn of_constant(array: Array) -> Self {
        array
            .uniform()
            .filter(|_| array.is_number())
            .map_or(Self::Array(array), |number| Self::Text(number.show()))
    }
}

/// A type that a parameter can have.
pub trait Param: Sized {
    /// What a user must give, for messages.
    const EXPECTED: &'static str;

    /// The value, if the argument holds one of this type.
    fn from_arg(arg: &Arg) -> Option<Self>;

    /// An argument that gives back exactly this value.
    fn into_arg(self) -> Arg;

    /// The value as the command line spells it, or the shape of an array.
    fn show(&self) -> String;

    /// Whether it is NaN, or holds one.
    fn has_nan(&self) -> bool {
        false
    }
}

macro_rules! text_params {
    ($($type:ty: $expected:literal, |$text:ident| $parse:expr;)*) => {$(
        impl Param for $type {
            const EXPECTED: &'static str = $expected;

            fn from_arg(arg: &Arg) -> Option<Self> {
                let Arg::Text($text) = arg else { return None };
                $parse
            }

            fn into_arg(self) -> Arg {
                Arg::Text(self.to_string())
            }

            fn show(&self) -> String {
                self.to_string()
            }
        }
    )*};
}

text_params! {
    usize: "a whole number, 0 or more", |text| text.parse().ok();
    u32: "a whole number, 0 or more", |text| text.parse().ok();
    u64: "a whole number, 0 or more", |text| text.parse().ok();
    i32: "a whole number", |text| text.parse().ok();
    i64: "a whole number", |text| text.parse().ok();
    String: "a word", |text| Some(text.clone());
    bool: "yes or no", |text| match text.to_lowercase().as_str() {
        "yes" | "true" => Some(true),
        "no" | "false" => Some(false),
        _ => None,
    };
}

impl Param for f64 {
    const EXPECTED: &'static str = "a number";

    fn from_arg(arg: &Arg) -> Option<Self> {
        match arg {
            Arg::Text(text) => text.parse().ok(),
            Arg::Array(array) => array.uniform(),
        }
    }

    fn into_arg(self) -> Arg {
        Arg::Array(self.into())
    }

    fn show(&self) -> String {
        let text = format!("{self:?}");
        text.strip_suffix(".0").unwrap_or(&text).to_owned()
    }

    fn has_nan(&self) -> bool {
        self.is_nan()
    }
}

macro_rules! array_params {
    ($($type:ty: $expected:literal, |$array:ident| $convert:expr;)*) => {$(
        impl Param for $type {
            const EXPECTED: &'static str = $expected;

            fn from_arg(arg: &Arg) -> Option<Self> {
                let $array = match arg {
                    Arg::Text(_) => Array::from(f64::from_arg(arg)?),
                    Arg::Array(array) => array.clone(),
                };
                $convert
            }

            fn into_arg(self) -> Arg {
                Arg::Array(self.into())
            }

            fn show(&self) -> String {
                let (array, (rows, columns)) = (Array::from(self), self.shape());
                array.uniform().map_or_else(|| format!("[{rows}×{columns}]"), |value| value.show())
            }

            fn has_nan(&self) -> bool {
                Array::from(self).find(f64::is_nan).is_some()
            }
        }
    )*};
}

array_params! {
    Array: "a number or @FILE", |array| Some(array);
    DMatrix<f64>: "a matrix, as @FILE", |array| Some(array.dense().clone());
    DVector<f64>: "a row or a column, as @FILE", |array| {
        (array.shape().0 == 1 || array.shape().1 == 1).then(|| DVector::from_column_slice(array.entries()))
    };
}

/// Values given by name.
#[derive(Debug, Clone, Default)]
pub struct Args(Vec<(String, Arg)>);

impl Args {
    /// Adds a value, in place of any earlier one of that name.
    pub fn set(&mut self, name: &str, value: Arg) {
        self.0.retain(|(other, _)| other != name);
        self.0.push((name.to_owned(), value));
    }

    /// Gives each value the name of the parameter that it means. One that means none is an error.
    pub(crate) fn matched(given: Vec<(String, Arg)>, params: &[ParamInfo]) -> Result<Self, Error> {
        let mut args = Self::default();
        for (name, value) in given {
            let ParamInfo { name, stays_sparse, .. } =
                params[find_name("parameter", &name, params.iter().map(|param| param.name))?];
            if let (Arg::Array(array), false) = (&value, stays_sparse) {
                array.check_expansion().map_err(|reason| Error::parameter(name, reason))?;
            }
            if args.contains(name) {
                return Err(Error::parameter(name, "is given twice"));
            }
            args.set(name, value);
        }
        Ok(args)
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.0.iter().any(|(other, _)| other == name)
    }

    /// The value of a parameter, if it was given.
    pub fn get<T: Param>(&self, name: &str) -> Result<Option<T>, Error> {
        let Some((_, arg)) = self.0.iter().find(|(other, _)| other == name) else { return Ok(None) };
        T::from_arg(arg).map(Some).ok_or_else(|| {
            let found = match arg {
                Arg::Text(text) => format!("`{text}`"),
                Arg::Array(array) => array.show(),
            };
            Error::parameter(name, format!("must be {}, not {found}", T::EXPECTED))
        })
    }
}

/// The error for a required parameter that was not given.
pub fn missing(name: &str) -> Error {
    Error::parameter(name, "is required, and has no default")
}

/// Refuses NaN, which no range can hold.
pub fn check_number<T: Param>(name: &str, value: &T) -> Result<(), Error> {
    if value.has_nan() { Err(Error::parameter(name, "must not be NaN")) } else { Ok(()) }
}

/// Checks `#[range(..)]`. A range with no upper end does not hold infinity.
pub fn check_range<T: Param + PartialOrd>(
    name: &str,
    value: &T,
    range: impl RangeBounds<T>,
) -> Result<(), Error> {
    use std::ops::Bound::{Excluded, Included, Unbounded};
    let shown = value.show();
    let is_endless = match shown.as_str() {
        "inf" => range.end_bound() == Unbounded,
        "-inf" => range.start_bound() == Unbounded,
        _ => false,
    };
    if range.contains(value) && !is_endless {
        return Ok(());
    }
    let limits = [(range.start_bound(), "at least", "above"), (range.end_bound(), "at most", "below")];
    let limits = limits.into_iter().filter_map(|(bound, closed, open)| match bound {
        Included(limit) if limit.show() == f64::MIN_POSITIVE.show() => Some("above 0".to_owned()),
        Included(limit) => Some(format!("{closed} {}", limit.show())),
        Excluded(limit) => Some(format!("{open} {}", limit.show())),
        Unbounded => is_endless.then(|| "finite".to_owned()),
    });
    let mut limits: Vec<String> = limits.collect();
    limits.dedup();
    Err(Error::parameter(name, format!("must be {}, not {shown}", limits.join(" and "))))
}

/// Checks `#[one_of(..)]`, and returns the choice as it was declared.
pub fn check_choice<'a>(name: &str, value: &str, choices: &[&'a str]) -> Result<&'a str, Error> {
    let exact = choices.iter().find(|choice| **choice == value);
    let found = exact.or_else(|| choices.iter().find(|choice| fold_name(choice) == fold_name(value)));
    let wrong = || Error::parameter(name, format!("must be one of {}, not `{value}`", choices.join(", ")));
    found.copied().ok_or_else(wrong)
}

/// Spells a part as the command line does, less the parameters that have an `omitted` value.
pub fn spell(name: &str, params: &[(&str, String)], omitted: &[(&str, String)]) -> String {
    let shown = params.iter().filter(|param| !omitted.contains(param));
    let params: Vec<String> = shown.map(|(key, value)| format!("{key}={value}")).collect();
    if params.is_empty() { name.to_owned() } else { format!("{name}({})", params.join(", ")) }
}
