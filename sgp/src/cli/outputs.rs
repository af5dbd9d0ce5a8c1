//! The files that `sgp run` writes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::files::{self, Files};
use super::flags::{named, seconds};
use super::print;
use super::report::Ending;
use super::save::Saved;
use crate::io::{ArrayFile, Destination, failure, resolved, write_trace};
use crate::model::summary::IntoOutput;
use crate::names::find_name;
use crate::parts::entry::About;
use crate::{Array, Error, Model, Progress, Report, Status};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Write a variable, an output or a constraint's duals, by default the first variable, in the format of the extension, whatever the status
    #[arg(long, value_name = "[NAME=]FILE")]
    pub out: Vec<String>,
    /// Write one row for each iteration
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// Write one row for each value of a sweep: the status, the objective, the figures and the duals
    #[arg(long, value_name = "FILE", requires = "sweep")]
    table: Option<PathBuf>,
    /// Draw the solution and how the run went, or a sweep's entries and figures
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write the data as DIR/NAME.npy (.mtx if sparse, .csv if a labelled table), and the start as DIR/x0.npy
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
    pub results: Vec<(&'static str, ArrayFile)>,
    /// The paths of those that were also read.
    inputs: Vec<PathBuf>,
    /// The names of the outputs of the problem's `report`.
    derived: Vec<&'static str>,
    trace: Option<Destination>,
    pub table: Option<ArrayFile>,
    pub plot: Option<Destination>,
}

impl OutputFlags {
    fn results(&self) -> impl Iterator<Item = &Path> {
        self.out.iter().map(|text| named(text).1)
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        let others = [&self.trace, &self.table, &self.plot, &self.checkpoint, &self.save_data];
        self.results().chain(others.into_iter().filter_map(Option::as_deref))
    }

    /// Checks that every path is writable and is used only once.
    pub fn open(&self, about: &About) -> Result<Outputs, Error> {
        check_distinct(self.paths())?;
        let mut names: Vec<&'static str> = about.variables.iter().map(|variable| variable.name).collect();
        names.extend(
            about
                .outputs
                .iter()
                .map(|output| output.name)
                .filter(|name| about.variables.iter().all(|variable| variable.name != *name)),
        );
        let priced = about.constraints.iter().filter(|own| !own.name.is_empty() && !own.is_optional);
        names.extend(priced.map(|own| own.name));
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
            inputs: Vec::new(),
            table: self.table.as_deref().map(ArrayFile::for_records).transpose()?,
            derived: about.outputs.iter().map(|output| output.name).collect(),
            plot: self.plot.as_deref().map(Destination::new).transpose()?,
            results: self.out.iter().map(|text| named(text)).map(checked).collect::<Result<_, Error>>()?,
            trace: self.trace.as_deref().map(Destination::new).transpose()?,
        })
    }

    /// Only a result may take the place of an input, as in a repair or a run that goes on from its own end.
    pub fn spare(&self, inputs: &Files, saved: Option<&Saved>) -> Result<(), Error> {
        let saved = || saved.into_iter().flat_map(Saved::paths);
        check_distinct(self.paths().chain(saved()))?;
        self.results().try_for_each(|path| inputs.check_replaceable(path))?;
        check_unread(inputs, self.trace.as_deref().into_iter().chain(self.plot.as_deref()).chain(saved()))
    }

    /// No result of a sweep can stand in for an input.
    pub fn spare_all(&self, inputs: &Files) -> Result<(), Error> {
        check_unread(inputs, self.paths())
    }
}

fn check_unread<'a>(inputs: &Files, mut paths: impl Iterator<Item = &'a Path>) -> Result<(), Error> {
    let read = paths.find(|path| inputs.has_read(path));
    read.map_or(Ok(()), |path| {
        Err(failure(path, "is an input of this run, and would be lost; name another file"))
    })
}

/// Only a pipe or a device may take two outputs.
fn check_distinct<'a>(mut paths: impl Iterator<Item = &'a Path>) -> Result<(), Error> {
    let mut seen = BTreeSet::new();
    let repeated = paths.find(|path| (path.is_file() || !path.exists()) && !seen.insert(resolved(path)));
    repeated.map_or(Ok(()), |path| Err(failure(path, "is given for two outputs")))
}

/// Whether a run reached a feasible point that is a solution, or on the way to one.
pub(super) fn has_answer<T>(report: &Report<T>) -> bool {
    match report.status {
        Status::Converged => true,
        // Without a value, the start was never made feasible.
        Status::IterationLimit | Status::TimeLimit | Status::Interrupted => {
            report.objective.is_finite() && !report.is_outside
        }
        // A point that was found outside the set has no stationarity.
        Status::Stalled => {
            report.objective.is_finite() && report.stationarity.is_finite() && !report.is_outside
        }
        Status::NonFinite | Status::Unbounded | Status::Infeasible => false,
    }
}

impl Outputs {
    /// Notes the results that would replace an input, which only an answer may do.
    pub fn note_inputs(&mut self, inputs: &Files) {
        let paths = self.results.iter().map(|(_, file)| file.path());
        self.inputs = paths.filter(|path| inputs.has_read(path)).map(Path::to_owned).collect();
    }

    /// Refuses a format that is too small for its variable.
    pub fn admit(&self, model: &Model) -> Result<(), Error> {
        self.results.iter().try_for_each(|(name, file)| {
            let variable = model.variables.iter().find(|variable| variable.name == *name);
            variable.map_or(Ok(()), |variable| {
                file.admits((variable.block.shape.rows, variable.block.shape.columns))
            })
        })
    }

    /// The first result that the problem's `report` makes, even if it bears a variable's name.
    #[cfg(feature = "mpi")]
    pub fn first_derived(&self) -> Option<&'static str> {
        self.results.iter().map(|(name, _)| *name).find(|name| self.derived.contains(name))
    }

    /// The outputs of the problem's `report` that are written, or shown in a variable's place.
    pub fn needed(&self, model: &Model) -> Vec<&'static str> {
        let is_needed = |name: &&str| {
            self.results.iter().any(|(result, _)| result == name)
                || model.variables.iter().any(|variable| variable.name == *name)
        };
        self.derived.iter().copied().filter(is_needed).collect()
    }

    pub fn needs_trace(&self) -> bool {
        self.trace.is_some() || self.plot.is_some()
    }

    fn write_result(
        &self,
        (name, file): &(&'static str, ArrayFile),
        result: impl IntoOutput,
        report: &Report<Vec<Array>>,
    ) -> Result<(), Error> {
        if !has_answer(report) && self.inputs.iter().any(|input| input == file.path()) {
            files::warn_of_kept_input(file.path());
            return Ok(());
        }
        files::write(file, name, result)
    }

    /// Writes each variable and each constraint's duals, whatever becomes of the others. One does not stand in for an output of its name.
    pub fn write_variables(&self, model: &Model, report: &Report<Vec<Array>>) -> Vec<Result<(), Error>> {
        let write = |result: &(&'static str, ArrayFile)| {
            let variable = model.variables.iter().position(|variable| variable.name == result.0);
            let duals = || report.constraints.get(result.0)?.duals.as_ref();
            match variable.map(|variable| &report.solution[variable]).or_else(duals) {
                Some(array) => self.write_result(result, array, report),
                None => {
                    print::warning(&format!(
                        "`{}` has no duals in this run, so {} is not written",
                        result.0,
                        result.1.path().display()
                    ));
                    Ok(())
                }
            }
        };
        self.results.iter().filter(|(name, _)| !self.derived.contains(name)).map(write).collect()
    }

    /// Writes every other file, whatever becomes of the others.
    pub fn write_rest(&self, ending: &Ending, trace: &[Progress]) -> Vec<Result<(), Error>> {
        let results =
            self.results.iter().filter(|(name, _)| self.derived.contains(name)).filter_map(|result| {
                Some(self.write_result(result, ending.summary.output(result.0)?.clone(), ending.report))
            });
        let traced = self.trace.iter().map(|file| file.write(|out| write_trace(out, trace)));
        let drawn =
            self.plot.iter().map(|file| file.write(|out| out.write_all(ending.as_picture(trace).as_bytes())));
        results.chain(traced).chain(drawn).collect()
    }
}
