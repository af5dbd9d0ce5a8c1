//! `sgp run --checkpoint`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::Files;
use super::print;
use crate::engine::CheckpointStore;
use crate::io::{self, Destination, Fingerprint, failure};
use crate::ledger::Ledger;
use crate::{Error, Model};

pub(super) struct Checkpoint {
    path: PathBuf,
    file: Destination,
    /// The hash of the instance.
    instance: String,
    earlier: Option<Ledger>,
    every: Duration,
    last: Instant,
    /// How the last write went, if there was one.
    outcome: Option<Result<(), Error>>,
}

impl Checkpoint {
    pub fn open(path: &Path, every: Duration, instance: String) -> Result<Self, Error> {
        let earlier = io::checkpoint::read(path, &instance)?.map(Ledger::restoring);
        let (file, last) = (Destination::new(path)?.durable(), Instant::now());
        Ok(Self { path: path.to_owned(), file, instance, earlier, every, last, outcome: None })
    }

    pub fn close(self) -> Result<(), Error> {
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
        let outcome = self.file.write(|out| io::checkpoint::write(out, &self.instance, &state.records));
        if let (None | Some(Ok(())), Err(error)) = (&self.outcome, &outcome) {
            print::warning(&error.to_string());
        }
        (self.outcome, self.last) = (Some(outcome), Instant::now());
    }
}

/// The hash of all that makes an instance, whatever its files are called. Checkpoints hold it, so it must never change.
pub(super) fn identity(model: &Model, seed: u64, source: &Files) -> String {
    let mut fingerprint = Fingerprint::default();
    fingerprint.text(&format!("{} {seed}", model.name));
    model.params.iter().for_each(|(name, value)| fingerprint.text(&format!("{name}={value}")));
    for variable in &model.variables {
        fingerprint.text(&format!("{} {} in {}", variable.name, variable.block.shape.size(), variable.set));
    }
    // Generated data follows from the seed, and may round differently on another machine.
    let given = model.data.iter().filter(|(_, array)| !source.is_empty() || array.uniform().is_some());
    given.for_each(|(_, array)| fingerprint.array(array));
    source.hashes().iter().for_each(|hash| fingerprint.text(hash));
    fingerprint.finish()
}
