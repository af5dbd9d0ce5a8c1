//! A run's figures, as far as its time limit allows.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::print;
use crate::linalg::threads;
use crate::parts::Deadline;
use crate::{Array, Error, Model, Summary};

/// The figures get this long even after a limit, which is ample unless they factor a large matrix.
const GRACE: Duration = Duration::from_millis(500);
/// How often the limits are looked at after that.
const POLL: Duration = Duration::from_millis(20);

/// The summary, or the part of it that is ready by the deadline. The outputs that are `needed` are always waited for.
///
/// A report is plain Rust, and cannot be stopped within a factorisation. So it runs on a thread of its own,
/// which is abandoned to the end of the process.
pub(super) fn summary_by(
    deadline: &Deadline,
    model: &Model,
    solution: &[Array],
    needed: &[&str],
) -> Result<Summary, Error> {
    if !deadline.is_set() {
        return model.summary(solution);
    }
    let (found, (sender, receiver)) = (Arc::new(Mutex::new(Summary::default())), channel());
    let (copy, values, shared, count) =
        (model.clone(), solution.to_vec(), found.clone(), rayon::current_num_threads());
    let work = move || sender.send(threads::limited(Some(count), || copy.report_into(&values, &shared)));
    let Ok(worker) = thread::Builder::new().spawn(work) else { return model.summary(solution) };
    let so_far = || found.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let mut wait = GRACE;
    loop {
        match receiver.recv_timeout(wait) {
            Ok(Ok(outcome)) => return outcome.map(|()| so_far()),
            // The system refused the threads.
            Ok(Err(_)) => return model.summary(solution),
            Err(RecvTimeoutError::Disconnected) => {
                return worker.join().map_or_else(|panic| std::panic::resume_unwind(panic), |_| Ok(so_far()));
            }
            Err(RecvTimeoutError::Timeout) => wait = POLL,
        }
        if deadline.check().is_err()
            && let summary = so_far()
            && needed.iter().all(|name| summary.output(name).is_some())
        {
            print::warning("figures that there was no time for are left out");
            return Ok(summary);
        }
    }
}
