//! A convex atom of an affine function, with weights that are not negative.

use sgp_lang::atoms::Lines;

use super::mapping::Mapping;
use crate::Error;
use crate::linalg::sparse::Sparse;
use crate::linalg::sweep;
use crate::parts::Deadline;
use crate::parts::groups::Groups;
use crate::penalties::ConvexAtom;

/// weights · atom(argument), where the atom gives one number for each group.
#[derive(Clone)]
pub struct Term {
    pub(crate) atom: ConvexAtom,
    pub(crate) groups: Groups,
    pub(crate) argument: Mapping,
    /// A row for each entry of the result, and a column for each group.
    pub(crate) weights: std::sync::Arc<Sparse>,
}

impl Term {
    /// For an atom that was called by this `name`, and weights that come from these `inputs`.
    pub fn new(
        [name, inputs]: [&str; 2],
        (atom, lines): (ConvexAtom, Option<Lines>),
        argument: Mapping,
        weights: &Mapping,
    ) -> Result<Self, Error> {
        atom.penalty.validate()?;
        let weights = weights.matrix(usize::MAX, &Deadline::default()).cloned().unwrap_or_default();
        if let Some(wrong) = weights.values().iter().find(|weight| !(0.0..f64::INFINITY).contains(*weight)) {
            let cause = if inputs.is_empty() { String::new() } else { format!("; it comes from {inputs}") };
            return Err(Error::Invalid(match *wrong < 0.0 {
                true => {
                    format!("`{name}` has the negative weight {wrong}, so the problem is not convex{cause}")
                }
                false => format!("`{name}` has a weight that is not finite{cause}"),
            }));
        }
        if !argument.has_finite_slopes() || !sweep::largest(&argument.offsets()).is_finite() {
            return Err(Error::Invalid(format!(
                "the argument of `{name}` has a coefficient that is not finite"
            )));
        }
        Ok(Self { atom, groups: Groups { shape: argument.shape, lines }, argument, weights: weights.into() })
    }

    /// The weight of each group, in a term of the objective.
    pub(crate) fn weight_of_each(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.groups.count()];
        self.weights.entries().for_each(|(_, group, weight)| weights[group] = weight);
        weights
    }

    pub(crate) fn add_value(&self, x: &[f64], out: &mut [f64]) {
        let (argument, mut line) = (self.argument.value(x), Vec::new());
        for (row, group, weight) in self.weights.entries() {
            line.clear();
            line.extend(self.groups.entries(group).map(|k| argument[k]));
            out[row] += weight * self.atom.value(self.groups.each(), &line);
        }
    }
}
