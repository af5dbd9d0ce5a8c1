//! What a user gives to build a problem.

use crate::linalg::Array;
use crate::parts::param::{Args, Param};

/// Parameters, data and starts, by their declared names, and the seed of whatever is generated.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    pub(crate) params: Args,
    /// Data and starts.
    pub(crate) arrays: Vec<(&'static str, Array)>,
    /// The seed.
    pub seed: u64,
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

    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.arrays.iter().find(|(other, _)| *other == name).map(|(_, array)| array)
    }
}
