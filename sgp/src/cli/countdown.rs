//! What the command line shows of a study while it goes on.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::print;

/// The time between the lines that stand in for a bar where standard error is a file.
const BETWEEN_LINES: Duration = Duration::from_secs(60);

/// The progress of a study, with an estimate of the time left.
pub(super) struct Countdown {
    bar: ProgressBar,
    /// The runs that were missing at the start, and those of them that have ended.
    missing: usize,
    ended: usize,
    started: Instant,
    last_line: Instant,
}

impl Countdown {
    pub fn new(runs: usize, missing: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {pos} of {len} runs in {elapsed}{msg}");
        let bar =
            ProgressBar::new(runs as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let bar = bar.with_position((runs - missing) as u64).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_secs(1));
        }
        Self { bar, missing, ended: 0, started: Instant::now(), last_line: Instant::now() }
    }

    /// Counts a run. Instances are drawn alike, so the mean time so far is the best guess for the rest.
    pub fn advance(&mut self, warning: Option<String>) {
        self.ended += 1;
        let left = self.started.elapsed().mul_f64((self.missing - self.ended) as f64 / self.ended as f64);
        self.bar.set_message(format!(", about {} left", HumanDuration(left)));
        self.bar.inc(1);
        warning.iter().for_each(|warning| self.bar.suspend(|| print::warning(warning)));
        if self.bar.is_hidden() && self.last_line.elapsed() >= BETWEEN_LINES {
            self.last_line = Instant::now();
            let (done, runs) = (self.bar.position(), self.bar.length().unwrap_or(0));
            print::aside(&format!("{done} of {runs} runs{}", self.bar.message()));
        }
    }
}
