//! Does the runs that a log lacks.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use serde_json::{Map, Value, json};

use super::log::Log;
use super::plan::{Plan, Trial};
use super::settings::Place;
use crate::Error;
use crate::io::typed;

/// Solves one trial, and returns its report.
pub(crate) type Runner<'a> = &'a (dyn Fn(&Trial) -> Result<Value, Error> + Sync);

/// Does some runs, `jobs` at a time, and records each as it ends. Only a log that cannot be written stops it.
pub(crate) fn complete(
    (plan, runs): (&Plan, &[usize]),
    jobs: usize,
    runner: Runner,
    log: &mut Log,
    mut on_record: impl FnMut(usize, &Log),
) -> Result<(), Error> {
    let (next, (sender, receiver)) = (&AtomicUsize::new(0), mpsc::channel());
    std::thread::scope(|scope| {
        for sender in vec![sender; jobs.min(runs.len())] {
            let work = move || {
                // Otherwise the first variant would be charged for paging the program in.
                attempt(plan, &plan.trial(runs[0]).brief(), runner);
                while let Some(&run) = runs.get(next.fetch_add(1, Ordering::Relaxed)) {
                    if sender.send((run, attempt(plan, &plan.trial(run), runner))).is_err() {
                        break;
                    }
                }
            };
            let started = std::thread::Builder::new().spawn_scoped(scope, work);
            started.map_err(|cause| Error::parameter("jobs", format!("cannot be started: {cause}")))?;
        }
        for (run, report) in receiver {
            log.record(run, report)?;
            on_record(run, log);
        }
        Ok(())
    })
}

/// The report of a run, or of its failure. A user's problem or rule may panic.
fn attempt(plan: &Plan, trial: &Trial, runner: Runner) -> Map<String, Value> {
    let failed = |error: String| {
        let given = trial.settings.iter().filter(|(place, ..)| *place == Place::Parameter);
        let parameters: Map<_, _> = given.map(|(_, name, text)| (name.clone(), typed(text))).collect();
        let settings = json!({"seed": trial.seed, "parameters": parameters});
        json!({"problem": plan.problem, "status": "failed", "error": error, "settings": settings})
    };
    let report = match catch_unwind(AssertUnwindSafe(|| runner(trial))) {
        Ok(outcome) => outcome.unwrap_or_else(|error| failed(error.to_string())),
        Err(panic) => {
            let message =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            failed(format!("it panicked: {}", message.unwrap_or("no message")))
        }
    };
    if let Value::Object(report) = report { report } else { Map::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_fail_or_panic_are_recorded_and_the_rest_go_on() {
        let (plan, folder) =
            (Plan::new("any", (3, 0), vec![], vec![], String::new()).unwrap(), tempfile::tempdir().unwrap());
        let runner = |trial: &Trial| match (0..3).position(|run| plan.trial(run) == *trial) {
            Some(0) => panic!("a slip"),
            Some(1) => Err(Error::parameter("n", "is odd")),
            _ => Ok(json!({"status": "converged"})),
        };
        let open = || Log::open(folder.path(), &plan, "hash".to_owned(), None);
        let mut log = open().unwrap();
        complete((&plan, &[0, 1, 2]), 2, &runner, &mut log, |_, _| {}).unwrap();
        assert!(open().is_err_and(|error| error.to_string().contains("still running")));
        drop(log);

        let records = open().unwrap().records;
        let ending = |run: usize| (&records[&run].status[..], records[&run].error.as_deref());
        assert_eq!(ending(0), ("failed", Some("it panicked: a slip")));
        assert!(ending(1).1.unwrap().contains("is odd"));
        assert_eq!(ending(2), ("converged", None));
    }
}
