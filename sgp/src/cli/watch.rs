//! What the command line shows and keeps of a run while it goes on.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish};

use crate::io::number;
use crate::{Observer, Progress};

/// A shorter run ends before a progress line could be read.
const QUIET_SECONDS: f64 = 0.5;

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
