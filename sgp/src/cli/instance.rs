//! The flags that turn a problem into an instance.

use std::path::Path;

use clap::Args;
use rayon::prelude::*;

use super::files::Files;
use super::flags::{named, pair};
use super::identity::Roles;
use crate::io::failure;
use crate::model::builder::Definition;
use crate::model::inputs::Inputs;
use crate::names::find_name;
use crate::parts::entry::{About, Gaps};
use crate::registry::Registry;
use crate::{Builder, Error, Model, registry};

#[derive(Args, Clone)]
#[command(next_help_heading = "Instance")]
pub(super) struct Instance {
    /// A parameter
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = pair)]
    pub params: Vec<(String, String)>,
    /// Data, from a file or a number; FILE:NAME picks a variable or a sheet. Once any file is given, no data is generated
    #[arg(short, long, value_name = "NAME=FILE", value_parser = pair)]
    pub data: Vec<(String, String)>,
    /// The start of a variable, by default the first; a point outside the set is projected
    #[arg(long, value_name = "[NAME=]FILE")]
    pub x0: Vec<String>,
    /// Replace all constraints on a variable, by default the first, by a set as `project` takes it
    #[arg(long = "set", value_name = "[NAME=]SET")]
    pub sets: Vec<String>,
    /// Seeds generated data and starts
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
}

/// The position of the variable that `[NAME=]` picks.
pub(super) fn variable(about: &About, name: Option<&str>) -> Result<usize, Error> {
    name.map_or(Ok(0), |name| {
        find_name("variable", name, about.variables.iter().map(|variable| variable.name))
    })
}

impl Instance {
    pub fn build(&self, registry: &Registry, problem: &Definition, source: &Files) -> Result<Model, Error> {
        let about = problem.about;
        if let Some((name, _)) =
            self.params.iter().find(|(name, _)| about.data.iter().any(|data| data.name == name))
        {
            return Err(Error::data(name, "is data, so give it with -d"));
        }
        let params = registry::parameters(&self.params, about, &|path| source.load(path))?;
        let (sets, files) = (self.sets(about)?, self.files(about)?);
        let made = |(variable, text): &(usize, String)| {
            Ok((about.variables[*variable].name, registry.set_with(text, &|path| source.load(path))?))
        };
        let built = sets.iter().map(made).collect::<Result<_, Error>>()?;
        // Whether the weights excuse a gap is for the problem to say, once it has matched the labels.
        let has_weights = |name: &str| {
            let weights = about.data.iter().find(|data| data.name == name).and_then(|data| data.weights);
            files.iter().any(|(given, ..)| Some(*given) == weights)
        };
        let read = |name: &str, path: &Path, gaps: Gaps| match source.data(path, gaps) {
            Err(error) if has_weights(name) => source.data(path, Gaps::Kept).or(Err(error)),
            outcome => outcome,
        };
        // All are read before any error is taken, so that the one reported is always the first.
        let arrays: Vec<_> = files
            .par_iter()
            .map(|&(name, path, gaps)| read(name, path, gaps).map(|array| (name, array)))
            .collect();
        let arrays = arrays.into_iter().collect::<Result<_, _>>()?;
        let in_its_file = |error: Error| match &error {
            Error::Data { name, .. }
                if let Some((_, path, _)) = files.iter().find(|(given, path, _)| {
                    given == name
                        && path.extension().is_some()
                        && path.to_string_lossy().parse::<f64>().is_err()
                }) =>
            {
                failure(path, &error)
            }
            _ => error,
        };
        let inputs = Inputs { params, arrays, sets: built, seed: self.seed, slots: None };
        let model = Builder { definition: problem.clone(), inputs }.build().map_err(in_its_file)?;
        model.warnings().iter().for_each(|warning| source.warn_once(warning));
        Ok(model)
    }

    /// What each file is for, in words that depend neither on its name nor on the order of the flags.
    pub fn roles(&self, registry: &Registry, about: &About, source: &Files) -> Result<Roles, Error> {
        let mut roles = Roles::new();
        for (name, path, gaps) in self.files(about)? {
            let is_data = about.data.iter().any(|data| data.name == name);
            roles.insert(name.to_owned(), if is_data { None } else { Some(source.data(path, gaps)?) });
        }
        for (key, value) in &self.params {
            if let Some(path) = value.strip_prefix('@') {
                roles.insert(
                    format!("parameter {}", registry::declared_name(key, about)?),
                    Some(source.load(path)?),
                );
            }
        }
        for (variable, text) in self.sets(about)? {
            for (member, key, path) in registry.files_of_set(&text)? {
                roles.insert(format!("set {variable} {member} {key}"), Some(source.load(&path)?));
            }
        }
        Ok(roles)
    }

    /// The position of each variable whose set is replaced, and the text of that set.
    fn sets(&self, about: &About) -> Result<Vec<(usize, String)>, Error> {
        let mut sets: Vec<(usize, String)> = Vec::new();
        for (name, text) in self.sets.iter().map(|text| named(text)) {
            let variable = variable(about, name)?;
            if sets.iter().any(|(other, _)| *other == variable) {
                let name = about.variables[variable].name;
                return Err(Error::Invalid(format!("--set is given twice for `{name}`; join sets with `&`")));
            }
            sets.push((variable, text.to_string_lossy().into_owned()));
        }
        Ok(sets)
    }

    /// The file of each data and each start.
    fn files(&self, about: &About) -> Result<Vec<(&'static str, &Path, Gaps)>, Error> {
        let mut files = Vec::new();
        for (name, path) in &self.data {
            let is_parameter = about.params.iter().any(|param| param.name == name);
            let found = find_name("data", name, about.data.iter().map(|data| data.name)).map_err(|unknown| {
                if is_parameter { Error::parameter(name, "is no data, so give it with -p") } else { unknown }
            });
            let data = &about.data[found?];
            files.push((data.name, Path::new(path), data.gaps));
        }
        for (name, path) in self.x0.iter().map(|text| named(text)) {
            let variable = &about.variables[variable(about, name)?];
            files.push((variable.name, path, variable.gaps));
        }
        match (1..files.len()).find(|&k| files[..k].iter().any(|(name, ..)| *name == files[k].0)) {
            Some(k) => Err(Error::data(files[k].0, "is given twice")),
            None => Ok(files),
        }
    }
}
