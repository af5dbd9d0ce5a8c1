//! `sgp run`.

use std::time::Instant;

use clap::Args;

use super::files::Files;
use super::outputs::{OutputFlags, save_data};
use super::report::Ending;
use super::setup::Setup;
use super::watch::Watch;
use super::{Context, Outcome, print};
use crate::Status;

#[derive(Args)]
#[command(after_help = "Examples:
  sgp run nearest-correlation -d matrix=stressed.xlsx --out repaired.xlsx
  sgp run least-squares -d a=a.csv -d b=b.npy --set 'simplex & box(upper=0.4)' --out x.csv
  sgp run paper-sdd --preset paper --line-search 'average(eta=0.5)' --trace trace.csv --plot run.svg")]
pub(super) struct Run {
    /// The problem, as `list` shows it
    name: String,
    #[command(flatten)]
    pub setup: Setup,
    #[command(flatten)]
    outputs: OutputFlags,
}

impl Run {
    pub fn execute(&self, context: &Context) -> Outcome {
        let (started, registry, source) = (Instant::now(), &context.registry, Files::default());
        let (entry, options) = (registry.problems.find(&self.name)?, self.setup.options(registry, &source)?);
        let outputs = self.outputs.open(entry.about)?;
        let model = self.setup.instance.build(registry, entry, &source)?;
        drop(source);
        let load_seconds = started.elapsed().as_secs_f64();
        outputs.admit(&model)?;
        if let Some(folder) = &self.outputs.save_data {
            crate::engine::check(&model, &options)?;
            save_data(&model, entry.about, folder)?;
        }

        let mut watch = Watch::new(outputs.needs_trace());
        let report = crate::solve_with(&model, &options, &mut watch)?.map(|values| model.labelled(values));
        let (trace, summary) = (watch.finish(), model.summary(&report.solution));
        let is_summarised = print::all_succeeded([summary.clone().map(drop)]);
        let ending = Ending { model: &model, report: &report, summary: summary.unwrap_or_default() };
        let is_written = print::all_succeeded(outputs.write(&ending, &trace));
        let printed = match context.json {
            true => print::json(&ending.as_json(load_seconds, self.setup.settings())),
            false => print::text(&ending.as_text(!self.outputs.out.is_empty())),
        };
        Ok(print::all_succeeded([printed])
            && is_summarised
            && is_written
            && report.status == Status::Converged)
    }
}
