//! What the command line shows and keeps of a run while it goes on.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish};

use crate::io::number;
use crate::{Observer, Progress};

/// A shorter run ends before a progress line could be read.
const QUIET_SECONDS: f64 = 0.5;

/// Draws a progress line if standard error is a terminal, and keeps the rows of a trace if asked to.
pub(super) struct Watch {
    line: Option<ProgressBar>,
    started: Instant,
    next_update: f64,
    /// What the line says of the run that is going on, if there are several.
    heading: String,
    rows: Option<Vec<Progress>>,
}

impl Watch {
    pub fn new(keeps_trace: bool) -> Self {
        let (started, heading) = (Instant::now(), String::new());
        Self { line: None, started, next_update: QUIET_SECONDS, heading, rows: keeps_trace.then(Vec::new) }
    }

    /// Another run begins.
    pub fn begin(&mut self, heading: String) {
        self.heading = heading;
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
        let seconds = self.started.elapsed().as_secs_f64();
        if seconds < self.next_update {
            return;
        }
        self.next_update = seconds + 0.1;
        let line = self.line.get_or_insert_with(|| {
            let line = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
            line.enable_steady_tick(Duration::from_millis(120));
            line
        });
        let Progress { iteration, objective, stationarity, .. } = *progress;
        let (objective, stationarity) = (number(objective, 10), number(stationarity, 2));
        line.set_message(format!(
            "{}iteration {iteration}, objective {objective}, stationarity {stationarity}, {seconds:.1} s",
            self.heading
        ));
    }
}
