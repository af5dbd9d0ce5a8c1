//! When work is worth sharing between threads.

use faer::Par;

use crate::Error;

/// The fewest entries in a pass over memory that repay waking another thread.
pub(crate) const SHARED_PASS: usize = 1 << 16;

/// Runs two halves of a pass over `entries` numbers, at once if that pays.
pub(crate) fn join<A: Send, B: Send>(
    entries: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if entries >= SHARED_PASS { both(first, second) } else { (first(), second()) }
}

/// `rayon::join` behind trait objects, so that it is compiled once and not for every caller.
pub(crate) fn both<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    fn erased(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    erased(&mut || a = first.take().map(|call| call()), &mut || b = second.take().map(|call| call()));
    a.zip(b).expect("rayon runs both")
}

/// The parallelism for a dense kernel of this many multiplications.
pub(crate) fn for_products(multiplications: usize) -> Par {
    const SHARED_KERNEL: usize = 1 << 21;
    if multiplications >= SHARED_KERNEL && rayon::current_num_threads() > 1 {
        Par::rayon(0)
    } else {
        Par::Seq
    }
}

/// The threads for work that can be split this many ways. Small work never starts the pool.
pub(crate) fn shares(most: usize) -> usize {
    if most > 1 { most.min(rayon::current_num_threads()) } else { 1 }
}

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` with at most `threads` threads, or with those of the surrounding pool.
pub(crate) fn limited<R: Send>(threads: Option<usize>, work: impl FnOnce() -> R + Send) -> Result<R, Error> {
    Ok(Pool::new(threads)?.run(work))
}

/// Threads of a run's own, or else those of the surrounding pool.
pub(crate) struct Pool(Option<rayon::ThreadPool>);

impl Pool {
    pub fn new(threads: Option<usize>) -> Result<Self, Error> {
        let start = |threads: usize| {
            rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores())).stack_size(8 << 20).build()
        };
        let failure = |cause| Error::parameter("threads", format!("cannot be started: {cause}"));
        threads.map(start).transpose().map(Self).map_err(failure)
    }

    pub fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
