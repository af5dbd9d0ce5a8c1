//! [`Options`] for serde, with their rules by name.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Registry, no_files};
use crate::engine::Safeguards;
use crate::{Error, Method, Options, StopTest};

/// What is left out keeps its default. A flag that interrupts a run is not stored.
#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename = "Options")]
struct Named {
    line_search: Option<String>,
    step: Option<String>,
    scaling: Option<String>,
    projection: Option<Method>,
    zeta: Option<f64>,
    gamma: Option<f64>,
    stop: StopTest,
    tolerance: f64,
    max_iterations: Option<usize>,
    /// In seconds.
    time_limit: Option<f64>,
    threads: Option<usize>,
    safeguards: Safeguards,
}

impl Default for Named {
    fn default() -> Self {
        Self::from(&Options::default())
    }
}

impl From<&Options> for Named {
    fn from(options: &Options) -> Self {
        let Options { method, zeta, gamma, stop, tolerance, max_iterations, threads, safeguards, .. } =
            *options;
        Self {
            line_search: options.line_search.as_ref().map(|rule| rule.describe()),
            step: options.step.as_ref().map(|rule| rule.describe()),
            scaling: options.scaling.as_ref().map(|rule| rule.describe()),
            projection: method,
            zeta,
            gamma,
            stop,
            tolerance,
            max_iterations,
            time_limit: options.time_limit.map(|limit| limit.as_secs_f64()),
            threads,
            safeguards,
        }
    }
}

impl TryFrom<Named> for Options {
    type Error = Error;

    fn try_from(named: Named) -> Result<Self, Error> {
        let Named {
            projection: method,
            zeta,
            gamma,
            stop,
            tolerance,
            max_iterations,
            threads,
            safeguards,
            ..
        } = named;
        let registry = Registry::new();
        let duration = |seconds: f64| match Duration::try_from_secs_f64(seconds) {
            Err(_) if seconds > 0.0 => Ok(Duration::MAX),
            limit => limit
                .map_err(|_| Error::parameter("time_limit", format!("must be at least 0, not {seconds}"))),
        };
        let options = Self {
            line_search: named
                .line_search
                .map(|text| registry.line_searches.make(&text, &no_files))
                .transpose()?,
            step: named.step.map(|text| registry.steps.make(&text, &no_files)).transpose()?,
            scaling: named.scaling.map(|text| registry.scalings.make(&text, &no_files)).transpose()?,
            method,
            zeta,
            gamma,
            stop,
            tolerance,
            max_iterations,
            time_limit: named.time_limit.map(duration).transpose()?,
            interrupt: None,
            is_provisional: false,
            threads,
            safeguards,
        };
        options.validate().map(|()| options)
    }
}

impl Serialize for Options {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Named::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Named::deserialize(deserializer)?.try_into().map_err(serde::de::Error::custom)
    }
}
