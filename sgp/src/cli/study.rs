//! `sgp study`.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::countdown::Countdown;
use super::files::Files;
use super::trial::{Bench, vocabulary};
use super::{Context, Outcome, print};
use crate::Error;
use crate::io::{Fingerprint, failure, number};
use crate::linalg::threads;
use crate::study::{self, Log, Measure, Plan, Record, Row, Shard};

#[derive(Args)]
#[command(after_help = r#"Example:
  sgp study searches.toml --out results

where searches.toml holds:
  problem = "paper-sdd"
  instances = 20
  parameters = { n = { min = 20, max = 100 }, c = 10 }
  options = { preset = "paper" }
  vary = { line-search = ["armijo", "max(memory=5)"] }"#)]
pub(super) struct Study {
    /// The study, in TOML
    file: PathBuf,
    /// The folder for the runs and the report. The same command again does only the runs that are missing
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Runs at once, which share the cores. More than 1 is faster, but makes the timings less fair
    #[arg(long, value_name = "N", default_value = "1", allow_negative_numbers = true)]
    jobs: NonZeroUsize,
    /// Do only the I-th of N parts, from 1. The command without this flag then writes the report
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl Study {
    pub fn execute(&self, context: &Context) -> Outcome {
        let find = |name: &str| {
            super::problem::find(&context.registry, name, self.file.parent().unwrap_or(&self.file))
        };
        let (plan, problem) = study::read(&self.file, &vocabulary(), find)?;
        let (source, threads) = (Files::beside(&self.file), (threads::cores() / self.jobs).max(1));
        let bench = Bench { registry: &context.registry, problem: &problem, source, threads };
        if self.shard.is_none() {
            study::check_report(&self.out)?;
        }
        let mut log = Log::open(&self.out, &plan, self.validate(&plan, &bench)?, self.shard)?;

        let own = self.shard.map_or(0..plan.runs(), |shard| shard.runs(plan.runs()));
        let missing: Vec<usize> = own.clone().filter(|run| !log.records.contains_key(run)).collect();
        let mut countdown = Countdown::new(own.len(), missing.len());
        let completed = study::complete(
            (&plan, &missing),
            self.jobs.get(),
            &|trial| bench.run(trial),
            &mut log,
            |run, log| {
                let ((instance, variant), record) = (plan.split(run), log.records.get(&run));
                let error = record.and_then(|record| record.error.as_ref());
                countdown.advance(error.map(|error| {
                    format!("instance {instance} failed under `{}`: {error}", plan.variants[variant].label)
                }));
            },
        );
        drop(countdown);

        let counts = json!({"runs": own.len(), "new": missing.len()});
        Ok(print::all_succeeded([completed.and_then(|()| match self.shard {
            Some(_) if context.json => print::json(&counts),
            Some(Shard { index, count }) => print::text(&format!(
                "shard {index} of {count} is complete; runs: {}, new: {}",
                own.len(),
                missing.len()
            )),
            None => self.report(context, &plan, &log.close(), counts),
        })]))
    }

    /// Sets the variants up, which reads all the files, and returns the hash of the study.
    fn validate(&self, plan: &Plan, bench: &Bench) -> Result<String, Error> {
        for k in plan.variants_to_try() {
            let variant = &plan.variants[k];
            let owner =
                if plan.variants.len() > 1 { format!("under `{}`: ", variant.label) } else { String::new() };
            let checked = plan.extremes(k).iter().try_for_each(|trial| bench.check(trial));
            checked.map_err(|error| failure(&self.file, format!("{owner}{error}")))?;
        }
        let mut fingerprint = Fingerprint::default();
        fingerprint.text(&plan.canonical());
        bench.problem.text.iter().for_each(|text| fingerprint.text(text));
        bench.source.add_to(&mut fingerprint);
        Ok(fingerprint.finish())
    }

    fn report(
        &self,
        context: &Context,
        plan: &Plan,
        records: &BTreeMap<usize, Record>,
        mut counts: Value,
    ) -> Result<(), Error> {
        study::write_report(&self.out, plan, records)?;
        let (rows, page) = (study::summary(plan, records), self.out.join("report.html"));
        if context.json {
            let object = |row: &Row| {
                let mut object = json!({"variant": row.variant, "runs": row.runs, "converged": row.converged, "failed": row.failed, "objective": row.objective});
                Measure::ALL
                    .iter()
                    .zip(row.means)
                    .for_each(|(measure, mean)| object[measure.key()] = mean.into());
                object
            };
            counts["summary"] = rows.iter().map(object).collect();
            return print::json(&counts);
        }
        let cells = |row: &Row| {
            let [iterations, evaluations, work, seconds] = row.means.map(|mean| number(mean, 4));
            [row.variant.to_owned(), row.tally(), iterations, evaluations, work, seconds]
        };
        let header = ["variant", "converged", "iterations", "evaluations", "projection work", "seconds"]
            .map(str::to_owned);
        let table = print::table([header].into_iter().chain(rows.iter().map(cells)));
        print::text(&format!(
            "{}: means, converged or not\n{table}The report is {}",
            plan.problem,
            page.display()
        ))
    }
}
