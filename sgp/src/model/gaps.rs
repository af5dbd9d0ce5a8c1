//! Unknown entries in data that is declared with `#[gaps(weights)]`.

use crate::{Array, Error};

/// The data with an empty triangle mirrored, if it is `symmetric`. None unless it is dense and has gaps.
pub(super) fn with_gaps(array: &Array, symmetric: bool) -> Option<Array> {
    if array.sparse().is_some() || array.find_non_finite(f64::is_nan).is_none() {
        return None;
    }
    let (n, mut entries) = (array.shape().0, array.dense().clone());
    let pairs = || (0..n).flat_map(|j| (0..j).map(move |i| [(i, j), (j, i)]));
    if symmetric
        && entries.is_square()
        && let Some(side) = (0..2).find(|&side| pairs().all(|pair| entries[pair[side]].is_nan()))
    {
        pairs().for_each(|pair| entries[pair[side]] = entries[pair[1 - side]]);
    }
    Some(Array::from(entries).with_labels(array.labels().clone()))
}

/// The data with 0 in each gap, or the gap's mirror image if it is `symmetric` and that is known.
pub(super) fn filled(array: &Array, symmetric: bool) -> Array {
    let given = array.dense();
    let entries = given.map_with_location(|i, j, entry| {
        let value = if entry.is_nan() && symmetric { given[(j, i)] } else { entry };
        if value.is_nan() { 0.0 } else { value }
    });
    Array::from(entries).with_labels(array.labels().clone())
}

/// Refuses a gap whose weight is not 0.
pub(super) fn check(
    name: &str,
    array: &Array,
    weights_name: &str,
    weights: Option<&Array>,
) -> Result<(), Error> {
    let (rows, weights) = (array.shape().0, weights.filter(|weights| weights.shape() == array.shape()));
    let is_free = |k: usize| weights.is_some_and(|weights| weights.batch(k, 1)[0] == 0.0);
    match array.entries().iter().enumerate().find(|(k, entry)| entry.is_nan() && !is_free(*k)) {
        Some((k, _)) => {
            let place = array.place(k % rows, k / rows);
            Err(Error::data(name, format!("has no number at {place}, where `{weights_name}` is not 0")))
        }
        None => Ok(()),
    }
}
