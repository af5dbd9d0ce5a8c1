//! `sgp._native`. It moves arrays and calls between Python and the library; the package's own code does the rest.

mod arrays;
mod functions;
mod session;
mod sets;
mod solver;

use std::ffi::OsString;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
// A plugin that nothing names is not linked.
use {sgp_finance as _, sgp_imaging as _, sgp_paper as _, sgp_quantum as _, sgp_statistics as _};

fn raised(error: sgp::Error) -> PyErr {
    match error {
        sgp::Error::TooLarge { .. } => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sgp::__private::run_command(module_path!(), env!("CARGO_PKG_VERSION"), arguments))
}

/// The names of the registered problems, and those of the sets.
#[pyfunction]
fn names() -> [Vec<&'static str>; 2] {
    let registry = sgp::Registry::new();
    [registry.problem_names(), registry.set_names()]
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::functions::from_functions;
    #[pymodule_export]
    use super::sets::project;
    #[pymodule_export]
    use super::solver::{Options, Problem, Solver};
    #[pymodule_export]
    use super::{command, names};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
