//! The limits by which every loop must end.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::Halt;

/// What a thread does now and then while it solves, how often, and when it is due next.
type Poll = (Box<dyn Fn()>, Duration, Instant);

thread_local! {
    static POLL: Cell<Option<Poll>> = const { Cell::new(None) };
}

/// Runs `work`. Meanwhile this thread calls `poll` at this interval, wherever a run that can be interrupted checks for that.
pub fn polling<T>(interval: Duration, poll: Box<dyn Fn()>, work: impl FnOnce() -> T) -> T {
    let outer = POLL.replace(Some((poll, interval, Instant::now() + interval)));
    let outcome = work();
    POLL.set(outer);
    outcome
}

fn poll_if_due() {
    if let Some((poll, interval, mut due)) = POLL.take() {
        if Instant::now() >= due {
            poll();
            due = Instant::now() + interval;
        }
        POLL.set(Some((poll, interval, due)));
    }
}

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

    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.end.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// The same, but no later than this long from now.
    pub(crate) fn within(&self, limit: Duration) -> Self {
        Self::new(Some(self.time_left().map_or(limit, |left| left.min(limit))), self.interrupt.clone())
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
        if self.interrupt.is_some() {
            poll_if_due();
        }
        if self.is_interrupted() {
            return Err(Halt::Interrupted);
        }
        if self.end.is_some_and(|end| Instant::now() >= end) { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
