//! `sgp run --checkpoint`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::identity::Identity;
use super::print;
use crate::Error;
use crate::engine::CheckpointStore;
use crate::io::checkpoint::Records;
use crate::io::{self, Destination, Lock, failure};
use crate::ledger::Ledger;

pub(super) struct Checkpoint {
    path: PathBuf,
    file: Destination,
    _lock: Lock,
    /// The hash of the instance.
    instance: String,
    earlier: Option<Ledger>,
    every: Duration,
    last: Instant,
    /// Once this is raised, a state is held back until `close`.
    hurry: Option<Arc<AtomicBool>>,
    held_back: Option<Records>,
    /// How the last write went, if there was one.
    outcome: Option<Result<(), Error>>,
}

impl Checkpoint {
    pub fn open(path: &Path, every: Duration, identity: Identity) -> Result<Self, Error> {
        io::checkpoint::check_path(path)?;
        let (file, lock) = (Destination::new(path)?.periodic(), Lock::take(path)?);
        let earlier = io::checkpoint::read(path, &[&identity.full, &identity.without_roles])?;
        Ok(Self {
            path: path.to_owned(),
            file,
            _lock: lock,
            instance: identity.full,
            earlier: earlier.map(Ledger::restoring),
            every,
            last: Instant::now(),
            hurry: None,
            held_back: None,
            outcome: None,
        })
    }

    /// Lets the results reach the disk before the last state, for a process that is killed soon after this signal.
    pub fn yield_to_results(&mut self, signal: Arc<AtomicBool>) {
        self.hurry = Some(signal);
    }

    fn write(&self, records: &Records) -> Result<(), Error> {
        self.file.write(|out| io::checkpoint::write(out, &self.instance, records))
    }

    pub fn close(self) -> Result<(), Error> {
        if let Some(records) = &self.held_back {
            return self.write(records);
        }
        self.outcome.unwrap_or_else(|| {
            let reason = "nothing was saved, since the run ended before its first step";
            print::warning(&failure(&self.path, reason).to_string());
            Ok(())
        })
    }
}

impl CheckpointStore for Checkpoint {
    fn earlier(&mut self) -> Option<Ledger> {
        self.earlier.take().inspect(|_| print::aside(&format!("resuming from {}", self.path.display())))
    }

    fn misfit(&self) -> Error {
        failure(&self.path, "holds a state that does not fit this problem; remove it to start afresh")
    }

    fn is_due(&self) -> bool {
        self.last.elapsed() >= self.every
    }

    /// A full disk is no reason to give up the run.
    fn keep(&mut self, state: &Ledger) {
        if self.hurry.as_ref().is_some_and(|signal| signal.load(Ordering::Relaxed)) {
            self.held_back = Some(state.records.clone());
            return;
        }
        let outcome = self.write(&state.records);
        if let (None | Some(Ok(())), Err(error)) = (&self.outcome, &outcome) {
            print::warning(&error.to_string());
        }
        (self.outcome, self.last) = (Some(outcome), Instant::now());
    }
}
