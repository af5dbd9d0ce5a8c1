//! The layout of a study file.
//!
//! What its tables may hold depends on the problem and on the flags of `run`, so `file` checks their entries.

use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, Error as _, IgnoredAny};
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};

use super::settings::Place;
use crate::Error;

/// The version of the format. A file that names none has this one.
const FORMAT: u64 = 1;
const KEYS: [&str; 8] = ["problem", "instances", "seed", "parameters", "data", "options", "vary", "format"];
const NAME_THE_PROBLEM: &str = "must name the problem, in quotes";

/// This is read first, since a later format may give the other keys other types.
#[derive(Deserialize)]
struct Version {
    #[serde(default, deserialize_with = "format")]
    format: u64,
}

#[derive(Deserialize)]
pub(super) struct StudyFile {
    #[serde(default, deserialize_with = "problem")]
    pub problem: String,
    #[serde(default = "one", deserialize_with = "instances")]
    pub instances: u64,
    #[serde(default, deserialize_with = "seed")]
    pub seed: u64,
    #[serde(default, deserialize_with = "parameters")]
    parameters: Table,
    #[serde(default, deserialize_with = "data")]
    data: Table,
    #[serde(default, deserialize_with = "options")]
    options: Table,
    #[serde(default, deserialize_with = "vary")]
    pub vary: Table,
    /// Kept so that a misspelt key gets a suggestion, which `deny_unknown_fields` would not give.
    #[serde(flatten)]
    others: BTreeMap<String, IgnoredAny>,
}

impl StudyFile {
    pub fn parse(source: &str) -> Result<Self, Error> {
        if from_toml::<Version>(source)?.format > FORMAT {
            return Err(Error::parameter(
                "format",
                format!("is newer than {FORMAT}, which this version reads"),
            ));
        }
        let file: Self = from_toml(source)?;
        if let Some(key) = file.others.keys().find(|key| *key != "format") {
            return Err(Error::unknown("key", key, KEYS));
        }
        if file.problem.is_empty() {
            return Err(Error::parameter("problem", NAME_THE_PROBLEM));
        }
        Ok(file)
    }

    /// The settings that all variants share.
    pub fn table(&self, place: Place) -> &Table {
        match place {
            Place::Parameter => &self.parameters,
            Place::Data => &self.data,
            Place::Flag => &self.options,
        }
    }
}

fn from_toml<T: DeserializeOwned>(source: &str) -> Result<T, Error> {
    toml::from_str(source).map_err(|cause| {
        // Text that is pasted from a page has these, and they look like any other space.
        let is_odd_space = |c: char| c.is_whitespace() && !c.is_ascii();
        let place = cause.span().and_then(|span| source.get(span));
        let hint = match place.and_then(|place| place.chars().find(|&c| is_odd_space(c))) {
            Some(space) => format!("; replace the character U+{:04X} by a plain space", u32::from(space)),
            None => String::new(),
        };
        format!("{}{hint}", cause.to_string().trim_end()).into()
    })
}

fn one() -> u64 {
    1
}

fn whole(value: Value, least: u64) -> Option<u64> {
    u64::try_from(value.as_integer()?).ok().filter(|&whole| whole >= least)
}

fn table(value: Value) -> Option<Table> {
    if let Value::Table(table) = value { Some(table) } else { None }
}

/// Defines a reader for each key, which refuses in the user's terms and not in Rust's. The parser adds the line.
macro_rules! readers {
    ($($key:ident: $type:ty = $convert:expr, $reason:expr;)*) => {$(
        fn $key<'de, D: Deserializer<'de>>(deserializer: D) -> Result<$type, D::Error> {
            let value = Value::deserialize(deserializer).map($convert)?;
            value.ok_or_else(|| D::Error::custom(Error::parameter(stringify!($key), $reason)))
        }
    )*};
}

readers! {
    format: u64 = |value| whole(value, 1), "must be a whole number, 1 or more";
    problem: String = |value| value.as_str().map(str::to_owned), NAME_THE_PROBLEM;
    instances: u64 = |value| whole(value, 1), "must be a whole number, 1 or more";
    seed: u64 = |value| whole(value, 0), "must be a whole number, 0 or more";
    parameters: Table = table, "must be a table, under the line [parameters]";
    data: Table = table, "must be a table, under the line [data]";
    options: Table = table, "must be a table, under the line [options]";
    vary: Table = table, "must be a table, under the line [vary]";
}
