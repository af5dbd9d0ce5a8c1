//! The flags that say what to solve and how. `run` takes them, and so does a study file.

use clap::{Args, ValueEnum};
use serde_json::Value;

use super::files::Files;
use super::flags::{Limits, Projecting, apply};
use super::instance::Instance;
use crate::registry::{Loader, Registry};
use crate::{Error, Options, StopTest};

#[derive(Args)]
pub(super) struct Setup {
    #[command(flatten)]
    pub instance: Instance,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    projecting: Projecting,
    #[command(flatten)]
    pub limits: Limits,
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

impl Setup {
    pub fn options(&self, registry: &Registry, source: &Files) -> Result<Options, Error> {
        let options = self.method.options(registry, &|path| source.load(path))?;
        let options = self.limits.apply(self.projecting.apply(options)?);
        options.validate().map(|()| options)
    }

    /// The settings that only the command line knows.
    pub fn settings(&self) -> [(&'static str, Value); 4] {
        [
            ("seed", self.instance.seed.into()),
            ("preset", self.method.preset.map(|Preset::Paper| "paper").into()),
            ("time_limit", self.limits.time_limit.map(|limit| limit.as_secs_f64()).into()),
            ("threads", rayon::current_num_threads().into()),
        ]
    }
}

impl MethodFlags {
    fn options(&self, registry: &Registry, load: Loader) -> Result<Options, Error> {
        let mut options = self.preset.map_or_else(Options::default, |Preset::Paper| Options::paper());
        if let Some(text) = &self.line_search {
            options.line_search = Some(registry.line_searches.make(text, load)?);
        }
        if let Some(text) = &self.step {
            options.step = Some(registry.steps.make(text, load)?);
        }
        if let Some(text) = &self.scaling {
            options.scaling = Some(registry.scalings.make(text, load)?);
        }
        let stop =
            self.stop.map(|stop| if let Stop::Paper = stop { StopTest::Paper } else { StopTest::Certified });
        Ok(apply(apply(options, stop, Options::stop), self.tol, Options::tolerance))
    }
}
