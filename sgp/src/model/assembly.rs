//! Builds a [`Model`] step by step, as a back end calls for it, and checks every input on the way.

use std::sync::Arc;

use sgp_lang::plan::Dimension;

use super::build_context::BuildContext;
use super::callback::Callback;
use super::constraint::{Extras, Membership};
use super::inputs::Inputs;
use super::labels::Axes;
use super::least_squares::LeastSquaresTerm;
use super::listing::Listing;
use super::objective::Terms;
use super::point_labels::PointLabels;
use super::program::Rest;
use super::program::{Form, HandWritten};
use super::quadratic_form::QuadraticForm;
use super::summary::{Reporter, Reporting};
use super::{Model, Objective, Variable, gaps};
use crate::parts::conform::conform;
use crate::parts::entry::{About, ArrayInfo, Fallback, Gaps};
use crate::parts::evaluator::Block;
use crate::parts::param::{Arg, Args, Param};
use crate::parts::{Set, Shape};
use crate::{Array, Error};

/// A run holds about this many copies of the variables.
const WORKING_COPIES: f64 = 20.0;

/// A model under construction.
pub struct Assembly<'a> {
    about: &'static About,
    inputs: &'a Inputs,
    variables: Vec<Variable>,
    data: Vec<(&'static str, Array)>,
    params: Vec<(&'static str, String)>,
    terms: Terms,
    pub(super) extras: Extras,
    reporter: Option<Arc<Reporter>>,
    warnings: Vec<String>,
    /// Each data that has gaps, as it was given, and the name of its weights.
    gapped: Vec<(&'static str, Array, &'static str)>,
    /// The labels of the constraints whose conditions do not hold.
    idle: Vec<usize>,
    /// What constants are computed with.
    pub context: BuildContext,
    /// Whether no data was given, so that the generators run.
    pub is_example: bool,
}

impl<'a> Assembly<'a> {
    /// Starts a model, unless data is missing.
    pub fn new(about: &'static About, inputs: &'a Inputs) -> Result<Self, Error> {
        // A number in place of a default is a setting more than it is data, so the generators still run.
        let is_given =
            |data: &&ArrayInfo| inputs.array(data.name).is_some_and(|array| !fills(about, data.name, array));
        let given = about.data.iter().find(is_given);
        for data in about.data.iter().filter(|data| inputs.array(data.name).is_none() && !data.is_optional) {
            let reason = match (data.fallback, given) {
                (Fallback::None, _) => format!("is missing: this {} is required", data.shape),
                (Fallback::Generated, Some(given)) => {
                    format!("is missing: `{}` is given, so no data is generated", given.name)
                }
                _ => continue,
            };
            return Err(Error::data(data.name, reason));
        }
        let (variables, data, params, terms, reporter) = Default::default();
        Ok(Self {
            about,
            inputs,
            variables,
            data,
            params,
            terms,
            extras: Extras { texts: about.constraints, ..Extras::default() },
            reporter,
            warnings: Vec::new(),
            gapped: Vec::new(),
            idle: Vec::new(),
            context: BuildContext::new(inputs),
            is_example: given.is_none(),
        })
    }

    /// The parameters that were given.
    pub fn args(&self) -> &'a Args {
        &self.inputs.params
    }

    /// A value that nothing will read, if the sets of all the variables that use this parameter are replaced.
    pub fn stand_in<T: Param>(&self, name: &str, variables: &[usize]) -> Result<Option<T>, Error> {
        let names = || variables.iter().map(|&index| self.about.variables[index].name);
        if names().any(|variable| self.inputs.set(variable).is_none()) {
            return Ok(None);
        }
        if self.args().contains(name) {
            let variables = names().collect::<Vec<_>>().join("` and `");
            let reason =
                format!("has no effect: only the set of `{variables}` used it, and that is replaced");
            return Err(Error::parameter(name, reason));
        }
        Ok(["0", "no"].into_iter().find_map(|text| T::from_arg(&Arg::Text(text.to_owned()))))
    }

    /// Records a parameter's value, for the report.
    pub fn note(&mut self, name: &'static str, value: String) {
        self.params.push((name, value));
    }

    /// Records what a `warn` statement found, if anything.
    pub fn warn(&mut self, warning: Option<impl Into<String>>) {
        self.warnings.extend(warning.map(Into::into));
    }

    /// The size that the given data and any parameter of this name agree on, if anything gives it.
    pub fn size<T: Param + TryFrom<usize>>(
        &self,
        name: &str,
        uses: &[(&str, Dimension)],
    ) -> Result<Option<T>, Error> {
        let mut known =
            self.args().get::<T>(name)?.map(|value| (value.show(), value, "as a parameter".to_owned()));
        for &(data, axis) in uses {
            let Some((rows, columns)) =
                self.inputs.array(data).filter(|array| !fills(self.about, data, array)).map(Array::shape)
            else {
                continue;
            };
            let size = match axis {
                Dimension::Length if rows == 1 => columns,
                Dimension::Rows | Dimension::Length => rows,
                Dimension::Columns => columns,
            };
            let source = format!("in `{data}` ({rows}×{columns})");
            match &known {
                _ if size == 0 => return Err(Error::data(data, "is empty")),
                Some((shown, _, first)) if *shown != size.to_string() => {
                    return Err(Error::Shape(format!(
                        "sizes disagree: `{name}` is {shown} {first}, but {size} {source}"
                    )));
                }
                Some(_) => {}
                None => known = T::try_from(size).ok().map(|value| (size.to_string(), value, source)),
            }
        }
        Ok(known.map(|(_, value, _)| value))
    }

    /// The error for a size that nothing gives.
    pub fn unknown_size(name: &str, data: &str) -> Error {
        Error::data(data, format!("is missing, and the size `{name}` comes from it"))
    }

    /// Checks the value of a size with this source.
    pub fn dimension(source: impl std::fmt::Display, value: f64) -> Result<usize, Error> {
        match value {
            1.0..1e15 => Ok(value as usize),
            1e15.. => Err(Error::TooLarge { bytes: 8.0 * value }),
            _ => Err(Error::Shape(format!("the size `{source}` must be at least 1, not {value}"))),
        }
    }

    /// The data or the start of this name, if it was given.
    pub fn given(&self, name: &str) -> Option<Array> {
        self.inputs.array(name).cloned()
    }

    /// Checks data, and keeps it with the model. Data that only bounds a variable `may_be_infinite`.
    pub fn data(
        &mut self,
        name: &'static str,
        array: Option<Array>,
        (shape, axes): (Shape, Axes),
        may_be_infinite: bool,
    ) -> Result<Array, Error> {
        let array = array.ok_or_else(|| Error::data(name, "is missing"))?;
        let number = array.uniform().filter(|_| fills(self.about, name, &array));
        let array = number.map_or(array, |number| Array::filled(shape.rows, shape.columns, number));
        let array = self.without_gaps(name, array, (shape, axes))?;
        let array = self.context.conform(name, &array, (shape, axes), may_be_infinite)?;
        if self.inputs.array(name).is_some() || self.declared(name).is_none_or(|data| !data.omits_default) {
            self.data.push((name, array.clone()));
        }
        Ok(array)
    }

    fn declared(&self, name: &str) -> Option<&'static ArrayInfo> {
        self.about.data.iter().find(|data| data.name == name)
    }

    /// Fills the gaps of data that may have some. Its weights may come later, so `finish` checks them.
    fn without_gaps(
        &mut self,
        name: &'static str,
        array: Array,
        (shape, axes): (Shape, Axes),
    ) -> Result<Array, Error> {
        let weights = self.declared(name).and_then(|data| data.weights);
        let Some(weights) = weights.filter(|_| shape.admits(array.shape())) else { return Ok(array) };
        let Some(gapped) = gaps::with_gaps(&array, shape.symmetric) else { return Ok(array) };
        let gapped = gapped.reshaped(shape.rows, shape.columns);
        let gapped = self.context.labelling.align(name, gapped, axes, shape.symmetric)?;
        let filled = gaps::filled(&gapped, shape.symmetric);
        self.gapped.push((name, gapped, weights));
        Ok(filled)
    }

    /// Keeps a table with the model. It may have unknown entries, but no infinite ones.
    pub fn table(&mut self, name: &'static str, array: Option<Array>) -> Result<Array, Error> {
        let array = array.ok_or_else(|| Error::data(name, "is missing"))?;
        if array.shape().0 == 0 || array.shape().1 == 0 {
            return Err(Error::data(name, "is empty"));
        }
        let array = match self.declared(name).is_some_and(|data| data.gaps == Gaps::Listed) {
            true => Listing::of_array(array).map_err(|reason| Error::data(name, reason))?,
            false => array,
        };
        if let Some((i, j, value)) = array.find_non_finite(f64::is_infinite) {
            return Err(Error::data(name, format!("has {value} at {}", array.place(i, j))));
        }
        self.data.push((name, array.clone()));
        Ok(array)
    }

    /// Declares the next variable.
    pub fn variable(&mut self, name: &'static str, (shape, axes): (Shape, Axes)) -> Result<Block, Error> {
        self.context.reserve(shape.rows, shape.columns, WORKING_COPIES)?;
        let offset = self.total_size();
        let block = Block { index: self.variables.len(), offset, shape };
        self.variables.push(Variable {
            name,
            block,
            axes,
            set: Set::default(),
            labels: Vec::new(),
            penalised: None,
            start: None,
        });
        Ok(block)
    }

    /// Sets a variable's start. One that is not symmetric is made so, like any point outside the set.
    pub fn start(&mut self, block: Block, start: Option<Array>) -> Result<(), Error> {
        let Some(start) = start else { return Ok(()) };
        let name = self.variables[block.index].name;
        let shape = Shape::matrix(block.shape.rows, block.shape.columns);
        let start = conform(name, &start, shape, false).map_err(|error| match error {
            Error::Data { name, reason } => Error::data(name, format!("has a bad start: it {reason}")),
            other => other,
        })?;
        self.variables[block.index].start = Some(start);
        Ok(())
    }

    /// Gives a variable the set that replaces its constraints, and says whether there is one.
    pub fn restrict_as_given(&mut self, block: Block) -> bool {
        let given = self.inputs.set(self.variables[block.index].name);
        given
            .map(|set| self.restrict(block, set.clone(), self.about.constraints.len() + block.index))
            .is_some()
    }

    /// Intersects a variable's set with another. `finish` checks it, once its arrays are in order.
    pub fn restrict(&mut self, block: Block, set: impl Into<Set>, label: usize) {
        let (set, variable) = (set.into(), &mut self.variables[block.index]);
        variable.set = std::mem::take(&mut variable.set) & set;
        variable.labels.resize(variable.set.members().len(), label);
    }

    /// Records the condition of a constraint.
    pub fn apply_if(&mut self, label: usize, holds: bool) {
        self.idle.extend((!holds).then_some(label));
    }

    pub(super) fn block(&self, variable: usize) -> Block {
        self.variables[variable].block
    }

    pub(super) fn axes_of(&self, block: Block) -> Axes {
        self.variables[block.index].axes
    }

    /// Where each variable ends.
    pub(super) fn offsets(&self) -> impl Iterator<Item = usize> {
        self.variables.iter().map(|variable| variable.block.range().end)
    }

    /// The number of entries in all variables.
    pub(super) fn total_size(&self) -> usize {
        self.variables.last().map_or(0, |last| last.block.range().end)
    }

    /// Adds the term weight · ‖B + sign · AX‖².
    pub fn least_squares(&mut self, weight: f64, a: &Array, block: Block, sign: f64, b: &Array) {
        // A problem may switch the term off with zeros, and then pays nothing for it.
        if a.uniform() == Some(0.0) && b.uniform() == Some(0.0) {
            return;
        }
        self.terms.least_squares.push(LeastSquaresTerm { a: a.clone(), b: b.clone(), sign, weight, block });
    }

    /// Adds the term weight · ⟨X, QX⟩.
    pub fn quadratic_form(&mut self, weight: f64, q: &Array, block: Block) {
        self.terms.forms.push(QuadraticForm::new(q.clone(), weight, block));
    }

    /// Adds all other smooth terms.
    pub fn program(&mut self, rest: Rest) {
        self.terms.rest = Some(rest);
    }

    /// Makes a hand-written function, times a sign, the objective.
    pub fn hand_written(&mut self, sign: f64, objective: impl Objective) {
        let rows = if let [only] = &self.variables[..] { only.block.shape.rows } else { self.total_size() };
        let make =
            move || Box::new(HandWritten { callback: Callback::new(objective.clone(), rows), sign }) as _;
        let form = Form { is_differenced: true, ..Form::default() };
        self.terms.rest = Some(Rest { make: Arc::new(make), images: Vec::new(), form });
    }

    /// Takes the code of the `report`.
    pub fn report(&mut self, reporter: impl Fn(&mut Reporting) -> Result<(), Error> + Send + Sync + 'static) {
        self.reporter = Some(Arc::new(reporter));
    }

    /// The model. With a sign of −1 the terms are the negative of an objective to maximise.
    pub fn finish(self, sign: f64) -> Result<Model, Error> {
        let Self {
            about,
            mut variables,
            data,
            params,
            terms,
            mut extras,
            reporter,
            warnings,
            gapped,
            idle,
            mut context,
            ..
        } = self;
        if !idle.is_empty() {
            variables.iter_mut().for_each(|variable| variable.retain_members(|label| !idle.contains(&label)));
            extras.comparisons.retain(|comparison| !idle.contains(&comparison.label));
            extras.memberships.retain(|membership| !idle.contains(&membership.label));
        }
        for (name, array, weights) in gapped {
            let found = data.iter().find(|(other, _)| *other == weights).map(|(_, array)| array);
            gaps::check(name, &array, weights, found)?;
        }
        // Starts come last, so that the data alone decides the order of the labels.
        for Variable { name, axes, block, start, .. } in &mut variables {
            let aligned = |start| context.labelling.align(name, start, *axes, block.shape.symmetric);
            *start = start.take().map(aligned).transpose()?;
        }
        // Sets follow those labels, and one another's, but give none to the results.
        let mut labelling = context.labelling.clone();
        for Variable { name, axes, block, set, .. } in &mut variables {
            let mut labels = PointLabels::of_variable(name, (block.shape, *axes), &labelling);
            *set = labels.set(set)?;
            set.check(block.shape)?;
            labels.share(name, *axes, &mut labelling);
        }
        for Membership { label, function, set } in &mut extras.memberships {
            let (name, layout) = (about.constraints[*label].doc, (function.shape, function.axes));
            *set = PointLabels::of_variable(name, layout, &labelling).set(set)?;
            set.check(function.shape)?;
        }
        let model = Model {
            name: about.name,
            variables,
            data,
            params,
            sign,
            terms: Arc::new(terms),
            reporter,
            context,
            warnings,
            extras: Arc::new(extras),
            origin: None,
        };
        Ok(model.arranged())
    }
}

/// Whether this is a number for optional data, which fills it as a scalar default would.
fn fills(about: &About, name: &str, array: &Array) -> bool {
    let is_optional = |data: &ArrayInfo| data.name == name && matches!(data.fallback, Fallback::Default(_));
    array.is_number() && about.data.iter().any(is_optional)
}
