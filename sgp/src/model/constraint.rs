//! The constraints of a problem as they were written, for those that no variable's set can stand in for.

use sgp_lang::plan::Role;

use super::assembly::Assembly;
use super::mapping::Mapping;
use super::rows;
use super::term::Term;
use crate::interior::FREE;
use crate::parts::entry::ArrayInfo;
use crate::parts::{Deadline, Set};
use crate::sets::linear::between;
use crate::sets::support::Spread;
use crate::{Array, Error};

/// lower ≤ function + terms ≤ upper. The plan's `Comparison` describes the fields.
#[derive(Clone)]
#[allow(missing_docs, reason = "they are the plan's")]
pub struct Comparison {
    pub label: usize,
    pub role: Role,
    pub function: Mapping,
    /// Each is one number, or one for each entry.
    pub sides: [Array; 2],
    pub sign: f64,
    pub terms: Vec<Term>,
}

/// An affine function lies in a set.
#[derive(Clone)]
pub(crate) struct Membership {
    pub label: usize,
    pub function: Mapping,
    pub set: Set,
}

/// All of a problem that is neither its smooth objective nor a variable's set.
#[derive(Clone, Default)]
pub(crate) struct Extras {
    /// The terms of the objective, each with whether a variable's proximal map holds it.
    pub penalties: Vec<(Term, bool)>,
    /// Those that a set enforces are here only if they have a name.
    pub comparisons: Vec<Comparison>,
    pub memberships: Vec<Membership>,
    /// The name and the text of each constraint.
    pub texts: &'static [ArrayInfo],
}

impl Extras {
    /// Whether anything needs multipliers.
    pub fn has_couplings(&self) -> bool {
        self.penalties.iter().any(|(_, is_fused)| !is_fused)
            || self.general().next().is_some()
            || !self.memberships.is_empty()
    }

    pub fn general(&self) -> impl Iterator<Item = &Comparison> {
        self.comparisons.iter().filter(|comparison| comparison.role == Role::General)
    }

    pub fn penalty_at(&self, x: &[f64]) -> f64 {
        let mut total = [0.0];
        self.penalties.iter().for_each(|(term, _)| term.add_value(x, &mut total));
        total[0]
    }
}

impl Comparison {
    /// The two sides of each entry.
    pub(crate) fn limits(&self) -> Vec<[f64; 2]> {
        let side =
            |array: &Array, k: usize| array.uniform().unwrap_or_else(|| Spread::new(array.entries()).at(k));
        (0..self.function.size()).map(|k| self.sides.each_ref().map(|array| side(array, k))).collect()
    }

    /// The same for an affine function less its offsets. An open side stays open, even beside an infinite offset.
    pub(crate) fn linear_limits(&self) -> Vec<[f64; 2]> {
        let shifted = |(sides, offset): ([f64; 2], f64)| {
            [0, 1].map(|k| if sides[k] == FREE[k] && !offset.is_nan() { FREE[k] } else { sides[k] - offset })
        };
        self.limits().into_iter().zip(self.function.offsets()).map(shifted).collect()
    }

    pub(crate) fn violation(&self, x: &[f64]) -> f64 {
        let mut values = self.function.value(x);
        self.terms.iter().for_each(|term| term.add_value(x, &mut values));
        let excess = |(value, [lower, upper]): (f64, [f64; 2])| {
            if (lower..=upper).contains(&value) { 0.0 } else { value - between(value, lower, upper) }
        };
        crate::linalg::sweep::max_abs(values.into_iter().zip(self.limits()).map(excess))
    }

    /// Whether the points that meet it are proven to make a convex set.
    pub(crate) fn is_convex(&self) -> bool {
        let form = self.function.form();
        let fits = |[lower, upper]: &[f64; 2]| {
            (lower.is_infinite() || form.is_concave) && (upper.is_infinite() || form.is_convex)
        };
        self.limits().iter().all(fits)
    }
}

impl Assembly<'_> {
    /// Adds a comparison.
    pub fn compare(&mut self, comparison: Comparison) -> Result<(), Error> {
        let (Comparison { label, role, function, .. }, text) =
            (&comparison, &self.extras.texts[comparison.label]);
        let limits = if function.is_affine { comparison.linear_limits() } else { comparison.limits() };
        if limits.iter().flatten().any(|side| side.is_nan())
            || (function.is_affine && !function.has_finite_slopes())
        {
            return Err(undefined(text));
        }
        if let Role::Rows(variable) = *role {
            let (block, mut most) = (self.block(variable), rows::FIRST_ALLOWANCE);
            let matrix = loop {
                if let Some(matrix) = function.matrix(most, &Deadline::default()) {
                    break matrix;
                }
                most *= 4;
                self.context.check_more(rows::BYTES_PER_ENTRY * most as f64)?;
            };
            self.context.reserve(matrix.values().len(), 1, 3.0)?;
            self.restrict(block, rows::as_set(matrix, &limits, block), *label);
        }
        if *role == Role::General || !text.name.is_empty() {
            self.extras.comparisons.push(comparison);
        }
        Ok(())
    }

    /// Puts an affine function in some sets.
    pub fn confine(&mut self, label: usize, function: Mapping, sets: Vec<Set>) -> Result<(), Error> {
        if !function.has_finite_slopes() || function.offsets().iter().any(|offset| !offset.is_finite()) {
            return Err(undefined(&self.extras.texts[label]));
        }
        self.extras.memberships.push(Membership { label, function, set: sets.into() });
        Ok(())
    }

    /// Adds a term to the objective, as that is minimised.
    pub fn penalise(&mut self, term: Term) {
        if !term.weights.values().is_empty() {
            self.extras.penalties.push((term, false));
        }
    }
}

fn undefined(text: &ArrayInfo) -> Error {
    Error::Invalid(format!("the constraint `{}` has a coefficient that is not finite", text.doc))
}
