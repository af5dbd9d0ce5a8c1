//! The few collective operations that a run needs.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Root};

use crate::Error;

/// MPI counts entries in 32 bits.
const LONGEST: usize = 1 << 28;

/// Calls never overlap, but they come from a thread of the pool, and not from the process's first.
const THREADING: Threading = Threading::Serialized;

/// MPI may grant less than it is asked for, and then calls from other threads are undefined.
fn check_threading(granted: Threading) -> Result<(), Error> {
    if granted >= THREADING {
        return Ok(());
    }
    Err(format!("--mpi needs the thread level {THREADING:?}, but this MPI library grants only {granted:?}")
        .into())
}

/// This process as a member of the job. Dropping it leaves the job.
pub(crate) struct World(Universe);

impl World {
    pub fn join() -> Result<Self, Error> {
        let (universe, granted) =
            mpi::initialize_with_threading(THREADING).ok_or("MPI has been started before")?;
        check_threading(granted).map(|()| Self(universe))
    }

    pub fn rank(&self) -> usize {
        self.0.world().rank() as usize
    }

    /// Every rank's text, on every rank.
    pub fn gather(&self, own: &str) -> Vec<String> {
        let world = self.0.world();
        let text_of = |rank: i32| {
            let (sender, mut length, mut bytes) =
                (world.process_at_rank(rank), own.len(), own.as_bytes().to_vec());
            sender.broadcast_into(&mut length);
            bytes.resize(length, 0);
            sender.broadcast_into(&mut bytes[..]);
            String::from_utf8_lossy(&bytes).into_owned()
        };
        (0..world.size()).map(text_of).collect()
    }
}

impl Drop for World {
    /// After a panic in a user's objective, the other ranks would wait for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.world().abort(101);
        }
    }
}

/// Gives every rank the numbers of rank 0.
pub(super) fn broadcast(numbers: &mut [f64]) {
    let world = SimpleCommunicator::world();
    numbers.chunks_mut(LONGEST).for_each(|part| world.process_at_rank(0).broadcast_into(part));
}

/// Replaces the numbers of rank 0 by their sums over all ranks.
pub(super) fn sum(numbers: &mut [f64]) {
    let world = SimpleCommunicator::world();
    for part in numbers.chunks_mut(LONGEST) {
        match (world.rank(), world.process_at_rank(0)) {
            (0, leader) => leader.reduce_into_root(&part.to_vec()[..], part, SystemOperation::sum()),
            (_, leader) => leader.reduce_into(&part[..], SystemOperation::sum()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lower_thread_level_is_refused() {
        let levels = [Threading::Single, Threading::Funneled, Threading::Serialized, Threading::Multiple];
        assert_eq!(levels.map(|level| check_threading(level).is_ok()), [false, false, true, true]);
    }
}
