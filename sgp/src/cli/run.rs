//! `sgp run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueEnum};
use nalgebra::DMatrix;
use serde_json::{Value, json};

use super::flags::{Limits, Projecting, apply, load, named};
use super::instance::{Instance, variable};
use super::print::{self, number};
use super::watch::{Watch, write_trace};
use super::{Context, Outcome};
use crate::engine::region::Region;
use crate::io::{MatrixOutput, Output, failure};
use crate::parts::Deadline;
use crate::parts::entry::About;
use crate::registry::Registry;
use crate::{Error, Model, Options, Report, Status, StopTest};

#[derive(Args)]
#[command(after_help = "Examples:
  sgp run paper-spectrahedron -p n=800 -p m=1000
  sgp run least-squares -d a=a.csv -d b=b.npy --set 'simplex & box(upper=0.4)' --out x.csv
  sgp run paper-sdd --preset paper --line-search 'average(eta=0.5)' --trace trace.csv")]
pub(super) struct Run {
    /// The problem, as `list` shows it
    name: String,
    #[command(flatten)]
    instance: Instance,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    projecting: Projecting,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    outputs: OutputFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
struct MethodFlags {
    /// The rule for the slack, as `name` or `name(key=value, ...)` [default: by the problem's structure]
    #[arg(long, value_name = "PART")]
    line_search: Option<String>,
    /// The rule for the step [default: by the problem's structure]
    #[arg(long, value_name = "PART")]
    step: Option<String>,
    /// The rule for the scaling [default: by the problem's structure]
    #[arg(long, value_name = "PART")]
    scaling: Option<String>,
    /// The stop test [default: certified]
    #[arg(long, value_name = "TEST", ignore_case = true)]
    stop: Option<Stop>,
    /// Its tolerance [default: 1e-6]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tol: Option<f64>,
    /// Start from the settings of the paper's experiments; other flags override them
    #[arg(long, ignore_case = true)]
    preset: Option<Preset>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Stop {
    Certified,
    Paper,
}

#[derive(Clone, Copy, ValueEnum)]
enum Preset {
    Paper,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct OutputFlags {
    /// Write a variable, by default the first, as .csv or .npy, whatever the status
    #[arg(long, value_name = "[NAME=]FILE")]
    out: Vec<String>,
    /// Write one row for each iteration
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,
    /// Write the data as DIR/NAME.npy, and the start as DIR/x0.npy
    #[arg(long, value_name = "DIR")]
    save_data: Option<PathBuf>,
}

impl Run {
    pub fn execute(&self, context: &Context) -> Outcome {
        let (started, entry) = (Instant::now(), context.registry.problems.find(&self.name)?);
        let options = self.limits.apply(self.projecting.apply(self.method.options(&context.registry)?)?);
        options.validate()?;
        let solutions = self.outputs.solutions(entry.about)?;
        let trace = self.outputs.trace.as_deref().map(Output::new).transpose()?;
        let model = self.instance.build(&context.registry, entry)?;
        let load_seconds = started.elapsed().as_secs_f64();
        if let Some(folder) = &self.outputs.save_data {
            // A method that the set lacks is bad input, and bad input writes nothing.
            Region::new(model.sets(), options.methods(), Deadline::default())?;
            save_data(&model, entry.about, folder)?;
        }

        let mut watch = Watch::new(trace.is_some());
        let report = crate::solve_with(&model, &options, &mut watch)?;
        let rows = watch.finish();
        let written = solutions.iter().map(|(variable, output)| output.write(&report.solution[*variable]));
        let is_written = print::all_succeeded(
            written.chain(trace.map(|trace| trace.write(|out| write_trace(out, &rows)))),
        );
        let printed = match context.json {
            true => print::json(&self.as_json(&model, &report, load_seconds)),
            false => print::text(&self.as_text(&model, &report)),
        };
        Ok(print::all_succeeded([printed]) && is_written && report.status == Status::Converged)
    }

    fn as_json<S>(&self, model: &Model, report: &Report<S>, load_seconds: f64) -> Value {
        let typed = |text: &str| text.parse().map_or_else(|_| Value::from(text), Value::Number);
        let settings = &report.settings;
        json!({
            "problem": model.name,
            "status": report.status.to_string(),
            "objective": report.objective,
            "stationarity": report.stationarity,
            "infeasibility": report.infeasibility,
            "iterations": report.iterations,
            "evaluations": {"objective": report.evaluations.objective, "gradient": report.evaluations.gradient},
            "projection_work": report.projection_work,
            "seconds": {"load": load_seconds, "solve": report.seconds},
            "settings": {
                "parameters": model.params.iter().map(|(name, value)| (*name, typed(value))).collect::<Value>(),
                "sets": model.variables.iter().map(|variable| (variable.name, variable.set.to_string())).collect::<Value>(),
                "seed": self.instance.seed,
                "preset": self.method.preset.map(|Preset::Paper| "paper"),
                "line_search": settings.line_search,
                "step": settings.step,
                "scaling": settings.scaling,
                "rules_since": settings.rules_since,
                "projection": settings.projection.to_string(),
                "zeta": settings.zeta,
                "gamma": settings.gamma,
                "stop": settings.stop.to_string(),
                "tol": settings.tolerance,
                "max_iter": settings.max_iterations,
                "time_limit": self.limits.time_limit.map(|limit| limit.as_secs_f64()),
                "threads": rayon::current_num_threads(),
            },
        })
    }

    fn as_text(&self, model: &Model, report: &Report<Vec<DMatrix<f64>>>) -> String {
        let Report { status, iterations, evaluations, projection_work, .. } = report;
        let mut rows = vec![
            ["objective".into(), number(report.objective, 12)],
            ["stationarity".into(), number(report.stationarity, 2)],
            ["infeasibility".into(), number(report.infeasibility, 2)],
            [
                "iterations".into(),
                format!(
                    "{iterations} ({} evaluations, projection work {projection_work})",
                    evaluations.objective
                ),
            ],
        ];
        for (variable, value) in model.variables.iter().zip(&report.solution) {
            let shown = match value.shape() {
                (..=8, 1) => print::entries(value.as_slice()),
                _ if self.outputs.out.is_empty() => format!("{}; --out FILE writes it", variable.block.shape),
                _ => variable.block.shape.to_string(),
            };
            rows.push([variable.name.into(), shown]);
        }
        rows.extend(status.hint().map(|hint| ["hint".into(), hint.into()]));
        format!("{}: {status} in {} s\n{}", model.name, number(report.seconds, 2), print::table(rows))
    }
}

impl MethodFlags {
    fn options(&self, registry: &Registry) -> Result<Options, Error> {
        let mut options = self.preset.map_or_else(Options::default, |Preset::Paper| Options::paper());
        if let Some(text) = &self.line_search {
            options.line_search = Some(registry.line_searches.make(text, &load)?);
        }
        if let Some(text) = &self.step {
            options.step = Some(registry.steps.make(text, &load)?);
        }
        if let Some(text) = &self.scaling {
            options.scaling = Some(registry.scalings.make(text, &load)?);
        }
        let stop =
            self.stop.map(|stop| if let Stop::Paper = stop { StopTest::Paper } else { StopTest::Certified });
        Ok(apply(apply(options, stop, Options::stop), self.tol, Options::tolerance))
    }
}

impl OutputFlags {
    /// Where each variable goes, once every path is known to be writable and to be used only once.
    fn solutions(&self, about: &About) -> Result<Vec<(usize, MatrixOutput)>, Error> {
        let saved: Vec<PathBuf> =
            self.save_data.iter().flat_map(|folder| saved_paths(about, folder)).collect();
        let paths: Vec<&Path> = self
            .out
            .iter()
            .map(|text| named(text).1)
            .chain(self.trace.as_deref())
            .chain(saved.iter().map(PathBuf::as_path))
            .collect();
        let full = |k: usize| std::path::absolute(paths[k]).ok();
        if let Some(k) = (1..paths.len()).find(|&k| (0..k).any(|earlier| full(earlier) == full(k))) {
            return Err(failure(paths[k], "is given for two outputs"));
        }
        let checked = |(name, path)| Ok((variable(about, name)?, MatrixOutput::new(path)?));
        self.out.iter().map(|text| named(text)).map(checked).collect()
    }
}

/// The files of the data, then of the starts: `x0.npy` for the first variable, and `x0-NAME.npy` for another.
fn saved_paths(about: &About, folder: &Path) -> Vec<PathBuf> {
    let others = about.variables.iter().skip(1).map(|variable| format!("x0-{}", variable.name));
    let names = about.data.iter().map(|data| data.name.to_owned()).chain(["x0".to_owned()]).chain(others);
    names.map(|name| folder.join(name + ".npy")).collect()
}

fn save_data(model: &Model, about: &About, folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|cause| failure(folder, format!("cannot be made: {cause}")))?;
    let starts = model.split(model.start());
    let matrices = model.data.iter().map(|(_, array)| array.dense()).chain(&starts);
    matrices
        .zip(saved_paths(about, folder))
        .try_for_each(|(matrix, path)| MatrixOutput::new(&path)?.write(matrix))
}
