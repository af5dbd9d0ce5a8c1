//! What a user gives to build a problem.

use super::Model;
use super::kept::Slots;
use crate::parts::Set;
use crate::parts::param::{Args, Param};
use crate::{Array, Error};

/// Parameters, data and starts, by their declared names, and the seed of whatever is generated.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    pub(crate) params: Args,
    /// Data and starts.
    pub(crate) arrays: Vec<(&'static str, Array)>,
    /// The sets that replace some variables' constraints.
    pub(crate) sets: Vec<(&'static str, Set)>,
    /// The seed.
    pub seed: u64,
    /// Where a solver keeps its constants between builds.
    pub(crate) slots: Option<Slots>,
}

impl Inputs {
    /// Gives a parameter.
    pub fn set_param<T: Param>(&mut self, name: &str, value: T) {
        self.params.set(name, value.into_arg());
    }

    /// Gives data, or a variable's start.
    pub fn set_array(&mut self, name: &'static str, array: Array) {
        self.arrays.retain(|(other, _)| *other != name);
        self.arrays.push((name, array));
    }

    /// Gives a variable another set.
    pub fn replace_set(&mut self, name: &'static str, set: Set) {
        self.sets.retain(|(other, _)| *other != name);
        self.sets.push((name, set));
    }

    /// Builds a model. If sizes disagree, a single row may have been meant as a column.
    pub fn build(&self, define: impl Fn(&Self) -> Result<Model, Error>) -> Result<Model, Error> {
        define(self).or_else(|error| {
            let rows = self
                .arrays
                .iter()
                .filter(|(_, array)| matches!((&error, array.shape()), (Error::Shape(_), (1, 2..))));
            let as_column = |(name, row): &(&'static str, Array)| {
                let mut turned = self.clone();
                turned.set_array(name, row.reshaped(row.shape().1, 1));
                define(&turned).ok()
            };
            rows.rev().find_map(as_column).ok_or(error)
        })
    }

    pub(crate) fn set(&self, name: &str) -> Option<&Set> {
        self.sets.iter().find(|(other, _)| *other == name).map(|(_, set)| set)
    }

    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.arrays.iter().find(|(other, _)| *other == name).map(|(_, array)| array)
    }
}
