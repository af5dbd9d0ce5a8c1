use sgp::Error;
use sgp::matrix::singular_values;
use sgp::prelude::*;

use crate::count_non_zero;

const NOTHING_UNKNOWN: &str = "`entries` has no unknown entry; if it is a list of ratings, \
    make it a table with a row for each user and a column for each item, or Matrix Market coordinates";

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
        data entries: Table = { (left * right).zip_map(dice, |entry, die| if die < 0.5 { entry } else { f64::NAN }) };
        let m: Size = { entries.shape().0 };
        let n: Size = { entries.shape().1 };
        let known: Matrix[m, n] = { mask(&entries)? };
        warn { known.iter().all(|is_known| *is_known > 0.0).then_some(NOTHING_UNKNOWN) };
        let given: Matrix[m, n] = {
            let filled = entries.dense().map(|entry| if entry.is_nan() { 0.0 } else { entry });
            Array::from(filled).labelled(entries.row_labels(), entries.column_labels())?
        };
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
            // It comes last, since a time limit may not leave room for it.
            let spectrum = { singular_values(x) };
            /// The number of singular values above 1e-5 of the largest.
            figure rank = { count_non_zero(&spectrum, 1e-5) };
            /// Their sum.
            figure nuclear_norm = { spectrum.iter().sum::<f64>() };
        }
    }
}

/// 1 where an entry is known, and 0 elsewhere. A sparse matrix knows the entries that it stores, zeros too.
fn mask(entries: &Array) -> Result<DMatrix<f64>, Error> {
    let (rows, columns) = entries.shape();
    let mut mask = DMatrix::zeros(rows, columns);
    match entries.sparse() {
        Some(sparse) => {
            sparse.triplet_iter().for_each(|(i, j, entry)| mask[(i, j)] = f64::from(!entry.is_nan()))
        }
        None => mask.zip_apply(entries.dense(), |known, entry| *known = f64::from(!entry.is_nan())),
    }
    if mask.max() > 0.0 { Ok(mask) } else { Err(Error::data("entries", "has no known entry")) }
}
