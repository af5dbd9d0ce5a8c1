//! The flags that turn a registered problem into an instance.

use std::path::Path;

use clap::Args;
use rayon::prelude::*;

use super::flags::{load, named, pair};
use crate::error::find_name;
use crate::model::inputs::Inputs;
use crate::parts::entry::{About, Entry};
use crate::registry::Registry;
use crate::{Array, Error, Model, io, registry};

#[derive(Args)]
#[command(next_help_heading = "Instance")]
pub(super) struct Instance {
    /// A parameter
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = pair)]
    pub params: Vec<(String, String)>,
    /// Data, from a .csv or .npy file, or a number; once any file is given, no data is generated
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

/// A number stands for itself. No file is named like one, since files have the extension of their format.
fn read(path: &Path) -> Result<Array, Error> {
    path.to_str()
        .and_then(|text| text.parse::<f64>().ok())
        .map_or_else(|| io::read(path), |number| Ok(number.into()))
}

impl Instance {
    pub fn build(&self, registry: &Registry, entry: &Entry<Model, Inputs>) -> Result<Model, Error> {
        let about = entry.about;
        if let Some((name, _)) =
            self.params.iter().find(|(name, _)| about.data.iter().any(|data| data.name == name))
        {
            return Err(Error::data(name, "is data, so give it with -d"));
        }
        let params = registry::parameters(&self.params, about, &load)?;
        let mut sets = Vec::new();
        for (name, text) in self.sets.iter().map(|text| named(text)) {
            let name = about.variables[variable(about, name)?].name;
            if sets.iter().any(|(other, _)| *other == name) {
                return Err(Error::Invalid(format!("--set is given twice for `{name}`; join sets with `&`")));
            }
            sets.push((name, registry.set(&text.to_string_lossy(), &load)?));
        }
        let mut files: Vec<(&'static str, &Path)> = Vec::new();
        for (name, path) in &self.data {
            files.push((
                about.data[find_name("data", name, about.data.iter().map(|data| data.name))?].name,
                Path::new(path),
            ));
        }
        for (name, path) in self.x0.iter().map(|text| named(text)) {
            files.push((about.variables[variable(about, name)?].name, path));
        }
        if let Some(k) = (1..files.len()).find(|&k| files[..k].iter().any(|(name, _)| *name == files[k].0)) {
            return Err(Error::data(files[k].0, "is given twice"));
        }
        // All are read before any error is taken, so that the one reported is always the first.
        let arrays: Vec<_> =
            files.par_iter().map(|&(name, path)| read(path).map(|array| (name, array))).collect();
        (entry.make)(&Inputs {
            params,
            arrays: arrays.into_iter().collect::<Result<_, _>>()?,
            sets,
            seed: self.seed,
        })
    }
}
