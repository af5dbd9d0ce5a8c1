//! Calls into Python during a solve. The first exception ends the solve, and is raised again after it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// Signals are looked for this often. Each look waits for the interpreter's lock.
const POLL: Duration = Duration::from_millis(50);

#[derive(Clone, Default)]
pub struct Session {
    /// It interrupts the run.
    pub has_failed: Arc<AtomicBool>,
    failure: Arc<Mutex<Option<PyErr>>>,
}

impl Session {
    /// Runs Python code, unless some has failed already.
    pub fn attempt<T>(&self, work: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        if self.has_failed.load(Ordering::Relaxed) {
            return None;
        }
        let failure = match Python::attach(work) {
            Ok(value) => return Some(value),
            Err(failure) => failure,
        };
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(failure);
        self.has_failed.store(true, Ordering::Relaxed);
        None
    }

    /// Writes what a method returns for some vectors, or NaNs if it fails.
    pub fn call(&self, object: &Py<PyAny>, method: &str, arguments: &[&[f64]], out: &mut [f64]) {
        let outcome = self.attempt(|py| {
            let arguments =
                PyTuple::new(py, arguments.iter().map(|entries| PyArray1::from_slice(py, entries)))?;
            let returned = object.bind(py).call_method1(method, arguments)?;
            let returned: PyReadonlyArray1<f64> = returned.extract()?;
            let entries = returned.as_array();
            if entries.len() != out.len() {
                let message =
                    format!("`{method}` returned {} entries, but {} are needed", entries.len(), out.len());
                return Err(PyValueError::new_err(message));
            }
            out.iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
            Ok(())
        });
        if outcome.is_none() {
            out.fill(f64::NAN);
        }
    }

    /// Runs the library without the interpreter's lock, and raises whatever a callback or a signal raised meanwhile.
    ///
    /// Work that `has_own_threads` never comes back to this one, which alone can see signals, so this one only waits.
    pub fn run<T: Send>(
        &self,
        py: Python,
        has_own_threads: bool,
        work: impl FnOnce() -> Result<T, sgp::Error> + Send,
    ) -> PyResult<T> {
        self.has_failed.store(false, Ordering::Relaxed);
        let session = self.clone();
        let poll = move || {
            session.attempt(|py| py.check_signals());
        };
        let outcome = py.detach(|| {
            if !has_own_threads {
                return sgp::__private::polling(POLL, Box::new(poll), work);
            }
            std::thread::scope(|scope| {
                let (alive, ended) = std::sync::mpsc::channel::<()>();
                let worker = scope.spawn(move || (work(), drop(alive)).0);
                while ended.recv_timeout(POLL) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                    poll();
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        let failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner).take();
        failure.map_or_else(|| outcome.map_err(crate::raised), Err)
    }
}
