//! The time by which every loop must end.

use std::time::{Duration, Instant};

use super::Halt;

/// The moment at which a run's time is up.
#[derive(Debug, Clone, Default)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(limit: Option<Duration>) -> Self {
        Self(limit.and_then(|limit| Instant::now().checked_add(limit)))
    }

    /// Fails once the time is up. An inner loop calls it on every round.
    pub fn check(&self) -> Result<(), Halt> {
        if self.0.is_some_and(|end| Instant::now() >= end) { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
