use std::collections::HashMap;

use sgp::Error;
use sgp::matrix::singular_values;
use sgp::prelude::*;

use crate::count_non_zero;

const NOTHING_UNKNOWN: &str =
    "`entries` has no unknown entry; if it is a list of ratings, give it as `ratings`";

problem! {
    /// Fills in a matrix of low rank from some of its entries.
    ///
    /// It minimises ½ Σ (Xᵢⱼ − Mᵢⱼ)² over the known entries, with singular values that sum to at most `radius`.
    matrix_completion<
        /// The greatest sum of the singular values. A smaller one gives a lower rank.
        #[range(0.0..)]
        #[example(70)]
        radius: f64,
    > {
        let left: Matrix[40, 3] = normal(0, 1);
        let right: Matrix[3, 30] = normal(0, 1);
        let dice: Matrix[40, 30] = uniform(0, 1);
        /// M: Matrix Market coordinates, or a table whose unknown cells are empty.
        data entries: Option<Table> = { (left * right).zip_map(dice, |entry, die| if die < 0.5 { entry } else { f64::NAN }) };
        /// M as a list, in place of `entries`: on each line a row's label, a column's label and a value.
        #[list]
        data ratings: Option<Table>;
        /// Entries that are held out, and only scored, as such a list.
        #[list]
        data test: Option<Table>;
        let table = { one_of(&entries, &ratings)? };
        let m: Size = { table.shape().0 };
        let n: Size = { table.shape().1 };
        let known: Matrix[m, n] = { spread(&table, |_| 1.0)? };
        warn { (entries.is_some() && known.iter().all(|is_known| *is_known > 0.0)).then_some(NOTHING_UNKNOWN) };
        let given: Matrix[m, n] = { spread(&table, |entry| entry)? };
        let held_out = { test.as_ref().map(|test| HeldOut::new(test, &table)).transpose()? };
        warn { held_out.as_ref().and_then(HeldOut::warning) };
        /// The completed matrix.
        var x: Matrix[m, n];
        let misfit = hadamard(known, x - given);
        minimize sum_squares(misfit) / 2;
        subject to x in nuclear_ball(radius = radius);
        report {
            /// The number of known entries.
            figure known_entries = sum(known);
            /// The root mean square of the errors in those.
            figure rms_error = sqrt(sum_squares(misfit) / sum(known));
            /// The same in `test`, where the matrix has its row and its column.
            figure test_rms_error = { held_out.as_ref().map(|held_out| held_out.rms_error(x)) };
            // It comes last, since a time limit may not leave room for it.
            let spectrum = { singular_values(x) };
            /// The number of singular values above 1e-5 of the largest.
            figure rank = { count_non_zero(&spectrum, 1e-5) };
            /// Their sum.
            figure nuclear_norm = { spectrum.iter().sum::<f64>() };
        }
    }
}

fn one_of(entries: &Option<Array>, ratings: &Option<Array>) -> Result<Array, Error> {
    match (entries, ratings) {
        (Some(_), Some(_)) => Err(Error::data("ratings", "stands in place of `entries`, so give only one")),
        (Some(table), None) | (None, Some(table)) if known_entries(table).next().is_some() => {
            Ok(table.clone())
        }
        (Some(_), None) => Err(Error::data("entries", "has no known entry")),
        (None, Some(_)) => Err(Error::data("ratings", "has no known entry")),
        (None, None) => Err(Error::data("entries", "is missing; give it, or `ratings`")),
    }
}

/// A sparse matrix knows the entries that it stores, zeros too.
fn known_entries(table: &Array) -> impl Iterator<Item = (usize, usize, f64)> {
    let rows = table.shape().0;
    let all: Box<dyn Iterator<Item = _>> = match table.sparse() {
        Some(sparse) => Box::new(sparse.triplet_iter().map(|(i, j, entry)| (i, j, *entry))),
        None => {
            Box::new(table.entries().iter().enumerate().map(move |(k, entry)| (k % rows, k / rows, *entry)))
        }
    };
    all.filter(|(.., entry)| !entry.is_nan())
}

/// A function of each known entry, and 0 elsewhere.
fn spread(table: &Array, function: fn(f64) -> f64) -> Result<Array, Error> {
    let mut matrix = DMatrix::zeros(table.shape().0, table.shape().1);
    known_entries(table).for_each(|(i, j, entry)| matrix[(i, j)] = function(entry));
    Array::from(matrix).labelled(table.row_labels(), table.column_labels())
}

/// The held-out entries at their places in the matrix, and how many have none.
struct HeldOut {
    entries: Vec<(usize, usize, f64)>,
    strangers: usize,
}

impl HeldOut {
    fn new(test: &Array, table: &Array) -> Result<Self, Error> {
        let rows = places((test.row_labels(), test.shape().0), (table.row_labels(), table.shape().0));
        let columns =
            places((test.column_labels(), test.shape().1), (table.column_labels(), table.shape().1));
        let entries: Vec<_> =
            known_entries(test).filter_map(|(i, j, entry)| Some((rows[i]?, columns[j]?, entry))).collect();
        if entries.is_empty() {
            return Err(Error::data("test", "has no entry whose row and column the matrix has"));
        }
        Ok(Self { strangers: known_entries(test).count() - entries.len(), entries })
    }

    fn warning(&self) -> Option<String> {
        let count = Some(self.strangers).filter(|count| *count > 0)?;
        Some(format!(
            "`test` has {count} entries in a row or a column that the matrix lacks; they are not scored"
        ))
    }

    fn rms_error(&self, x: &DMatrix<f64>) -> f64 {
        let squares: f64 = self.entries.iter().map(|&(i, j, entry)| (x[(i, j)] - entry).powi(2)).sum();
        (squares / self.entries.len() as f64).sqrt()
    }
}

/// Where each of some lines is among others. Lines with no labels are labelled from 1, as in Matrix Market.
fn places(own: (Option<&[String]>, usize), others: (Option<&[String]>, usize)) -> Vec<Option<usize>> {
    let [own, others] = [own, others].map(|(labels, count)| {
        labels.map_or_else(|| (1..=count).map(|k| k.to_string()).collect(), <[String]>::to_vec)
    });
    let places: HashMap<String, usize> = others.into_iter().zip(0..).collect();
    own.iter().map(|label| places.get(label).copied()).collect()
}
