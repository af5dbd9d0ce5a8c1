//! A problem whose objective and constraints are Python functions, built as the language's back ends build theirs.

use std::sync::Arc;

use pyo3::prelude::*;
use sgp::__private::{
    About, ArrayInfo, Assembly, Comparison, Fallback, Form, Gaps, Inputs, Pass, Rest, Role,
};
use sgp::Shape;

use crate::session::Session;
use crate::sets::{Member, intersection};
use crate::solver::Solver;

const fn named(name: &'static str) -> ArrayInfo {
    let (fallback, gaps) = (Fallback::None, Gaps::Refused);
    ArrayInfo {
        name,
        doc: name,
        shape: "",
        fallback,
        omits_default: false,
        is_optional: false,
        gaps,
        weights: None,
        set_inputs: None,
    }
}

static ABOUT: About = About {
    name: "minimize",
    doc: "",
    package: "python",
    module: "python",
    params: &[],
    data: &[],
    variables: &[named("x")],
    figures: &[],
    outputs: &[],
    constraints: &[
        ArrayInfo { doc: "the bounds, the linear constraints and the set", ..named("") },
        named("constraints"),
    ],
};

/// An object with the methods of `Smooth` in `_smooth.py`, for a function of `n` entries.
#[derive(Clone)]
struct Smooth {
    object: Arc<Py<PyAny>>,
    session: Session,
    n: usize,
}

impl Smooth {
    fn add(&self, method: &str, arguments: &[&[f64]], out: &mut [f64]) {
        let mut found = vec![0.0; out.len()];
        self.session.call(&self.object, method, arguments, &mut found);
        out.iter_mut().zip(found).for_each(|(out, entry)| *out += entry);
    }

    /// The passes of ⟨y, c(x)⟩, where y follows x in a point. With no y there, c is the objective.
    fn run(&self, pass: Pass) -> f64 {
        let (n, mut value) = (self.n, [0.0]);
        let weights = |point: &[f64]| if point.len() == n { vec![1.0] } else { point[n..].to_vec() };
        match pass {
            Pass::Value(x, _) => self.add("values", &[x], &mut value),
            Pass::Gradient(point, _, gradient, known) => {
                let (x, (slopes, values)) = (&point[..n], gradient.split_at_mut(n));
                match known {
                    _ if !values.is_empty() => self.add("values", &[x], values),
                    Some(known) => value = [known],
                    None => self.add("values", &[x], &mut value),
                }
                self.add("adjoint", &[x, &weights(point)], slopes);
            }
            Pass::Product(point, _, direction, _, out) => {
                let (bend, change) = out.split_at_mut(n);
                self.add("bend", &[&point[..n], &weights(point), &direction[..n]], bend);
                if !change.is_empty() {
                    self.add("tangent", &[&point[..n], &direction[..n]], change);
                }
            }
            Pass::Curvature(..) | Pass::Split(_) => return f64::NAN,
            Pass::Lift(..) | Pass::Settle(..) => {}
        }
        value[0]
    }

    fn into_rest(self) -> Rest {
        Rest::new(Form { is_differenced: true, ..Form::default() }, &[], move || {
            let own = self.clone();
            move |pass: Pass| own.run(pass)
        })
    }
}

/// A solver for an objective over a set, perhaps with lower ≤ constraints(x) ≤ upper.
#[pyfunction]
pub fn from_functions(
    py: Python,
    start: Vec<f64>,
    objective: Py<PyAny>,
    members: Vec<Member>,
    constraints: Option<(Py<PyAny>, [Vec<f64>; 2])>,
) -> PyResult<Solver> {
    let (session, n) = (Session::default(), start.len());
    let rest = |object| Smooth { object: Arc::new(object), session: session.clone(), n }.into_rest();
    let (set, objective) = (intersection(members, &session)?, rest(objective));
    let constraints = constraints.map(|(object, sides)| (rest(object), sides));
    Solver::of(py, session, || {
        let inputs = Inputs::default();
        let mut assembly = Assembly::new(&ABOUT, &inputs)?;
        let block = assembly.variable("x", (Shape::vector(n), [1, 0]))?;
        assembly.start(block, Some(start.into()))?;
        assembly.restrict(block, set, 0);
        assembly.program(objective);
        if let Some((rest, sides)) = constraints {
            let placed = assembly.placeholders(&[(Shape::vector(sides[0].len()), [2, 0])])?;
            let (function, sides) =
                (assembly.mapping(rest, &placed, (false, None), None), sides.map(Into::into));
            assembly.compare(Comparison {
                label: 1,
                role: Role::General,
                function,
                sides,
                sign: 1.0,
                terms: Vec::new(),
            })?;
        }
        assembly.finish(1.0)
    })
}
