//! `sgp run`.

use std::time::Instant;

use clap::{Args, ValueEnum};
use serde_json::Value;

use super::files::load;
use super::flags::{Limits, Projecting, apply};
use super::instance::Instance;
use super::outputs::{OutputFlags, save_data};
use super::report::Ending;
use super::watch::{Watch, write_trace};
use super::{Context, Outcome, print};
use crate::engine::region::Region;
use crate::parts::Deadline;
use crate::registry::Registry;
use crate::{Error, Options, Status, StopTest};

#[derive(Args)]
#[command(after_help = "Examples:
  sgp run nearest-correlation -d matrix=stressed.xlsx --out repaired.xlsx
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

impl Run {
    pub fn execute(&self, context: &Context) -> Outcome {
        let (started, entry) = (Instant::now(), context.registry.problems.find(&self.name)?);
        let options = self.limits.apply(self.projecting.apply(self.method.options(&context.registry)?)?);
        options.validate()?;
        let outputs = self.outputs.open(entry.about)?;
        let model = self.instance.build(&context.registry, entry)?;
        let load_seconds = started.elapsed().as_secs_f64();
        outputs.admit(&model)?;
        if let Some(folder) = &self.outputs.save_data {
            // A method that the set lacks is bad input, and bad input writes nothing.
            Region::new(model.sets(), options.methods(), Deadline::default())?;
            save_data(&model, entry.about, folder)?;
        }

        let mut watch = Watch::new(outputs.trace.is_some());
        let report = crate::solve_with(&model, &options, &mut watch)?.map(|values| model.labelled(values));
        let (rows, summary) = (watch.finish(), model.summary(&report.solution));
        let is_summarised = print::all_succeeded([summary.clone().map(drop)]);
        let ending = Ending { model: &model, report: &report, summary: summary.unwrap_or_default() };
        let traced = outputs.trace.iter().map(|trace| trace.write(|out| write_trace(out, &rows)));
        let is_written = print::all_succeeded(outputs.write(&ending).chain(traced));
        let printed = match context.json {
            true => print::json(&ending.as_json(load_seconds, self.settings())),
            false => print::text(&ending.as_text(!self.outputs.out.is_empty())),
        };
        Ok(print::all_succeeded([printed])
            && is_summarised
            && is_written
            && report.status == Status::Converged)
    }

    /// The settings that only the command line knows.
    fn settings(&self) -> [(&'static str, Value); 4] {
        [
            ("seed", self.instance.seed.into()),
            ("preset", self.method.preset.map(|Preset::Paper| "paper").into()),
            ("time_limit", self.limits.time_limit.map(|limit| limit.as_secs_f64()).into()),
            ("threads", rayon::current_num_threads().into()),
        ]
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
