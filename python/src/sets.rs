//! Sets, as `sets.py` describes them, and single projections.

use std::collections::BTreeMap;
use std::sync::Arc;

use pyo3::prelude::*;
use sgp::__private::{exact, named_set, oracle};
use sgp::nalgebra::DMatrix;
use sgp::parts::{Oracle, Projection};
use sgp::{Method, Point, PointMut, Projector, Registry, Set, Shape, Target};

use crate::arrays::{self, Exported};
use crate::raised;
use crate::session::Session;
use crate::solver::Options;

#[derive(FromPyObject)]
pub enum Member<'py> {
    Text(String),
    Named(String, BTreeMap<String, Bound<'py, PyAny>>),
    /// Whether it is for each row and not each column, and the members of that set.
    Each(bool, Vec<Member<'py>>),
    /// Whether it can project, whether it has an oracle, and an object with those methods.
    Own(bool, bool, Py<PyAny>),
}

#[derive(Projector)]
#[projector(manual, unlisted, name = "python")]
struct Own {
    can_project: bool,
    has_oracle: bool,
    object: Py<PyAny>,
    session: Session,
}

impl Own {
    fn call(&self, method: &str, point: &DMatrix<f64>, mut out: PointMut) {
        let (mut entries, shape) = (vec![0.0; point.len()], [point.nrows() as f64, point.ncols() as f64]);
        self.session.call(&self.object, method, &[point.as_slice(), &shape], &mut entries);
        out.copy_from_slice(&entries);
    }

    fn nearest(&self, z: PointMut) {
        self.call("project", &z.clone_owned(), z);
    }

    fn cheapest(&self, cost: Point, vertex: PointMut) {
        self.call("oracle", &cost.clone_owned(), vertex);
    }
}

impl Projector for Own {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (self.can_project && method == Method::Exact)
            .then(|| exact(self, shape, Some(Self::nearest), None, None))
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        self.has_oracle.then(|| oracle(self, shape, Self::cheapest))
    }
}

pub fn intersection(members: Vec<Member>, session: &Session) -> PyResult<Set> {
    let made = |member| match member {
        Member::Text(text) => Registry::new().set(&text).map_err(raised),
        Member::Named(name, given) => {
            let arguments =
                given.iter().map(|(key, value)| Ok((key.as_str(), arrays::argument(value, session)?)));
            let as_constant = |(key, argument)| match argument {
                sgp::__private::Arg::Array(array) => (key, sgp::__private::Arg::of_constant(array)),
                text => (key, text),
            };
            let arguments =
                arguments.map(|pair: PyResult<_>| pair.map(as_constant)).collect::<PyResult<_>>()?;
            named_set(module_path!(), &name, arguments).map_err(raised)
        }
        Member::Each(true, inner) => intersection(inner, session).map(sgp::sets::each_row),
        Member::Each(false, inner) => intersection(inner, session).map(sgp::sets::each_column),
        Member::Own(can_project, has_oracle, object) => {
            Ok(Own::new(can_project, has_oracle, object, session.clone()).into())
        }
    };
    members.into_iter().map(made).collect()
}

/// The status, its hint, and the nearest point.
#[pyfunction]
pub fn project<'py>(
    py: Python<'py>,
    members: Vec<Member>,
    point: &Bound<PyAny>,
    metric: Option<&Bound<PyAny>>,
    options: &Options,
) -> PyResult<(String, Option<&'static str>, Exported<'py>)> {
    let session = Session::default();
    let (set, mut target) = (intersection(members, &session)?, Target::new(arrays::array(point, &session)?));
    if let Some(metric) = metric {
        target = target.metric(arrays::array(metric, &session)?);
    }
    let interruptible = options.for_session(&session);
    let nearest = session.run(py, options.has_own_threads, || sgp::project(set, target, &interruptible))?;
    Ok((nearest.status.to_string(), nearest.status.hint(), arrays::exported(py, &nearest.point.into())))
}
