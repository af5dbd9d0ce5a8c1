//! What the command line shows and keeps of a run, or of a study, while it goes on.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::print;
use crate::io::number;
use crate::{Observer, Progress};

/// A shorter run ends before a progress line could be read.
const QUIET_SECONDS: f64 = 0.5;

/// The time between the lines that stand in for a bar where standard error is a file.
const BETWEEN_LINES: Duration = Duration::from_secs(60);

/// Draws a progress line if standard error is a terminal, and keeps the rows of a trace if asked to.
pub(super) struct Watch {
    line: Option<ProgressBar>,
    next_update: f64,
    rows: Option<Vec<Progress>>,
}

impl Watch {
    pub fn new(keeps_trace: bool) -> Self {
        Self { line: None, next_update: QUIET_SECONDS, rows: keeps_trace.then(Vec::new) }
    }

    /// Clears the line, and returns the trace.
    pub fn finish(self) -> Vec<Progress> {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
        self.rows.unwrap_or_default()
    }
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress) {
        self.rows.iter_mut().for_each(|rows| rows.push(*progress));
        if progress.seconds < self.next_update {
            return;
        }
        self.next_update = progress.seconds + 0.1;
        let line = self.line.get_or_insert_with(|| {
            let line = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
            line.enable_steady_tick(Duration::from_millis(120));
            line
        });
        let Progress { iteration, objective, stationarity, seconds, .. } = *progress;
        let (objective, stationarity) = (number(objective, 10), number(stationarity, 2));
        line.set_message(format!(
            "iteration {iteration}, objective {objective}, stationarity {stationarity}, {seconds:.1} s"
        ));
    }
}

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
