//! A problem at run time, and all that both back ends of the language build it with.

mod arrange;
pub(crate) mod assembly;
pub(crate) mod build_context;
pub(crate) mod builder;
pub(crate) mod callback;
mod change;
pub(crate) mod constants;
pub(crate) mod constraint;
pub(crate) mod convexity;
mod difference;
pub(crate) mod erased;
mod extend;
mod function;
mod gaps;
pub(crate) mod indices;
pub(crate) mod inputs;
pub(crate) mod kept;
mod labels;
mod least_squares;
pub(crate) mod listing;
pub(crate) mod loops;
pub(crate) mod mapping;
mod objective;
pub(crate) mod operations;
pub(crate) mod point_labels;
pub(crate) mod program;
mod quadratic;
mod quadratic_form;
pub(crate) mod restrictions;
mod rows;
pub mod scalar;
pub(crate) mod summary;
pub(crate) mod term;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::DMatrix;

use self::build_context::BuildContext;
pub use self::builder::{Builder, Input};
use self::constraint::Extras;
pub use self::extend::{Atom, Objective, Operator};
pub use self::function::Function;
use self::labels::Axes;
use self::objective::Terms;
pub use self::summary::{Output, Summary};
use self::summary::{Reporter, Reporting};
use crate::array::Labels;
use crate::parts::evaluator::{Block, Evaluator, Products};
use crate::parts::{Set, entry};
use crate::penalties::fused::Fused;
use crate::{Array, Error};

inventory::collect!(entry::Entry<Model, inputs::Inputs>);

/// Something that [`solve`](crate::solve) can solve. `problem!` implements this.
pub trait Problem: Sync {
    /// The values of the variables.
    type Solution;

    /// The problem in the form that the engine works on.
    fn model(&self) -> &Model;

    /// Names the variables' values, which come in the order of their declaration.
    fn solution(values: Vec<DMatrix<f64>>) -> Self::Solution;
}

/// A problem with its data: variables, their sets and starts, and an objective. Clones share the data.
#[derive(Clone)]
pub struct Model {
    pub(crate) name: &'static str,
    pub(crate) variables: Vec<Variable>,
    pub(crate) data: Vec<(&'static str, Array)>,
    /// Each parameter and its value, as text.
    pub(crate) params: Vec<(&'static str, String)>,
    /// −1 if the objective is maximised, in which case the terms hold its negative.
    pub(crate) sign: f64,
    terms: Arc<Terms>,
    pub(crate) extras: Arc<Extras>,
    reporter: Option<Arc<Reporter>>,
    context: BuildContext,
    warnings: Vec<String>,
    /// What it was built from, if a program built it.
    pub(crate) origin: Option<Arc<Builder>>,
}

#[derive(Clone)]
pub(crate) struct Variable {
    pub name: &'static str,
    pub block: Block,
    axes: Axes,
    pub set: Set,
    /// For each member of that, the number of its constraint. A set that was given has one beyond them all.
    pub labels: Vec<usize>,
    /// Its penalties and its set in one proximal map, as a set and as themselves.
    pub penalised: Option<(Set, Arc<Fused>)>,
    /// Zeros, if there is none.
    pub start: Option<Array>,
}

impl Model {
    /// The objective alone, to evaluate at points of your own.
    pub fn function(&self) -> Function {
        Function::new(self)
    }

    /// What the problem's `warn` statements found odd in its inputs.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The figures and the outputs for some values of the variables, in the order of their declaration.
    pub fn summary(&self, solution: &[Array]) -> Result<Summary, Error> {
        let summary = Mutex::default();
        self.report_into(solution, &summary)?;
        Ok(summary.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Adds each figure and output to a summary as soon as it is known.
    pub(crate) fn report_into(&self, solution: &[Array], summary: &Mutex<Summary>) -> Result<(), Error> {
        let shapes =
            self.variables.iter().map(|variable| (variable.block.shape.rows, variable.block.shape.columns));
        if !solution.iter().map(Array::shape).eq(shapes) {
            return Err(Error::Shape(format!(
                "this is not a solution of this `{}`: its sizes differ",
                self.name
            )));
        }
        let mut reporting = Reporting { context: self.context.settled(), solution, summary };
        self.reporter.as_ref().map_or(Ok(()), |reporter| reporter(&mut reporting))
    }

    /// Refuses a run that would hold this many copies of the variables beyond the usual ones, if they cannot fit.
    pub(crate) fn admit_copies(&self, copies: usize) -> Result<(), Error> {
        self.context.check_more(8.0 * self.size() as f64 * copies as f64)
    }

    /// The labels that the data gives to a variable's rows and columns.
    pub(crate) fn labels(&self, variable: usize) -> [Labels; 2] {
        self.context.labelling.of(self.variables[variable].axes)
    }

    /// The variables' values, with those labels.
    pub(crate) fn labelled(&self, values: Vec<DMatrix<f64>>) -> Vec<Array> {
        values
            .into_iter()
            .enumerate()
            .map(|(k, value)| Array::from(value).with_labels(self.labels(k)))
            .collect()
    }

    /// The number of entries in all variables.
    pub(crate) fn size(&self) -> usize {
        self.variables.last().map_or(0, |last| last.block.range().end)
    }

    /// About how many stored numbers a gradient reads.
    pub(crate) fn data_size(&self) -> usize {
        let given: usize = self.data.iter().map(|(_, array)| array.stored()).sum();
        given.max(self.terms.stored())
    }

    pub(crate) fn blocks(&self) -> Vec<Block> {
        self.variables.iter().map(|variable| variable.block).collect()
    }

    /// What the engine projects onto.
    pub(crate) fn sets(&self) -> impl Iterator<Item = (Block, &Set)> {
        self.variables
            .iter()
            .map(|own| (own.block, own.penalised.as_ref().map_or(&own.set, |(fused, _)| fused)))
    }

    pub(crate) fn fused_penalties(&self) -> Vec<(Block, Arc<Fused>)> {
        self.variables.iter().filter_map(|own| Some((own.block, own.penalised.as_ref()?.1.clone()))).collect()
    }

    pub(crate) fn labels_of(&self, function: &mapping::Mapping) -> [Labels; 2] {
        self.context.labelling.of(function.axes)
    }

    /// Whether it is a subproblem of an augmented Lagrangian.
    pub(crate) fn is_augmented(&self) -> bool {
        self.terms.envelope.is_some()
    }

    /// Whether the smooth part of the objective is proven never to be negative.
    pub(crate) fn is_non_negative(&self) -> bool {
        let Terms { least_squares, forms, rest, .. } = &*self.terms;
        forms.is_empty()
            && least_squares.iter().all(|term| term.weight >= 0.0)
            && rest.as_ref().is_none_or(|rest| rest.form.is_non_negative)
    }

    pub(crate) fn evaluator(&self) -> Box<dyn Evaluator> {
        self.evaluator_after(Vec::new())
    }

    /// An evaluator that takes over those of another's products that still hold.
    pub(crate) fn evaluator_after(&self, products: Vec<Products>) -> Box<dyn Evaluator> {
        Box::new(objective::Sum::new(&self.terms, (self.blocks(), self.size()), self.data_size(), products))
    }

    /// The starts of all variables, before they are projected.
    pub(crate) fn start(&self) -> Vec<f64> {
        let mut all = crate::linalg::zeros(self.size());
        for Variable { block, start, .. } in &self.variables {
            if let Some(start) = start {
                crate::linalg::sweep::copy(&mut all[block.range()], start.entries());
                if !start.is_known_symmetric() {
                    block.symmetrise(&mut all);
                }
            }
        }
        all
    }

    /// [`start`](Self::start) for the model's only run, which spares a lone variable a copy.
    #[cfg(feature = "cli")]
    pub(crate) fn take_start(&mut self) -> Vec<f64> {
        if let [Variable { block, start, .. }] = &mut self.variables[..]
            && let Some(array) = start.take_if(|start| !block.shape.symmetric || start.is_known_symmetric())
        {
            match array.into_entries() {
                Ok(entries) => return entries,
                Err(array) => *start = Some(array),
            }
        }
        self.start()
    }

    /// Cuts the vector of all variables into one matrix each.
    pub(crate) fn split(&self, mut all: Vec<f64>) -> Vec<DMatrix<f64>> {
        let mut take = |block: &Block| {
            let entries =
                if block.offset == 0 { std::mem::take(&mut all) } else { all.split_off(block.offset) };
            DMatrix::from_vec(block.shape.rows, block.shape.columns, entries)
        };
        let mut values: Vec<_> = self.blocks().iter().rev().map(&mut take).collect();
        values.reverse();
        values
    }
}

impl Problem for Model {
    type Solution = Vec<DMatrix<f64>>;

    fn model(&self) -> &Model {
        self
    }

    fn solution(values: Vec<DMatrix<f64>>) -> Self::Solution {
        values
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sets: Vec<_> =
            self.variables.iter().map(|v| format!("{}: {} in {}", v.name, v.block.shape, v.set)).collect();
        f.debug_struct(self.name)
            .field("params", &self.params)
            .field("variables", &sets)
            .finish_non_exhaustive()
    }
}
