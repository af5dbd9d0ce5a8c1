//! A problem whose inputs are given by name, as the program runs.

use std::fmt;
use std::sync::Arc;

use super::Model;
use super::inputs::Inputs;
use crate::names::find_name;
use crate::parts::entry::{About, Entry};
use crate::parts::param::{Arg, Args};
use crate::{Array, Error, Set};

type Maker = Arc<dyn Fn(&Inputs) -> Result<Model, Error> + Send + Sync>;

/// A problem without its inputs, from the macro or from a text.
#[derive(Clone)]
pub(crate) struct Definition {
    pub about: &'static About,
    pub make: Maker,
    /// The text, if it is from one.
    pub text: Option<Arc<str>>,
}

impl From<&Entry<Model, Inputs>> for Definition {
    fn from(entry: &Entry<Model, Inputs>) -> Self {
        Self { about: entry.about, make: Arc::new(entry.make), text: None }
    }
}

/// A value for a parameter, for data or for a start: a number, a `bool`, a word, or anything that is an [`Array`].
#[derive(Debug, Clone)]
pub struct Input(pub(crate) Arg);

impl<T: Into<Array>> From<T> for Input {
    fn from(array: T) -> Self {
        Self(Arg::Array(array.into()))
    }
}

macro_rules! inputs_as_text {
    ($($type:ty),*) => {$(
        impl From<$type> for Input {
            fn from(value: $type) -> Self {
                Self(Arg::Text(value.to_string()))
            }
        }
    )*};
}

inputs_as_text!(usize, u32, u64, i32, i64, bool, &str, String);

/// A problem from a [`Registry`](crate::Registry), with the inputs that it has been given so far.
#[derive(Clone)]
#[must_use]
pub struct Builder {
    pub(crate) definition: Definition,
    pub(crate) inputs: Inputs,
}

/// Builds a `problem!`.
pub fn build(
    about: &'static About,
    make: fn(&Inputs) -> Result<Model, Error>,
    inputs: Inputs,
) -> Result<Model, Error> {
    Builder { definition: (&Entry { about, make }).into(), inputs }.build()
}

impl Builder {
    pub(crate) fn new(definition: Definition) -> Self {
        Self { definition, inputs: Inputs::default() }
    }

    /// Gives a parameter, some data or a variable's start.
    pub fn set(mut self, name: &str, value: impl Into<Input>) -> Result<Self, Error> {
        let (About { params, data, variables, .. }, Input(value)) = (self.definition.about, value.into());
        let arrays = data.iter().chain(*variables).map(|info| info.name);
        let mut names = params.iter().map(|info| info.name).chain(arrays);
        let place = find_name("input", name, names.clone())?;
        let name = names.nth(place).unwrap_or_default();
        match value {
            Arg::Array(array) if place < params.len() => {
                self.inputs.params.set(name, Arg::of_constant(array))
            }
            value if place < params.len() => self.inputs.params.set(name, value),
            value => {
                let mut given = Args::default();
                given.set(name, value);
                self.inputs.set_array(name, given.get(name)?.ok_or_else(|| Error::data(name, "is missing"))?);
            }
        }
        Ok(self)
    }

    /// Replaces all constraints on a variable by this set.
    pub fn constrain(mut self, variable: &str, set: impl Into<Set>) -> Result<Self, Error> {
        let variables = self.definition.about.variables;
        let place = find_name("variable", variable, variables.iter().map(|info| info.name))?;
        self.inputs.replace_set(variables[place].name, set.into());
        Ok(self)
    }

    /// Seeds whatever is generated at random. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.inputs.seed = seed;
        self
    }

    /// Checks the parameters and the data. A solution holds the variables in the order of their declaration.
    pub fn build(self) -> Result<Model, Error> {
        let model = (self.definition.make)(&self.inputs)?;
        Ok(Model { origin: Some(Arc::new(self)), ..model })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("problem", &self.definition.about.name).finish_non_exhaustive()
    }
}
