//! The settings in a study file, each a parameter, some data or a flag of `run`.

use toml::Value;

use crate::Error;
use crate::io::spelt;
use crate::linalg::random::Random;

/// What a setting is to `run`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    Parameter,
    Data,
    Flag,
}

impl Place {
    pub(super) const ALL: [Self; 3] = [Self::Parameter, Self::Data, Self::Flag];

    /// The table of a study file that holds them.
    pub(super) fn table(self) -> &'static str {
        ["parameters", "data", "options"][self as usize]
    }
}

#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub place: Place,
    pub name: String,
    /// The position of the variable that a `set` or an `x0` is for. Otherwise 0.
    pub variable: usize,
    pub choice: Choice,
}

impl Setting {
    /// What it sets.
    pub fn target(&self) -> (Place, &str, usize) {
        (self.place, &self.name, self.variable)
    }
}

#[derive(Debug, Clone)]
pub(super) enum Choice {
    /// As the command line spells it.
    Fixed(String),
    Drawn(Range),
}

/// The values that a parameter is drawn from, both ends included.
#[derive(Debug, Clone, Copy)]
pub(super) struct Range {
    pub min: f64,
    pub max: f64,
    /// Whether the logarithm is what is uniform.
    pub is_logarithmic: bool,
    pub is_whole: bool,
}

impl Range {
    /// Reads `{ min = .., max = .., log = .. }`.
    pub fn new(name: &str, table: &toml::Table, is_whole: bool) -> Result<Self, Error> {
        if let Some(key) = table.keys().find(|key| !["min", "max", "log"].contains(&key.as_str())) {
            return Err(Error::unknown(
                &format!("key in the range of `{name}`:"),
                key,
                ["min", "max", "log"],
            ));
        }
        let end = |key: &str| {
            let value = table.get(key).and_then(number).filter(|end| end.is_finite());
            let kind = if is_whole { "whole" } else { "finite" };
            let fits = |end: &f64| !is_whole || (end.fract() == 0.0 && end.abs() < 1e15);
            value
                .filter(fits)
                .ok_or_else(|| Error::parameter(name, format!("needs a {kind} number as its `{key}`")))
        };
        let (min, max) = (end("min")?, end("max")?);
        let reason = match table.get("log").map_or(Some(false), Value::as_bool) {
            None => "needs true or false as its `log`",
            Some(_) if min > max => "has a `min` above its `max`",
            Some(true) if min <= 0.0 => "needs a positive `min` for `log = true`",
            Some(is_logarithmic) => return Ok(Self { min, max, is_logarithmic, is_whole }),
        };
        Err(Error::parameter(name, reason))
    }

    /// Changing how this draws would change the instances of every study.
    pub fn draw(self, random: &mut Random) -> f64 {
        let (end, share) = (self.max + f64::from(self.is_whole), random.uniform(0.0, 1.0));
        let between = |low: f64, high: f64| (1.0 - share) * low + share * high;
        let value = match self.is_logarithmic {
            true => libm::exp(between(libm::log(self.min), libm::log(end))),
            false => between(self.min, end),
        };
        if self.is_whole { value.floor() } else { value }.clamp(self.min, self.max)
    }
}

pub(super) fn number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

/// One value as the command line spells it.
pub(super) fn text(name: &str, value: &Value) -> Result<String, Error> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(whole) => Ok(whole.to_string()),
        Value::Float(real) => Ok(spelt(*real)),
        Value::Boolean(yes) => Ok(if *yes { "yes" } else { "no" }.to_owned()),
        Value::Array(_) => {
            Err(Error::parameter(name, "takes one value; to try several, list them under [vary]"))
        }
        Value::Table(_) => {
            Err(Error::parameter(name, "takes a number or text; only a parameter can be a range"))
        }
        Value::Datetime(_) => Err(Error::parameter(name, "takes a number or text, not a date")),
    }
}
