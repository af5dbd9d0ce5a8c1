//! The limits by which every loop must end.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::Halt;

/// The moment at which the time is up, and for a single projection the most rounds of its loops.
#[derive(Debug, Clone, Default)]
pub struct Deadline {
    end: Option<Instant>,
    /// The rounds so far, and the most.
    rounds: Option<(Arc<AtomicU64>, u64)>,
}

impl Deadline {
    pub(crate) fn after(limit: Option<Duration>) -> Self {
        Self { end: limit.and_then(|limit| Instant::now().checked_add(limit)), rounds: None }
    }

    /// A short extension, for measuring the point that is reported.
    pub(crate) fn with_grace(&self) -> Self {
        Self { end: self.end.map(|end| end.max(Instant::now() + Duration::from_millis(250))), rounds: None }
    }

    pub(crate) fn counting(self, most: Option<usize>) -> Self {
        Self { rounds: Some((Arc::default(), most.map_or(u64::MAX, |most| most as u64))), ..self }
    }

    pub(crate) fn rounds(&self) -> u64 {
        self.rounds.as_ref().map_or(0, |(count, most)| count.load(Ordering::Relaxed).min(*most))
    }

    /// Fails once a limit is reached. An inner loop calls it on every round.
    pub fn check(&self) -> Result<(), Halt> {
        if self.rounds.as_ref().is_some_and(|(count, most)| count.fetch_add(1, Ordering::Relaxed) >= *most) {
            return Err(Halt::OutOfRounds);
        }
        if self.end.is_some_and(|end| Instant::now() >= end) { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
