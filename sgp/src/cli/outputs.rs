//! The files that `sgp run` writes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::files::{self, Files};
use super::flags::{named, seconds};
use super::report::Ending;
use crate::error::find_name;
use crate::io::{ArrayFile, Destination, failure, resolved, write_trace};
use crate::parts::entry::{About, Gaps};
use crate::{Array, Error, Model, Progress};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Write a variable or an output, by default the first variable, in the format of the extension, whatever the status
    #[arg(long, value_name = "[NAME=]FILE")]
    pub out: Vec<String>,
    /// Write one row for each iteration
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// Draw the objective and the stationarity by iteration, and the solution
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write the data as DIR/NAME.npy, and the start as DIR/x0.npy
    #[arg(long, value_name = "DIR")]
    pub save_data: Option<PathBuf>,
    /// Save the state now and then, and at the end. If FILE exists, resume from it
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    #[arg(requires = "checkpoint", allow_negative_numbers = true)]
    pub checkpoint_every: Duration,
}

/// Files that are known to be writable.
pub(super) struct Outputs {
    results: Vec<(&'static str, ArrayFile)>,
    trace: Option<Destination>,
    plot: Option<Destination>,
}

impl OutputFlags {
    /// Checks that every path is writable and is used only once.
    pub fn open(&self, about: &About) -> Result<Outputs, Error> {
        let stems = about
            .data
            .iter()
            .map(|data| data.name.to_owned())
            .chain(start_names(about.variables.iter().map(|variable| variable.name)));
        let saved: Vec<PathBuf> =
            stems.filter_map(|stem| Some(self.save_data.as_ref()?.join(stem + ".npy"))).collect();
        let given = self
            .out
            .iter()
            .map(|text| named(text).1)
            .chain(self.trace.as_deref())
            .chain(self.plot.as_deref())
            .chain(self.checkpoint.as_deref())
            .chain(self.save_data.as_deref());
        let mut seen = BTreeSet::new();
        let is_repeated = |path: &&Path| (path.is_file() || !path.exists()) && !seen.insert(resolved(path));
        if let Some(path) = given.chain(saved.iter().map(PathBuf::as_path)).find(is_repeated) {
            return Err(failure(path, "is given for two outputs"));
        }
        let mut names: Vec<&'static str> = about.variables.iter().map(|variable| variable.name).collect();
        names.extend(
            about
                .outputs
                .iter()
                .map(|output| output.name)
                .filter(|name| about.variables.iter().all(|variable| variable.name != *name)),
        );
        let kind = if about.outputs.is_empty() { "variable" } else { "output" };
        let checked = |(name, path): (Option<&str>, &Path)| {
            Ok((
                names[name.map_or(Ok(0), |name| find_name(kind, name, names.iter().copied()))?],
                ArrayFile::new(path)?,
            ))
        };
        let is_svg =
            |path: &&Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        if let Some(path) = self.plot.as_deref().filter(|path| !is_svg(path)) {
            return Err(failure(path, "a plot is SVG, so its name must end in .svg"));
        }
        Ok(Outputs {
            plot: self.plot.as_deref().map(Destination::new).transpose()?,
            results: self.out.iter().map(|text| named(text)).map(checked).collect::<Result<_, Error>>()?,
            trace: self.trace.as_deref().map(Destination::new).transpose()?,
        })
    }

    /// Only a result may take the place of an input, as in a repair or a run that goes on from its own end.
    pub fn spare(&self, inputs: &Files) -> Result<(), Error> {
        match self.trace.iter().chain(&self.plot).find(|path| inputs.has_read(path)) {
            Some(path) => Err(failure(path, "is an input of this run, and would be lost; name another file")),
            None => Ok(()),
        }
    }
}

impl Outputs {
    /// Refuses a format that is too small for its variable.
    pub fn admit(&self, model: &Model) -> Result<(), Error> {
        self.results.iter().try_for_each(|(name, file)| {
            let variable = model.variables.iter().find(|variable| variable.name == *name);
            variable.map_or(Ok(()), |variable| {
                file.admits((variable.block.shape.rows, variable.block.shape.columns))
            })
        })
    }

    /// The first result that is no variable.
    #[cfg(feature = "mpi")]
    pub fn derived(&self, model: &Model) -> Option<&'static str> {
        let mut names = self.results.iter().map(|(name, _)| *name);
        names.find(|name| model.variables.iter().all(|variable| variable.name != *name))
    }

    pub fn needs_trace(&self) -> bool {
        self.trace.is_some() || self.plot.is_some()
    }

    /// Writes every file, whatever becomes of the others.
    pub fn write(&self, ending: &Ending, trace: &[Progress]) -> Vec<Result<(), Error>> {
        let results = self
            .results
            .iter()
            .filter_map(|(name, file)| Some(files::write(file, name, ending.result(name)?)));
        let traced = self.trace.iter().map(|file| file.write(|out| write_trace(out, trace)));
        let drawn =
            self.plot.iter().map(|file| file.write(|out| out.write_all(ending.as_picture(trace).as_bytes())));
        results.chain(traced).chain(drawn).collect()
    }
}

/// `x0` for the first variable, and `x0-NAME` for another.
fn start_names<'a>(variables: impl Iterator<Item = &'a str>) -> impl Iterator<Item = String> {
    variables.enumerate().map(|(k, name)| if k == 0 { "x0".to_owned() } else { format!("x0-{name}") })
}

/// Sparse data goes to a .mtx file and a table with labels to a .csv file, since .npy would lose those.
pub(super) fn save_data(model: &Model, about: &About, folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|cause| failure(folder, format!("cannot be made: {cause}")))?;
    let starts = start_names(model.variables.iter().map(|variable| variable.name))
        .zip(model.split(model.start()).into_iter().map(Array::from));
    for (name, array) in
        model.data.iter().map(|(name, array)| ((*name).to_owned(), array.clone())).chain(starts)
    {
        let is_table = about.data.iter().any(|data| data.name == name && data.gaps == Gaps::Kept);
        let extension = match array.sparse() {
            Some(_) => "mtx",
            None if is_table && array.labels().iter().any(Option::is_some) => "csv",
            None => "npy",
        };
        files::write(&ArrayFile::new(&folder.join(format!("{name}.{extension}")))?, &name, array)?;
    }
    Ok(())
}
