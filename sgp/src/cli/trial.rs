//! One run of a study, set up by the flags of `run`.

use std::time::Instant;

use clap::{ArgAction, CommandFactory, Parser};
use serde_json::Value;

use super::files::Files;
use super::report::Ending;
use super::setup::Setup;
use crate::linalg::threads;
use crate::model::builder::Definition;
use crate::registry::Registry;
use crate::study::{Place, Trial, Vocabulary};
use crate::{Error, Model, Options};

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Flags {
    #[command(flatten)]
    setup: Setup,
}

pub(super) fn vocabulary() -> Vocabulary {
    let command = Flags::command();
    let names = |is_wanted: fn(&ArgAction) -> bool| {
        let flags = command
            .get_arguments()
            .filter(|flag| is_wanted(flag.get_action()))
            .filter_map(|flag| flag.get_long());
        flags.filter(|name| !["param", "data", "seed"].contains(name)).map(str::to_owned).collect()
    };
    Vocabulary { flags: names(|_| true), repeatable: names(|action| matches!(action, ArgAction::Append)) }
}

/// What the runs of one study share.
pub(super) struct Bench<'a> {
    pub registry: &'a Registry,
    pub problem: &'a Definition,
    pub source: Files,
    /// The threads of a run that names none.
    pub threads: usize,
}

impl Bench<'_> {
    /// Finds every error short of solving.
    pub fn check(&self, trial: &Trial) -> Result<(), Error> {
        let (model, options) = self.prepare(&parse(trial)?)?;
        crate::engine::check(&model, &options)
    }

    /// The JSON that `run` would print.
    pub fn run(&self, trial: &Trial) -> Result<Value, Error> {
        let (started, setup) = (Instant::now(), parse(trial)?);
        threads::limited(Some(setup.limits.threads.map_or(self.threads, usize::from)), || {
            let (model, options) = self.prepare(&setup)?;
            let load_seconds = started.elapsed().as_secs_f64();
            let report = crate::solve(&model, &options)?.map(|values| model.labelled(values));
            let summary = model.summary(&report.solution);
            let ending =
                Ending { model: &model, report: &report, summary: summary.clone().unwrap_or_default() };
            let mut line = ending.as_json(load_seconds, setup.settings());
            if let Err(error) = summary {
                line["error"] = format!("it has no figures: {error}").into();
            }
            Ok(line)
        })?
    }

    fn prepare(&self, setup: &Setup) -> Result<(Model, Options), Error> {
        let options = setup.options(self.registry, &self.source)?;
        Ok((setup.instance.build(self.registry, self.problem, &self.source)?, options))
    }
}

fn parse(trial: &Trial) -> Result<Setup, Error> {
    let word = |(place, name, value): &(Place, String, String)| match place {
        Place::Parameter => format!("--param={name}={value}"),
        Place::Data => format!("--data={name}={value}"),
        Place::Flag => format!("--{name}={value}"),
    };
    let parsed =
        Flags::try_parse_from(trial.settings.iter().map(word).chain([format!("--seed={}", trial.seed)]));
    parsed.map(|flags| flags.setup).map_err(|error| {
        // What follows the first paragraph is about the command line.
        let text = error.to_string();
        Error::Invalid(super::print::summary(text.trim_start_matches("error: ")))
    })
}
