//! The same problem with other inputs, and what the two have in common.

use std::sync::Arc;

use super::kept::Slots;
use super::{Builder, Input, Model};
use crate::parts::entry::Fallback;
use crate::parts::evaluator::Block;
use crate::parts::param::Arg;
use crate::{Array, Error};

impl Model {
    /// The model with these inputs in place of its own, and the variables whose starts are among them.
    pub(crate) fn changed(&self, inputs: Vec<(&str, Input)>) -> Result<(Self, Vec<Block>), Error> {
        let mut builder = Builder::clone(self.origin.as_deref().ok_or("this problem cannot be built again")?);
        builder.inputs.slots.get_or_insert_with(Slots::default);
        let (about, before) = (builder.definition.about, builder.inputs.arrays.clone());
        // An earlier start stays only if it still fits.
        builder
            .inputs
            .arrays
            .retain(|(name, _)| about.variables.iter().all(|variable| variable.name != *name));
        for (name, value) in inputs {
            builder = builder.set(name, value)?;
        }
        let is_new_data = |(name, array): &(&str, Array)| {
            about.data.iter().any(|data| data.name == *name)
                && !array.is_number()
                && before.iter().all(|(other, _)| other != name)
        };
        if builder.inputs.arrays.iter().any(is_new_data) {
            self.keep_generated(&mut builder);
        }
        let mut model = (builder.definition.make)(&builder.inputs)?;
        let (fits, mut started) = (model.has_variables_of(self), Vec::new());
        for (new, old) in model.variables.iter_mut().zip(&self.variables) {
            if builder.inputs.array(new.name).is_some() {
                started.push(new.block);
            } else if let (true, Some(start)) =
                (fits && before.iter().any(|(name, _)| *name == new.name), &old.start)
            {
                new.start = Some(start.clone());
                builder.inputs.set_array(new.name, start.clone());
            }
        }
        Ok((Self { origin: Some(Arc::new(builder)), ..model }, started))
    }

    /// Once any data is given none is generated, so what was generated is now given too, with its examples' parameters.
    fn keep_generated(&self, Builder { definition, inputs }: &mut Builder) {
        let is_generated = |name: &str| {
            definition.about.data.iter().any(|data| data.name == name && data.fallback == Fallback::Generated)
        };
        for (name, array) in self.data.iter().filter(|(name, _)| is_generated(name)) {
            if inputs.array(name).is_none() {
                inputs.set_array(name, array.clone());
            }
        }
        let has_example =
            |name: &str| definition.about.params.iter().any(|param| param.name == name && param.has_example);
        for (name, value) in self.params.iter().filter(|(name, _)| has_example(name)) {
            if !inputs.params.contains(name) {
                inputs.params.set(name, Arg::Text(value.clone()));
            }
        }
    }

    /// Whether a point of another model is one of this, entry for entry.
    pub(crate) fn has_variables_of(&self, other: &Self) -> bool {
        (0..self.variables.len())
            .all(|k| self.variables[k].block == other.variables[k].block && self.labels(k) == other.labels(k))
    }

    /// Whether it has the same sets as another build of its problem, since none of their inputs differs.
    pub(crate) fn has_sets_of(&self, other: &Self) -> bool {
        let is_same = |name: &&str| {
            let [new, old] = [self, other].map(|model| {
                (
                    model.params.iter().find(|param| param.0 == *name),
                    model.data.iter().find(|data| data.0 == *name),
                )
            });
            new.0 == old.0
                && match (new.1, old.1) {
                    (Some((_, new)), Some((_, old))) => new.is_same_as(old) && new.labels() == old.labels(),
                    (new, old) => new.is_none() && old.is_none(),
                }
        };
        let shapes = |model: &Self| model.data.iter().map(|(_, array)| array.shape()).collect::<Vec<_>>();
        let declared = self.origin.as_ref().map_or(&[][..], |origin| origin.definition.about.variables);
        self.has_variables_of(other)
            && self.variables.iter().chain(&other.variables).all(|variable| variable.penalised.is_none())
            && shapes(self) == shapes(other)
            && declared
                .iter()
                .all(|variable| variable.set_inputs.is_some_and(|inputs| inputs.iter().all(is_same)))
    }
}
