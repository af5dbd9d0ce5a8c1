//! The limits by which every loop must end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::Halt;

/// The moment at which the time is up, a flag that interrupts, and for a single projection the most rounds of its loops.
#[derive(Debug, Clone, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
    /// The rounds so far, and the most.
    rounds: Option<(Arc<AtomicU64>, u64)>,
}

impl Deadline {
    pub(crate) fn new(limit: Option<Duration>, interrupt: Option<Arc<AtomicBool>>) -> Self {
        Self { end: limit.and_then(|limit| Instant::now().checked_add(limit)), interrupt, rounds: None }
    }

    /// A short extension, for measuring the point that is reported.
    pub(crate) fn with_grace(&self) -> Self {
        let soon = Instant::now() + Duration::from_millis(250);
        match self.is_interrupted() {
            true => Self { end: Some(soon), ..Self::default() },
            false => Self { end: self.end.map(|end| end.max(soon)), rounds: None, ..self.clone() },
        }
    }

    /// Whether there is a time limit, or an interrupt has come.
    #[cfg(feature = "cli")]
    pub(crate) fn is_set(&self) -> bool {
        self.end.is_some() || self.is_interrupted()
    }

    fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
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
        if self.is_interrupted() {
            return Err(Halt::Interrupted);
        }
        if self.end.is_some_and(|end| Instant::now() >= end) { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
