//! Flags that several commands share.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use clap::Args;

use crate::{Error, Method, Options};

#[derive(Args)]
#[command(next_help_heading = "Projection")]
pub(super) struct Projecting {
    /// How to project: auto, exact, dykstra or frank-wolfe
    #[arg(long, value_name = "METHOD")]
    projection: Option<String>,
    /// The forcing parameter of Definition 2, with 0 < Z <= 1; larger is more exact
    #[arg(long, value_name = "Z", allow_negative_numbers = true)]
    pub zeta: Option<f64>,
    /// The forcing parameter of Definition 3, with 0 <= G < 0.5; smaller is more exact
    #[arg(long, value_name = "G", allow_negative_numbers = true)]
    pub gamma: Option<f64>,
}

impl Projecting {
    pub fn apply(&self, options: Options) -> Result<Options, Error> {
        let method: Option<Method> = self.projection.as_deref().map(str::parse).transpose()?;
        let options = apply(options, method, Options::projection);
        Ok(apply(apply(options, self.zeta, Options::zeta), self.gamma, Options::gamma))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// The most iterations [default: 100000 for `run`, and no limit for `project`]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    pub max_iter: Option<usize>,
    /// The longest time to solve for
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// The most threads [default: one a core]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub threads: Option<NonZeroUsize>,
}

impl Limits {
    /// The threads are limited around the whole command instead.
    pub fn apply(&self, options: Options) -> Options {
        apply(apply(options, self.max_iter, Options::max_iterations), self.time_limit, Options::time_limit)
    }
}

/// Calls a setter if its flag was given.
pub(super) fn apply<T>(
    options: Options,
    value: Option<T>,
    set: impl FnOnce(Options, T) -> Options,
) -> Options {
    match value {
        Some(value) => set(options, value),
        None => options,
    }
}

/// A whole number, which may be spelt as `1e6`.
fn count(text: &str) -> Result<usize, &'static str> {
    let real = || text.parse::<f64>().ok().filter(|real| *real >= 0.0 && real.fract() == 0.0);
    text.parse().ok().or_else(|| Some(real()? as usize)).ok_or("expected a whole number, 0 or more")
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or("expected a number of seconds, 0 or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Splits `KEY=VALUE`.
pub(super) fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

/// Splits `[NAME=]FILE`. What comes before a `=` is a name only if it is one word, so `./a=b.csv` is a file.
pub(super) fn named(text: &str) -> (Option<&str>, &Path) {
    let is_word = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    match text.split_once('=').filter(|(name, _)| is_word(name)) {
        Some((name, path)) => (Some(name), Path::new(path)),
        None => (None, Path::new(text)),
    }
}
