//! Whether any point meets the constraints, and if none does, which of them conflict.
//!
//! For rows and cones the certificate is Farkas's. Otherwise it is a point at which the squared distance from the
//! constraints is least and not 0. Where they are convex, its residuals are the normal of a separating hyperplane.

use std::collections::BTreeSet;
use std::time::Duration;

use super::super::newton::SMALL;
use super::super::retained::Retained;
use super::super::{Options, Status};
use super::conic::Conic;
use super::multipliers::{augmented, residuals, states_of};
use super::rounds::Rounds;
use super::scales::{first_multipliers, typical_entry};
use crate::Error;
use crate::interior::{Failure, Interior};
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::model::Model;
use crate::parts::Halt;

/// The least distance is found this much more exactly than the tolerance, within this many iterations.
const EFFORT: (f64, usize) = (1e-3, 5000);
/// Narrowing a conflict may take this long, or this many times as long as the run did.
const NARROWING: (Duration, u32) = (Duration::from_secs(2), 10);

pub(super) enum Verdict {
    Feasible(Vec<f64>),
    /// With the point that comes nearest, if one was sought. A local verdict proves nothing of far points.
    Infeasible {
        is_local: bool,
        x: Vec<f64>,
    },
    Unknown,
}

impl Rounds<'_> {
    /// For a model with no objective.
    pub(super) fn feasibility(&self, model: &Model, x: &[f64]) -> Result<Verdict, Error> {
        let tolerance = self.options.tolerance;
        match Conic::of(model, &self.deadline)
            .map(|conic| Interior::default().solve(&conic.program, tolerance, &self.deadline))
        {
            Some(Ok(solution)) => return Ok(Verdict::Feasible(solution.x[..x.len()].to_vec())),
            Some(Err(Failure::Halt(Halt::Empty))) => {
                return Ok(Verdict::Infeasible { is_local: false, x: x.to_vec() });
            }
            _ => {}
        }
        let options = Options { interrupt: self.options.interrupt.clone(), ..Options::default() };
        let mut rounds = Rounds::aside(&options, self.deadline.clone());
        let mut states = states_of(model, &rounds);
        let multipliers = first_multipliers(model, &mut states, x);
        let mut retained = Retained { starts_with_newton: x.len() <= SMALL, ..Retained::default() };
        let distance = (&augmented(model, &states, &multipliers, &rounds), x.to_vec());
        let nearest = rounds.subproblem(
            distance,
            (EFFORT.0 * tolerance, EFFORT.1, false),
            &mut retained,
            &Ledger::default(),
        )?;
        let at = (model, &nearest.solution[..], typical_entry(&nearest.solution).max(typical_entry(x)));
        let each = states
            .iter_mut()
            .zip(&multipliers)
            .map(|(state, own)| sweep::largest(&residuals(state, own, at)[0]));
        let (violation, is_local) =
            (sweep::max_abs(each), !model.extras.general().all(|own| own.is_convex()));
        Ok(match nearest.status {
            Status::Infeasible => Verdict::Infeasible { is_local: false, x: nearest.solution },
            _ if violation <= tolerance && nearest.objective.is_finite() => {
                Verdict::Feasible(nearest.solution)
            }
            Status::Converged if violation.is_finite() => {
                Verdict::Infeasible { is_local, x: nearest.solution }
            }
            _ => Verdict::Unknown,
        })
    }

    /// Constraints that conflict, none of which can be dropped. Of several conflicts it is the one that ends earliest.
    ///
    /// The shortest run of leading constraints that conflicts needs its last one. Bisection finds those one by one.
    pub(super) fn conflict(&self, model: &Model, x: &[f64]) -> Vec<String> {
        let (extras, limit) = (&model.extras, NARROWING.0.max(NARROWING.1 * self.trace.started.elapsed()));
        let in_sets = model.variables.iter().flat_map(|variable| variable.labels.iter().copied());
        let general =
            extras.general().map(|own| own.label).chain(extras.memberships.iter().map(|own| own.label));
        let mut open = Vec::from_iter(BTreeSet::from_iter(in_sets.chain(general)));
        let (mut needed, rounds) =
            (BTreeSet::new(), Rounds::aside(self.options, self.deadline.within(limit)));
        while !open.is_empty() {
            // The needed ones conflict with all that are open, and not with fewer than this many of them.
            let mut fewest = usize::from(needed.is_empty());
            while fewest < open.len() && rounds.deadline.check().is_ok() {
                let middle = fewest.midpoint(open.len());
                let is_kept = |label| needed.contains(&label) || open[..middle].binary_search(&label).is_ok();
                match rounds.feasibility(&model.constraints_alone(is_kept), x) {
                    Ok(Verdict::Infeasible { .. }) => open.truncate(middle),
                    _ => fewest = middle + 1,
                }
            }
            needed.extend(open.pop());
        }
        let name = |label: usize| match extras.texts.get(label) {
            Some(text) => if text.name.is_empty() { text.doc } else { text.name }.to_owned(),
            None => format!("the set of `{}`", model.variables[label - extras.texts.len()].name),
        };
        needed.into_iter().map(name).collect()
    }
}
