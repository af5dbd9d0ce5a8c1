//! Reads a study file into a plan.

use std::path::Path;

use toml::{Table, Value};

use super::plan::{Dimension, Level, MOST_RUNS, MOST_VARIANTS, Plan};
use super::schema::StudyFile;
use super::settings::{Choice, Place, Range, Setting, number, text};
use crate::Error;
use crate::io::{failure, read_text};
use crate::model::builder::Definition;
use crate::names::{find_name, fold_name};
use crate::parts::entry::About;

/// What a study file may name.
pub(crate) struct Vocabulary {
    /// The flags of `run` that a study can set.
    pub flags: Vec<String>,
    /// Those that may be given several times.
    pub repeatable: Vec<String>,
}

/// The plan, and its problem, which `find` looks up.
pub(crate) fn read(
    path: &Path,
    vocabulary: &Vocabulary,
    find: impl Fn(&str) -> Result<Definition, Error>,
) -> Result<(Plan, Definition), Error> {
    let source = read_text(path)?;
    let planned = StudyFile::parse(&source).and_then(|file| {
        let problem = find(&file.problem)?;
        Ok((plan(&file, source.clone(), Reader { about: problem.about, vocabulary })?, problem))
    });
    planned.map_err(|error| failure(path, error))
}

fn plan(file: &StudyFile, source: String, reader: Reader) -> Result<Plan, Error> {
    let mut fixed = Vec::new();
    for place in Place::ALL {
        for (key, value) in file.table(place) {
            fixed.extend(reader.settings(reader.resolve(key, &[place])?, value)?);
        }
    }
    let mut dimensions = Vec::new();
    for (key, places, values) in qualified(&file.vary) {
        dimensions.push(reader.dimension(key, &places, values)?);
    }
    let variants = dimensions.iter().map(|dimension| dimension.levels.len() as f64).product::<f64>();
    let runs = variants * file.instances as f64;
    if runs > MOST_RUNS as f64 {
        return Err(format!("it has {runs} runs, and the limit is {MOST_RUNS}").into());
    }
    if variants > MOST_VARIANTS as f64 {
        return Err(format!("it has {variants} variants, and the limit is {MOST_VARIANTS}").into());
    }
    Plan::new(reader.about.name, (file.instances as usize, file.seed), fixed, dimensions, source)
}

fn is_for_the_top(key: &str) -> bool {
    ["seed", "instances"].contains(&&fold_name(key)[..])
}

/// A key, the places that it may belong to, and its value.
type Qualified<'a> = (&'a str, Vec<Place>, &'a Value);

/// `options.gamma` has one place, and `gamma` has all.
fn qualified<'a>(all: impl IntoIterator<Item = (&'a String, &'a Value)>) -> Vec<Qualified<'a>> {
    let mut found = Vec::new();
    for (key, value) in all {
        match (Place::ALL.into_iter().find(|place| place.table() == key), value) {
            (Some(place), Value::Table(table)) => {
                found.extend(table.iter().map(|(key, value)| (&key[..], vec![place], value)));
            }
            _ => found.push((&key[..], Place::ALL.to_vec(), value)),
        }
    }
    found
}

struct Reader<'a> {
    about: &'static About,
    vocabulary: &'a Vocabulary,
}

impl Reader<'_> {
    fn names(&self, place: Place) -> Vec<&str> {
        match place {
            Place::Parameter => self.about.params.iter().map(|param| param.name).collect(),
            Place::Data => self.about.data.iter().map(|data| data.name).collect(),
            Place::Flag => self.vocabulary.flags.iter().map(String::as_str).collect(),
        }
    }

    /// The place of a key among some, and its declared spelling.
    fn resolve(&self, key: &str, places: &[Place]) -> Result<(Place, String), Error> {
        let within = |place: Place| {
            let names = self.names(place);
            Some((place, names[find_name("", key, names.iter().copied()).ok()?].to_owned()))
        };
        let found: Vec<_> = places.iter().copied().filter_map(within).collect();
        let reason = match (&found[..], Place::ALL.into_iter().find_map(within)) {
            ([only], _) => return Ok(only.clone()),
            ([(one, _), (other, _), ..], _) => {
                format!("could mean two things; write `{}.{key}` or `{}.{key}`", one.table(), other.table())
            }
            ([], Some((place, _))) => format!("belongs under [{}]", place.table()),
            ([], None) if is_for_the_top(key) => {
                "belongs at the top, before any table; each instance has a seed of its own".to_owned()
            }
            ([], None) if ["out", "jobs", "shard"].contains(&key) => {
                format!("belongs on the command line, as --{key}")
            }
            ([], None) => {
                let kind = if let [only] = places {
                    ["parameter", "data", "option"][*only as usize]
                } else {
                    "setting"
                };
                return Err(Error::unknown(kind, key, places.iter().flat_map(|place| self.names(*place))));
            }
        };
        Err(Error::parameter(key, reason))
    }

    fn settings(&self, (place, name): (Place, String), value: &Value) -> Result<Vec<Setting>, Error> {
        let choices = match (place, value) {
            (Place::Parameter, Value::Table(range)) => {
                let is_whole = |kind: &str| ["usize", "u32", "u64", "i32", "i64"].contains(&kind);
                let is_whole =
                    self.about.params.iter().any(|param| param.name == name && is_whole(param.kind));
                vec![Choice::Drawn(Range::new(&name, range, is_whole)?)]
            }
            (Place::Flag, Value::Array(values)) if self.vocabulary.repeatable.contains(&name) => {
                values.iter().map(|value| text(&name, value).map(Choice::Fixed)).collect::<Result<_, _>>()?
            }
            _ => vec![Choice::Fixed(text(&name, value)?)],
        };
        let is_per_variable = place == Place::Flag && self.vocabulary.repeatable.contains(&name);
        let setting = |choice: Choice| {
            let variable = self.named_variable(&choice).filter(|_| is_per_variable).unwrap_or(0);
            Setting { place, name: name.clone(), variable, choice }
        };
        Ok(choices.into_iter().map(setting).collect())
    }

    /// The position of the variable that `NAME=` picks.
    fn named_variable(&self, choice: &Choice) -> Option<usize> {
        let Choice::Fixed(text) = choice else { return None };
        let names = self.about.variables.iter().map(|variable| variable.name);
        find_name("", text.split_once('=')?.0.trim(), names).ok()
    }

    /// A list of one setting's values, or of named bundles of settings.
    fn dimension(&self, key: &str, places: &[Place], values: &Value) -> Result<Dimension, Error> {
        let Some(values) = values.as_array().filter(|values| !values.is_empty()) else {
            if is_for_the_top(key) {
                self.resolve(key, places)?;
            }
            let hint = if values.is_table() { "; a range belongs under [parameters]" } else { "" };
            return Err(Error::parameter(
                key,
                format!("under [vary] must be a list of values, as in [1, 2]{hint}"),
            ));
        };
        let level = |value: &Value| match value {
            Value::Table(bundle) => self.bundle(key, bundle),
            _ => {
                let (place, name) = self.resolve(key, places)?;
                let shown = match value {
                    Value::Array(each) => {
                        each.iter().map(|one| text(key, one)).collect::<Result<Vec<_>, _>>()?.join(", ")
                    }
                    _ => text(key, value)?,
                };
                // The name of a rule or a set speaks for itself.
                let speaks =
                    place == Place::Flag && ["line-search", "step", "scaling", "set"].contains(&&name[..]);
                let label = match self.resolve(key, &Place::ALL) {
                    Ok(_) if speaks => shown,
                    Ok(_) => format!("{name}={shown}"),
                    Err(_) => format!("{}.{name}={shown}", place.table()),
                };
                Ok(Level { label, number: number(value), settings: self.settings((place, name), value)? })
            }
        };
        Ok(Dimension { name: key.to_owned(), levels: values.iter().map(level).collect::<Result<_, _>>()? })
    }

    fn bundle(&self, key: &str, bundle: &Table) -> Result<Level, Error> {
        let label = bundle.get("label").and_then(Value::as_str).filter(|label| !label.trim().is_empty());
        let label = label.ok_or_else(|| {
            Error::parameter(key, "lists a table of settings that needs a `label`, in quotes")
        })?;
        let mut settings = Vec::new();
        for (key, places, value) in qualified(bundle.iter().filter(|(key, _)| *key != "label")) {
            settings.extend(self.settings(self.resolve(key, &places)?, value)?);
        }
        Ok(Level { label: label.to_owned(), number: None, settings })
    }
}
