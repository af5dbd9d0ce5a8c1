//! Matches the arrays of a set, and a metric, with the points and with one another.

use std::any::Any;
use std::sync::Arc;

use sgp_lang::atoms::Lines;

use super::labels::{Axes, Labelling, are_numbering};
use crate::parts::conform::symmetrised;
use crate::parts::param::{Arg, Args, ArrayField};
use crate::parts::{Projector, Set, Shape};
use crate::sets::Each;
use crate::{Array, Error};

/// An axis that is matched with nothing, such as the one column of a vector, whose header is only a title.
const UNMATCHED: usize = 0;
const ROWS: usize = 1;
const COLUMNS: usize = 2;
/// All entries of a matrix, column by column.
const ENTRIES: usize = 3;
/// The first dimension that belongs to one set alone, such as a polyhedron's inequalities.
const FIRST_OWN: usize = 4;

/// The dimensions of some points. Each has the labels of the first array that gave any.
pub(crate) struct PointLabels {
    shape: Shape,
    known: Labelling,
    /// The name and the length of each dimension of the set that is being matched.
    own: Vec<(&'static str, usize)>,
}

impl PointLabels {
    /// For a point, which has this shape already.
    pub fn of_point(point: &Array, shape: Shape) -> Self {
        let mut this = Self { shape, known: Labelling::default(), own: Vec::new() };
        this.known.assign(this.axes(), "point", point.labels());
        this
    }

    /// For a variable with these sizes of a problem.
    pub(super) fn of_variable(name: &str, (shape, sizes): (Shape, Axes), problem: &Labelling) -> Self {
        let mut this = Self { shape, known: Labelling::default(), own: Vec::new() };
        this.known.assign(this.axes(), name, &problem.of(sizes));
        this
    }

    /// Passes what the sets have labelled on to the other variables of these sizes.
    pub(super) fn share(&self, name: &str, sizes: Axes, problem: &mut Labelling) {
        problem.assign(sizes, name, &self.known.of(self.axes()));
    }

    fn axes(&self) -> Axes {
        match self.shape {
            Shape { columns: 1, .. } => [ROWS, UNMATCHED],
            Shape { rows: 1, .. } => [UNMATCHED, COLUMNS],
            Shape { symmetric: true, .. } => [ROWS, ROWS],
            _ => [ROWS, COLUMNS],
        }
    }

    fn entries(&self) -> usize {
        match self.axes() {
            [only, UNMATCHED] | [UNMATCHED, only] => only,
            _ => ENTRIES,
        }
    }

    fn length(&self, dimension: usize) -> usize {
        match dimension {
            UNMATCHED => 1,
            ROWS => self.shape.rows,
            COLUMNS => self.shape.columns,
            ENTRIES => self.shape.size(),
            own => self.own[own - FIRST_OWN].1,
        }
    }

    /// The set, with all its arrays in the order of the labels.
    pub fn set(&mut self, set: &Set) -> Result<Set, Error> {
        let matched = |(k, member): (usize, &Arc<dyn Projector>)| {
            let remade = self.member(member.as_ref(), set.files_of(k)).map_err(|error| match error {
                Error::Data { name, reason } => {
                    let spelt = member.describe();
                    Error::parameter(name, reason).within(spelt.split('(').next().unwrap_or_default())
                }
                other => other,
            })?;
            Ok(remade.unwrap_or_else(|| Set::of_member(member.clone())))
        };
        set.members().iter().enumerate().map(matched).collect()
    }

    /// The member made anew, if any of its arrays had to be reordered.
    fn member(&mut self, member: &dyn Projector, files: Option<&Args>) -> Result<Option<Set>, Error> {
        if let Some(each) = (member as &dyn Any).downcast_ref::<Each>() {
            return self.each_line(each).map(Some);
        }
        (FIRST_OWN..).zip(self.own.drain(..)).for_each(|(dimension, _)| self.known.forget(dimension));
        let (mut reordered, mut first) = (Args::default(), None);
        for ArrayField { name, axes, array } in member.arrays() {
            let from_file = || files?.get::<Array>(name).ok()?;
            let Some(array) = array.cloned().or_else(from_file) else { continue };
            let matched = self.parameter(name, &array, axes)?;
            if !matched.shares_entries_with(&array) {
                reordered.set(name, Arg::Array(matched));
                first = first.or(Some(name));
            }
        }
        let Some(name) = first else { return Ok(None) };
        let reason =
            "has its labels in another order than the other inputs, and an unlisted set cannot be reordered";
        member.with_arrays(&reordered).map(Some).ok_or_else(|| Error::data(name, reason))
    }

    /// The set of each column follows the labels of the rows, and that of each row those of the columns.
    fn each_line(&mut self, each: &Each) -> Result<Set, Error> {
        let sizes = [self.axes()[usize::from(each.lines == Lines::Rows)], UNMATCHED];
        let mut line = Self::of_variable("point", (each.line(self.shape), sizes), &self.known);
        let set = line.set(&each.set)?;
        line.share("point", sizes, &mut self.known);
        Ok(Each { set, ..*each }.into())
    }

    fn parameter(&mut self, name: &str, array: &Array, declared: &[&'static str]) -> Result<Array, Error> {
        let (rows, columns) = array.shape();
        let axes = match *declared {
            [across, down] => [self.named(across, rows), self.named(down, columns)],
            [along] => along_vector(array, self.named(along, rows * columns)),
            _ => self.inferred(array),
        };
        self.align(name, array, axes)
    }

    /// An array in the shape of the points.
    pub fn point(&mut self, name: &str, array: &Array) -> Result<Array, Error> {
        self.align(name, array, self.entrywise(array))
    }

    /// Weights in the shape of the points, or a matrix with a row and a column for each entry.
    pub fn metric(&mut self, metric: &Array) -> Result<Array, Error> {
        let is_weights = self.shape.admits(metric.shape());
        self.align("metric", metric, if is_weights { self.entrywise(metric) } else { [self.entries(); 2] })
    }

    /// The dimension that `#[param(axes(..))]` names. A new one takes this length.
    fn named(&mut self, name: &'static str, length: usize) -> usize {
        match name {
            "rows" => self.axes()[0],
            "columns" => self.axes()[1],
            "entries" => self.entries(),
            _ => match self.own.iter().position(|(other, _)| *other == name) {
                Some(k) => FIRST_OWN + k,
                None => self.add(name, length),
            },
        }
    }

    fn add(&mut self, name: &'static str, length: usize) -> usize {
        self.own.push((name, length));
        FIRST_OWN + self.own.len() - 1
    }

    fn entrywise(&self, array: &Array) -> Axes {
        if self.entries() != ENTRIES {
            return along_vector(array, self.entries());
        }
        // A symmetric table often has only a header, which then names its rows too.
        let is_symmetric = || {
            self.shape.rows == self.shape.columns
                && self.shape.admits(array.shape())
                && symmetrised("", array).is_ok()
        };
        match array.labels() {
            [Some(_), None] | [None, Some(_)] if is_symmetric() => {
                [if self.known.get(ROWS).is_some() { ROWS } else { self.axes()[1] }; 2]
            }
            _ => self.axes(),
        }
    }

    /// The dimensions of an array that declares none, from its shape and its labels.
    fn inferred(&mut self, array: &Array) -> Axes {
        let (rows, columns) = array.shape();
        let (lengths, size) = ([rows, columns], self.shape.size());
        let related = [0, 1].map(|axis| {
            let labels = array.labels()[axis].as_deref()?;
            let of_points = [self.axes()[axis], self.axes()[1 - axis], ENTRIES];
            let mut all = of_points.into_iter().chain(FIRST_OWN..FIRST_OWN + self.own.len());
            all.find(|&other| self.length(other) == labels.len() && self.known.has_any(other, labels))
        });
        let is_own = related.iter().flatten().any(|dimension| *dimension >= FIRST_OWN);
        if !is_own && (rows * columns == 1 || self.shape.admits((rows, columns))) {
            // The title of a single row may name a constraint, which a later array can then refer to.
            if let (1, 2.., Some(_)) = (rows, columns, array.row_labels()) {
                return [self.add("", 1), self.entries()];
            }
            return self.entrywise(array);
        }
        [0, 1].map(|axis| match related[axis] {
            Some(dimension) => dimension,
            None if lengths[axis] == size && lengths[1 - axis] != size => self.entries(),
            None if lengths[axis] == 1 => UNMATCHED,
            None => self.add("", lengths[axis]),
        })
    }

    fn align(&mut self, name: &str, array: &Array, axes: Axes) -> Result<Array, Error> {
        let lengths = axes.map(|dimension| self.length(dimension));
        if array.shape() == (lengths[0], lengths[1]) {
            return self.known.align(name, array.clone(), axes, axes[0] == axes[1] && axes[0] != UNMATCHED);
        }
        if let Some(label) = self.label_of_single_entry(array, axes) {
            let count = lengths[0] * lengths[1];
            let reason = format!(
                "has one entry, labelled `{label}`, where {count} are needed; list them all, or give a number with no label"
            );
            return Err(Error::data(name, reason));
        }
        // Any other misfit is for the set's own check to refuse.
        Ok(array.clone())
    }

    /// The label that makes a lone number one entry of many. A header that is only a title does not.
    fn label_of_single_entry<'a>(&self, array: &'a Array, axes: Axes) -> Option<&'a String> {
        let is_known =
            |labels: &&[String]| axes.iter().any(|&dimension| self.known.has_any(dimension, labels));
        let row = array.row_labels().filter(|labels| !are_numbering(labels) || is_known(labels));
        row.or(array.column_labels().filter(is_known)).filter(|_| array.shape() == (1, 1))?.first()
    }
}

/// The axes of a vector, which may be a row or a column.
fn along_vector(array: &Array, dimension: usize) -> Axes {
    if let (1, 2..) = array.shape() { [UNMATCHED, dimension] } else { [dimension, UNMATCHED] }
}
