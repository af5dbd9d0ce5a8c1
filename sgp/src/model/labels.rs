//! Matches the rows and the columns of inputs by their labels.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::array::Labels;
use crate::{Array, Error};

/// Which of a problem's sizes the rows and the columns of an array have. 0 is the size 1.
pub(crate) type Axes = [usize; 2];

/// The labels of each size, from the first input that gave any.
#[derive(Debug, Clone, Default)]
pub(crate) struct Labelling(HashMap<Key, Given>);

/// A size, and whether these are the columns of a square array that names them unlike its rows.
type Key = (usize, bool);

#[derive(Debug, Clone)]
struct Given {
    owner: String,
    labels: Arc<[String]>,
}

impl Labelling {
    /// The labels of an array with these sizes.
    pub fn of(&self, axes: Axes) -> [Labels; 2] {
        let get = |key: Key| self.0.get(&key).map(|given| given.labels.clone());
        [get((axes[0], false)), get((axes[1], true)).filter(|_| axes[0] == axes[1]).or(get((axes[1], false)))]
    }

    pub fn get(&self, size: usize) -> Option<&[String]> {
        self.0.get(&(size, false)).map(|given| &given.labels[..])
    }

    /// Whether a size has any of these labels.
    pub fn has_any(&self, size: usize, labels: &[String]) -> bool {
        self.get(size).is_some_and(|known| share_any(known, labels))
    }

    /// Gives labels to those of these sizes that have none.
    pub fn assign(&mut self, axes: Axes, owner: &str, labels: &[Labels; 2]) {
        for (size, labels) in axes.into_iter().zip(labels.clone()).filter(|(size, _)| *size != 0) {
            if let Some(labels) = labels {
                self.0.entry((size, false)).or_insert_with(|| Given { owner: owner.to_owned(), labels });
            }
        }
    }

    pub fn forget(&mut self, size: usize) {
        self.0.remove(&(size, false));
    }

    /// Puts an array in the order of the inputs before it. If it is `symmetric`, its rows and columns are the same things.
    pub fn align(&mut self, name: &str, array: Array, axes: Axes, symmetric: bool) -> Result<Array, Error> {
        let mut array = if symmetric { with_one_order(name, array)? } else { array };
        let is_unlike = axes[0] == axes[1]
            && matches!(array.labels(), [Some(rows), Some(columns)] if !share_any(rows, columns));
        for axis in (0..2).filter(|&axis| axes[axis] != 0) {
            let Some(labels) = array.labels()[axis].clone() else { continue };
            let key = (axes[axis], axis == 1 && is_unlike);
            if let Some(Given { owner, labels: known }) = self.0.get(&key) {
                array = in_order(name, &array, axis, (owner, known))?;
                if !are_numbering(known) || are_numbering(&labels) {
                    continue;
                }
            }
            self.0.extend(
                array.labels()[axis].clone().map(|labels| (key, Given { owner: name.to_owned(), labels })),
            );
        }
        Ok(array)
    }
}

impl Array {
    /// The array with its columns in the order of another's, if both label them. An error calls the two by `name` and `other_name`.
    pub fn with_columns_like(&self, name: &str, other: &Self, other_name: &str) -> Result<Self, Error> {
        let known = other.column_labels().filter(|known| known.len() == self.shape().1);
        known.map_or_else(|| Ok(self.clone()), |known| in_order(name, self, 1, (other_name, known)))
    }
}

/// Gives the rows and the columns of a symmetric array the same labels, in the same order.
fn with_one_order(name: &str, array: Array) -> Result<Array, Error> {
    let (array, labels) = match array.labels().clone() {
        [Some(rows), Some(columns)] => {
            // R rewrites names such as `3M` in a header, so labels that differ are no mistake unless others have moved.
            let among_rows: HashSet<&String> = rows.iter().collect();
            if rows
                .iter()
                .zip(columns.iter())
                .any(|(row, column)| row != column && among_rows.contains(column))
            {
                (in_order(name, &array, 1, (name, &rows))?, Some(rows))
            } else {
                (array, Some(if are_numbering(&rows) && !are_numbering(&columns) { columns } else { rows }))
            }
        }
        [rows, columns] => (array, rows.or(columns)),
    };
    Ok(array.with_labels([labels.clone(), labels]))
}

/// The array with one axis in the order of the `known` labels.
fn in_order(
    name: &str,
    array: &Array,
    axis: usize,
    (owner, known): (&str, &[String]),
) -> Result<Array, Error> {
    let Some(labels) = array.labels()[axis].as_deref().filter(|labels| *labels != known) else {
        return Ok(array.clone());
    };
    let places: HashMap<&String, usize> = labels.iter().zip(0..).collect();
    let among_known: HashSet<&String> = known.iter().collect();
    let own = ["row", "column"][axis];
    let other = if owner == name { "its rows".to_owned() } else { format!("`{owner}`") };
    if let Some(stranger) = labels.iter().find(|label| !among_known.contains(label)) {
        // Identifiers that are nearly all shared, but shuffled, hold a slip. Made-up ones keep their order.
        let shared: Vec<usize> = known.iter().filter_map(|label| places.get(label).copied()).collect();
        let is_shuffled = 2 * shared.len() > known.len() && !shared.is_sorted();
        if (are_numbering(labels) || are_numbering(known)) && !is_shuffled {
            return Ok(array.clone());
        }
        let lacking = known.iter().find(|label| !places.contains_key(label));
        let instead = lacking.map(|label| format!(", and none labelled `{label}`")).unwrap_or_default();
        return Err(Error::data(
            name,
            format!("does not match {other}: it has a {own} labelled `{stranger}`{instead}"),
        ));
    }
    if let Some((_, twice)) = labels.iter().enumerate().find(|(k, label)| places[label] != *k) {
        return Err(Error::data(
            name,
            format!("has two {own}s labelled `{twice}`, so it cannot be matched with {other}"),
        ));
    }
    let mut orders: [Vec<usize>; 2] = [array.shape().0, array.shape().1].map(|count| (0..count).collect());
    orders[axis] = known.iter().filter_map(|label| places.get(label).copied()).collect();
    Ok(array.select(&orders[0], &orders[1]))
}

fn share_any(a: &[String], b: &[String]) -> bool {
    let all: HashSet<&String> = a.iter().collect();
    b.iter().any(|label| all.contains(label))
}

/// Whether labels merely count, as those that pandas, R and MATLAB make up do.
pub(super) fn are_numbering(labels: &[String]) -> bool {
    let counts_from = |prefix: &str, first: usize| {
        (first..)
            .zip(labels)
            .all(|(k, label)| label.strip_prefix(prefix).is_some_and(|rest| rest.parse() == Ok(k)))
    };
    counts_from("", 0) || ["", "V", "X", "Var", "Column"].into_iter().any(|prefix| counts_from(prefix, 1))
}
