//! What the comparisons need of one run's report.

use serde::Deserialize;

use crate::{Evaluations, Status};

/// A run that failed has none of the numbers.
#[derive(Deserialize)]
pub(crate) struct Record {
    /// A [`Status`], or `failed`. It is text so that the log of a version with more statuses still opens.
    pub status: String,
    /// Why it failed, if it has no report.
    pub error: Option<String>,
    pub(super) objective: Option<f64>,
    pub(super) iterations: Option<u64>,
    pub(super) evaluations: Option<Evaluations>,
    pub(super) projection_work: Option<u64>,
    pub(super) seconds: Option<Seconds>,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Seconds {
    pub solve: f64,
}

impl Record {
    pub(super) fn is_converged(&self) -> bool {
        self.status == Status::Converged.to_string()
    }
}
