//! The smooth term that stands for the couplings in an augmented Lagrangian.
//!
//! With v = c(x) + y/ρ, its proximal point u and y⁺ = ρ(v − u), it is φ(u) + Σ (y⁺² − y²) / 2ρ. Its gradient is c′ᵀy⁺,
//! and its Hessian is c′ᵀρ(I − J)c′ + Σ y⁺c″, where J is the derivative of the proximal map.

use std::sync::Arc;

use super::coupling::{Coupling, Kind};
use crate::ledger::keep_fields;
use crate::linalg::{sweep, zeros};
use crate::model::mapping::Evaluation;
use crate::model::program::{Form, Pass, Rest};
use crate::parts::derivative::Apply;
use crate::parts::{Deadline, Method, Norm, Projection, Request};
use crate::projection::jacobian;
use crate::sets::plan::plan;

/// A difference of projections moves the point by this share of its size.
const NUDGE: f64 = 1e-7;

/// The multipliers of one coupling, and their weights.
#[derive(Clone, Default)]
pub(in crate::engine) struct Multipliers {
    pub y: Vec<f64>,
    pub rho: Vec<f64>,
}

keep_fields!(Multipliers { y, rho });

/// One coupling with its buffers, at the point that was set last.
pub(super) struct State {
    pub coupling: Arc<Coupling>,
    parts: Vec<(Evaluation, Vec<f64>)>,
    projection: Option<Box<dyn Projection>>,
    deadline: Deadline,
    pub c: Vec<f64>,
    v: Vec<f64>,
    pub u: Vec<f64>,
    /// y⁺.
    pub next: Vec<f64>,
    derivative: Option<Apply>,
}

impl State {
    pub fn new(coupling: Arc<Coupling>, deadline: Deadline) -> Self {
        let parts =
            coupling.parts.iter().map(|(mapping, _)| (mapping.evaluation(), zeros(mapping.size()))).collect();
        let projection = match &coupling.kind {
            Kind::Set(set, shape) => plan(set, *shape, &[Method::Auto]).ok().map(|plan| plan.0),
            _ => None,
        };
        let [c, v, u, next] = [(); 4].map(|()| zeros(coupling.size));
        Self { coupling, parts, projection, deadline, c, v, u, next, derivative: None }
    }

    /// Writes the entries of c that each part's buffer holds.
    fn gather(coupling: &Coupling, parts: &[(Evaluation, Vec<f64>)], out: &mut Vec<f64>) {
        out.clear();
        for ((_, picked), (_, buffer)) in coupling.parts.iter().zip(parts) {
            match picked {
                Some(picked) => out.extend(picked.iter().map(|&k| buffer[k])),
                None => out.extend_from_slice(buffer),
            }
        }
    }

    pub fn set_point(&mut self, x: &[f64]) {
        self.parts.iter_mut().for_each(|(part, buffer)| part.set_point(x, buffer));
        Self::gather(&self.coupling, &self.parts, &mut self.c);
    }

    /// c′d. With a `bend`, it adds Σ y⁺c″d to that.
    pub fn derive(&mut self, d: &[f64], mut bend: Option<&mut [f64]>) -> Vec<f64> {
        // Only the first part can be curved.
        for (part, buffer) in &mut self.parts {
            let count = buffer.len().min(self.next.len());
            part.derive(d, buffer, bend.take().map(|out| (&self.next[..count], out)));
        }
        let mut change = Vec::with_capacity(self.c.len());
        Self::gather(&self.coupling, &self.parts, &mut change);
        change
    }

    pub fn add_adjoint(&mut self, mut y: &[f64], out: &mut [f64]) {
        for ((_, picked), (part, buffer)) in self.coupling.parts.iter().zip(&mut self.parts) {
            let own = y.split_off(..picked.as_ref().map_or(buffer.len(), Vec::len)).unwrap_or_default();
            if let Some(picked) = picked {
                sweep::fill(buffer, 0.0);
                picked.iter().zip(own).for_each(|(&k, y)| buffer[k] += y);
            }
            part.add_adjoint(if picked.is_some() { buffer } else { own }, out);
        }
    }

    /// Finds u and y⁺, and returns the term's value. That is NaN if the projection fails.
    pub fn resolve(&mut self, Multipliers { y, rho }: &Multipliers) -> f64 {
        let Self { coupling, c, v, u, next, .. } = self;
        sweep::update(v, [c, y, rho], |_, [c, y, rho]| c + y / rho);
        let value = match (&coupling.kind, &mut self.projection) {
            (_, Some(set)) => set.project(&Request::exact(v, &self.deadline), u).map_or(f64::NAN, |_| 0.0),
            (Kind::Set(..), None) => f64::NAN,
            _ => coupling.prox([v, rho], next, u),
        };
        // An infinite entry within an open side has no multiplier.
        sweep::update(next, [v, u, rho], |_, [v, u, rho]| if v == u { 0.0 } else { rho * (v - u) });
        self.derivative = None;
        value + sweep::sums([next, y, rho], |[next, y, rho]| [0.5 * (next - y) * ((next + y) / rho)])[0]
    }

    /// Replaces d by Jd.
    fn apply_derivative(&mut self, rho: &[f64], d: &mut [f64]) {
        let Self { coupling, projection, deadline, v, u, derivative, .. } = self;
        if derivative.is_none() {
            *derivative = match projection {
                Some(set) => set
                    .derivative(&Request::exact(v, deadline), u)
                    .map(|own| jacobian::operator(own, Norm::Euclidean)),
                None => Some(coupling.derivative([v, rho], u)),
            };
        }
        let share = NUDGE * sweep::norm(v) / sweep::norm(d);
        match (derivative, projection) {
            (Some(apply), _) => apply(d),
            (None, Some(set)) if share.is_normal() => {
                let near: Vec<f64> = v.iter().zip(&*d).map(|(v, d)| v + share * d).collect();
                let share = set.project(&Request::exact(&near, deadline), d).map_or(f64::NAN, |_| share);
                sweep::update(d, [u], move |moved, [u]| (moved - u) / share);
            }
            _ => {}
        }
    }
}

/// The term for these multipliers.
pub(super) fn term(couplings: &[Arc<Coupling>], multipliers: &[Multipliers], deadline: &Deadline) -> Rest {
    let parts = || couplings.iter().flat_map(|coupling| &coupling.parts).map(|(mapping, _)| mapping);
    let is_differenced = parts().any(|mapping| mapping.form().is_differenced);
    let form =
        Form { is_convex: parts().all(|mapping| mapping.is_affine), is_differenced, ..Form::default() };
    let (couplings, multipliers, deadline) =
        (couplings.to_vec(), Arc::new(multipliers.to_vec()), deadline.clone());
    Rest::new(form, &[], move || {
        let states =
            couplings.iter().map(|coupling| State::new(coupling.clone(), deadline.clone())).collect();
        let mut envelope = Envelope { states, multipliers: multipliers.clone(), x: Vec::new(), value: 0.0 };
        move |pass: Pass| envelope.run(pass)
    })
}

struct Envelope {
    states: Vec<State>,
    multipliers: Arc<Vec<Multipliers>>,
    /// The point of the states, and the value there.
    x: Vec<f64>,
    value: f64,
}

impl Envelope {
    fn value_at(&mut self, x: &[f64]) -> f64 {
        if self.x != x {
            x.clone_into(&mut self.x);
            self.states.iter_mut().for_each(|state| state.set_point(x));
            self.value =
                self.states.iter_mut().zip(&*self.multipliers).map(|(state, own)| state.resolve(own)).sum();
        }
        self.value
    }

    fn run(&mut self, pass: Pass) -> f64 {
        match pass {
            Pass::Lift(..) | Pass::Settle(..) => 0.0,
            Pass::Curvature(..) | Pass::Split(_) => f64::NAN,
            Pass::Value(x, _) => self.value_at(x),
            Pass::Gradient(x, _, gradient, _) => {
                self.value_at(x);
                self.states.iter_mut().for_each(|state| state.add_adjoint(&state.next.clone(), gradient));
                self.value
            }
            Pass::Product(x, _, d, _, out) => {
                self.value_at(x);
                for (state, Multipliers { rho, .. }) in self.states.iter_mut().zip(&*self.multipliers) {
                    let change = state.derive(d, Some(out));
                    let mut kept = change.clone();
                    state.apply_derivative(rho, &mut kept);
                    sweep::update(&mut kept, [&change, rho], |kept, [change, rho]| rho * (change - kept));
                    state.add_adjoint(&kept, out);
                }
                0.0
            }
        }
    }
}
