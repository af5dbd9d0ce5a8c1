//! Problems, options and solvers.

use std::collections::BTreeMap;
use std::sync::Arc;

use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sgp::__private::{ArrayInfo, Gaps, about, input, labelled, parse_named};
use sgp::{Builder, Input, Model, Progress, Registry};

use crate::arrays::{self, exported};
use crate::raised;
use crate::session::Session;
use crate::sets::{Member, intersection};

#[pyclass(frozen)]
pub struct Options {
    options: sgp::Options,
    pub has_own_threads: bool,
}

#[pymethods]
impl Options {
    /// From the JSON of the fields that differ from the default's, or from the paper's.
    #[new]
    fn new(changes: &str, is_paper: bool) -> PyResult<Self> {
        let read = || {
            let mut all =
                serde_json::to_value(if is_paper { sgp::Options::paper() } else { sgp::Options::default() })?;
            for (key, value) in serde_json::from_str::<BTreeMap<String, serde_json::Value>>(changes)? {
                all[key] = value;
            }
            Ok(Self { has_own_threads: !all["threads"].is_null(), options: serde_json::from_value(all)? })
        };
        read().map_err(|error: serde_json::Error| PyValueError::new_err(error.to_string()))
    }
}

impl Options {
    pub fn for_session(&self, session: &Session) -> sgp::Options {
        self.options.clone().interrupt(session.has_failed.clone())
    }
}

#[pyclass(frozen)]
pub struct Problem(Builder);

#[pymethods]
impl Problem {
    #[staticmethod]
    fn parse(py: Python, text: &str, source: &str, name: &str) -> PyResult<Self> {
        py.detach(|| parse_named(&Registry::new(), text, source, name)).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn registered(name: &str) -> PyResult<Self> {
        Registry::new().problem(name).map(Self).map_err(raised)
    }

    /// Its name and its doc text, the names of its parameters, and the shapes of its data and of its variables.
    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyTuple>> {
        let about = about(&self.0);
        let shape =
            |info: &ArrayInfo| (info.name, if info.gaps == Gaps::Listed { "List" } else { info.shape });
        let shapes = |list: &[ArrayInfo]| list.iter().map(shape).collect::<Vec<_>>();
        let parameters: Vec<_> = about.params.iter().map(|param| param.name).collect();
        (about.name, about.doc, parameters, shapes(about.data), shapes(about.variables)).into_pyobject(py)
    }

    fn solver(
        &self,
        py: Python,
        inputs: &Bound<PyDict>,
        sets: BTreeMap<String, Vec<Member>>,
        seed: u64,
    ) -> PyResult<Solver> {
        let (session, mut builder) = (Session::default(), self.0.clone().seed(seed));
        for (name, value) in given(inputs, &session)? {
            builder = builder.set(&name, value).map_err(raised)?;
        }
        for (variable, members) in sets {
            builder = builder.constrain(&variable, intersection(members, &session)?).map_err(raised)?;
        }
        Solver::of(py, session, || builder.build())
    }
}

fn given(inputs: &Bound<PyDict>, session: &Session) -> PyResult<Vec<(String, Input)>> {
    inputs
        .iter()
        .map(|(name, value)| Ok((name.extract()?, input(arrays::argument(&value, session)?))))
        .collect()
}

#[pyclass]
pub struct Solver {
    /// The lock only makes it shareable. Python lends it to one call at a time.
    solver: std::sync::Mutex<sgp::Solver<Model>>,
    session: Session,
    options: Option<Arc<Py<Options>>>,
}

/// A row of the trace, in the order of `Progress` in `_result.py`.
fn row(step: &Progress) -> [f64; 10] {
    let Progress {
        iteration,
        objective,
        slack,
        slope,
        alpha,
        tau,
        stationarity,
        evaluations,
        projection_work,
        seconds,
        ..
    } = *step;
    let (tau, [iteration, evaluations, work]) =
        (tau.unwrap_or(f64::NAN), [iteration as u64, evaluations, projection_work].map(|count| count as f64));
    [iteration, objective, slack, slope, alpha, tau, stationarity, evaluations, work, seconds]
}

impl Solver {
    pub fn of(
        py: Python,
        session: Session,
        build: impl FnOnce() -> Result<Model, sgp::Error> + Send,
    ) -> PyResult<Self> {
        let solver = session.run(py, false, || sgp::Solver::new(build()?, &sgp::Options::default()))?;
        Ok(Self { solver: solver.into(), session, options: None })
    }
}

#[pymethods]
impl Solver {
    fn update(&mut self, py: Python, inputs: &Bound<PyDict>) -> PyResult<()> {
        let (inputs, solver) =
            (given(inputs, &self.session)?, self.solver.get_mut().unwrap_or_else(|lost| lost.into_inner()));
        self.session.run(py, false, || {
            solver.set_all(inputs.iter().map(|(name, value)| (name.as_str(), value.clone())))
        })
    }

    fn warnings(&mut self) -> Vec<String> {
        self.solver.get_mut().unwrap_or_else(|lost| lost.into_inner()).model().warnings().to_vec()
    }

    /// What `Result` in `_result.py` is made from.
    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        options: Py<Options>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, pyo3::types::PyTuple>> {
        let (Self { solver, session, options: last }, mut trace) = (self, Vec::new());
        let (solver, has_own_threads) =
            (solver.get_mut().unwrap_or_else(|lost| lost.into_inner()), options.get().has_own_threads);
        if !last.as_ref().is_some_and(|last| last.is(&options)) {
            solver.set_options(&options.get().for_session(session)).map_err(raised)?;
            *last = Some(Arc::new(options));
        }
        let observer = &mut |step: &Progress| {
            trace.extend(row(step));
            if let Some(callback) = &callback {
                session.attempt(|py| callback.call1(py, (row(step),)));
            }
        };
        let (report, summary) = session.run(py, has_own_threads, || {
            let report = solver.solve_with(observer)?.map(|values| labelled(solver.model(), values));
            let has_point = report.objective.is_finite() && report.status != sgp::Status::Infeasible;
            let is_wanted = has_point && report.status != sgp::Status::Interrupted;
            let summary =
                if is_wanted { solver.model().summary(&report.solution)? } else { Default::default() };
            Ok((report, summary))
        })?;
        let sgp::Report {
            status,
            objective,
            stationarity,
            gap,
            infeasibility,
            iterations,
            evaluations,
            projection_work,
            seconds,
            ..
        } = report;
        let numbers = (
            objective,
            stationarity,
            gap,
            infeasibility,
            iterations,
            evaluations.objective,
            projection_work,
            seconds,
        );
        let variables: Vec<_> = report.solution.iter().map(|value| exported(py, value)).collect();
        let output = |(name, own): &(&'static str, sgp::Output)| {
            (
                *name,
                exported(py, &own.real),
                own.imaginary.as_ref().map(|part| PyArray1::from_slice(py, part.as_slice())),
            )
        };
        let constraint = |(name, own): (&String, &sgp::Constraint)| {
            (name.clone(), own.violation, own.duals.as_ref().map(|duals| exported(py, duals)))
        };
        let (outputs, constraints): (Vec<_>, Vec<_>) = (
            summary.outputs.iter().map(output).collect(),
            report.constraints.iter().map(constraint).collect(),
        );
        let (hint, trace) = (report.hint(), PyArray1::from_vec(py, trace));
        (
            status.to_string(),
            hint,
            numbers,
            variables,
            outputs,
            summary.figures,
            constraints,
            report.conflict,
            trace,
        )
            .into_pyobject(py)
    }
}
