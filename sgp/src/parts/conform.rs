//! Checks that an array can mean what its declaration says.

use std::ops::RangeBounds;

use super::Shape;
use super::param::check_range;
use crate::linalg::{sweep, symmetric, zeros};
use crate::{Array, Error};

/// Mirror images may differ by this share of the largest entry.
const ROUNDING: f64 = 1e-10;
/// Or by this share of their own scale, which data that was once in single precision needs.
const SINGLE_ROUNDING: f64 = 3e-7;

/// The array in exactly this shape, with no NaN. Asymmetry at the level of rounding is removed.
pub(crate) fn conform(
    name: &str,
    array: &Array,
    shape: Shape,
    may_be_infinite: bool,
) -> Result<Array, Error> {
    let (rows, columns) = array.shape();
    if !shape.admits((rows, columns)) {
        return Err(Error::data(name, format!("is {rows}×{columns}, but it must be {shape}")));
    }
    let is_wrong = move |value: f64| if may_be_infinite { value.is_nan() } else { !value.is_finite() };
    if let Some((i, j, value)) = array.find_non_finite(is_wrong) {
        return Err(Error::data(name, format!("has {value} at {}", array.place(i, j))));
    }
    if shape.symmetric { symmetrised(name, array) } else { Ok(array.reshaped(shape.rows, shape.columns)) }
}

/// The symmetric part of a square array that differs from it only by rounding.
pub(crate) fn symmetrised(name: &str, array: &Array) -> Result<Array, Error> {
    let n = array.shape().0;
    let stored = match array.sparse() {
        _ if array.is_known_symmetric() => return Ok(array.clone()),
        Some(sparse) => sparse.values(),
        None if symmetric::asymmetry(array.entries(), n) == 0.0 => return Ok(array.clone()),
        None => array.entries(),
    };
    let at = |i: usize, j: usize| match array.sparse() {
        Some(sparse) => sparse.get_entry(i, j).map_or(0.0, |entry| entry.into_value()),
        None => stored[i + j * n],
    };
    let largest = sweep::max_abs(stored.iter().copied().filter(|entry| entry.is_finite()));
    let roots: Vec<f64> = (0..n).map(|i| at(i, i).abs().min(largest).sqrt()).collect();
    let differs = |&(i, j): &(usize, usize)| {
        let scale = at(i, j).abs().min(largest).max(roots[i] * roots[j]);
        (at(i, j) - at(j, i)).abs() > (ROUNDING * largest).max(SINGLE_ROUNDING * scale)
    };
    let wrong = match array.sparse() {
        Some(sparse) => sparse.triplet_iter().map(|(i, j, _)| (i, j)).find(differs),
        None => (0..n).flat_map(|j| (j..n).map(move |i| (i, j))).find(differs),
    };
    if let Some((i, j)) = wrong {
        let [one, other] = [(i, j), (j, i)].map(|(i, j)| format!("{} at {}", at(i, j), array.place(i, j)));
        return Err(Error::data(name, format!("must be symmetric, but has {one} and {other}")));
    }
    let mean = match array.sparse() {
        Some(sparse) => (sparse * 0.5 + sparse.transpose() * 0.5).into(),
        None => {
            let mut entries = zeros(n * n);
            entries.copy_from_slice(stored);
            symmetric::symmetrise(&mut entries, n);
            Array::from_entries(n, n, entries)
        }
    };
    Ok(mean.with_labels(array.labels().clone()))
}

/// Checks `#[range(..)]` on every stored entry of some data. Unknown entries pass.
pub fn check_entries(name: &str, array: &Array, range: impl RangeBounds<f64> + Sync) -> Result<(), Error> {
    let Some((i, j, value)) = array.find(|value| !range.contains(&value) && !value.is_nan()) else {
        return Ok(());
    };
    check_range(name, &value, range).map_err(|error| match error {
        Error::Parameter { reason, .. } => Error::data(name, format!("{reason}, at {}", array.place(i, j))),
        other => other,
    })
}
