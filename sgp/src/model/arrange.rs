//! Decides what each variable's proximal map holds, and derives the problems that the outer loop solves.

use std::sync::Arc;

use sgp_lang::plan::Role;

use super::objective::Terms;
use super::program::Rest;
use super::{Model, Variable};
use crate::parts::{Deadline, Set};
use crate::penalties::fused::{Candidate, Fused};

/// A term that fuses has at most this many entries in a row of its matrix.
const LONGEST_ROW: usize = 2;

impl Variable {
    /// Keeps the members of its set that come from the constraints with some labels.
    pub(super) fn retain_members(&mut self, keep: impl Fn(usize) -> bool) {
        let kept = self.set.members().iter().zip(&self.labels).filter(|(_, label)| keep(**label));
        self.set = kept.map(|(member, _)| Set::of_member(member.clone())).collect();
        self.labels.retain(|label| keep(*label));
    }
}

impl Model {
    /// Fuses as many penalties as it can with the variables' sets. Entrywise ones go first, since they make zeros.
    pub(super) fn arranged(mut self) -> Self {
        self.variables.iter_mut().for_each(|variable| variable.penalised = None);
        if self.extras.penalties.is_empty() {
            return self;
        }
        let mut fused: Vec<_> = self
            .variables
            .iter()
            .map(|variable| (Fused::over(&variable.set, variable.block), false))
            .collect();
        let mut terms: Vec<_> = Arc::make_mut(&mut self.extras).penalties.iter_mut().collect();
        terms.sort_by_key(|(term, _)| term.groups.lines.is_some());
        for (term, is_fused) in terms {
            *is_fused = false;
            let Some(matrix) = term.argument.matrix(LONGEST_ROW * term.argument.size(), &Deadline::default())
            else {
                continue;
            };
            let (weights, offsets) = (term.weight_of_each(), term.argument.offsets());
            let candidate = Candidate {
                atom: &term.atom,
                groups: term.groups,
                weights: &weights,
                matrix,
                offsets: &offsets,
            };
            for (own, has_terms) in &mut fused {
                if !*is_fused && own.as_mut().is_some_and(|own| own.admit(&candidate)) {
                    (*is_fused, *has_terms) = (true, true);
                }
            }
        }
        for (variable, (own, has_terms)) in self.variables.iter_mut().zip(fused) {
            variable.penalised =
                own.filter(|_| has_terms).map(Arc::new).map(|own| (Set::of_member(own.clone()), own));
        }
        self
    }

    /// The constraints with some labels, and no objective.
    pub(crate) fn constraints_alone(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut model = Self { terms: Arc::default(), ..self.clone() };
        let extras = Arc::make_mut(&mut model.extras);
        extras.penalties.clear();
        extras.comparisons.retain(|comparison| keep(comparison.label) && comparison.role == Role::General);
        extras.memberships.retain(|membership| keep(membership.label));
        model.variables.iter_mut().for_each(|variable| variable.retain_members(&keep));
        model.arranged()
    }

    /// The same problem, in which every comparison with a name has multipliers.
    pub(crate) fn with_all_priced(&self) -> Self {
        let kept = self.extras.comparisons.iter().filter(|comparison| comparison.role != Role::General);
        let (labels, mut model): (Vec<usize>, _) =
            (kept.map(|comparison| comparison.label).collect(), self.clone());
        if labels.is_empty() {
            return model;
        }
        Arc::make_mut(&mut model.extras)
            .comparisons
            .iter_mut()
            .for_each(|comparison| comparison.role = Role::General);
        model
            .variables
            .iter_mut()
            .for_each(|variable| variable.retain_members(|label| !labels.contains(&label)));
        model.arranged()
    }

    /// The sets and the fused penalties, under another smooth objective.
    pub(crate) fn uncoupled_under(&self, objective: Rest) -> Self {
        let mut model =
            Self { terms: Arc::new(Terms { rest: Some(objective), ..Terms::default() }), ..self.clone() };
        let extras = Arc::make_mut(&mut model.extras);
        extras.penalties.retain(|(_, is_fused)| *is_fused);
        extras.comparisons.retain(|comparison| comparison.role != Role::General);
        extras.memberships.clear();
        model
    }

    /// The objective with one more smooth term.
    pub(crate) fn augmented(&self, envelope: Rest) -> Self {
        Self {
            terms: Arc::new(Terms { envelope: Some(envelope), ..Terms::clone(&self.terms) }),
            ..self.clone()
        }
    }
}
