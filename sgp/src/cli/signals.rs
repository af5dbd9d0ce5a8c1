//! Ctrl-C and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Schedulers and `timeout` send one signal twice, so only one that comes this much later counts as a second.
const ECHO: Duration = Duration::from_millis(500);

/// From now on the first signal raises the flag that is returned, and a second one ends the process.
///
/// Where the system refuses a handler, a signal ends the process as it always did.
pub(super) fn catch() -> Arc<AtomicBool> {
    let [raised, is_second]: [Arc<AtomicBool>; 2] = Default::default();
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, raised.clone())
            .and_then(|_| flag::register_conditional_default(signal, is_second.clone()));
    }
    let watched = raised.clone();
    let _ = thread::Builder::new().spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            thread::sleep(ECHO / 5);
        }
        thread::sleep(ECHO);
        is_second.store(true, Ordering::Relaxed);
    });
    raised
}
