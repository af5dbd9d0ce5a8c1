//! Checks that an array can mean what its declaration says.

use crate::Error;
use crate::linalg::{Array, sweep, symmetric};
use crate::parts::Shape;

/// The array in exactly this shape, with no NaN. Asymmetry at the level of rounding is removed.
pub fn conform(name: &str, array: &Array, shape: Shape, may_be_infinite: bool) -> Result<Array, Error> {
    let (rows, columns) = array.shape();
    if !shape.admits((rows, columns)) {
        return Err(Error::data(name, format!("is {rows}×{columns}, but it must be {shape}")));
    }
    let is_wrong = move |value: f64| if may_be_infinite { value.is_nan() } else { !value.is_finite() };
    if let Some((i, j, value)) = array.find(is_wrong) {
        return Err(Error::data(name, format!("has {value} at row {}, column {}", i + 1, j + 1)));
    }
    if !shape.symmetric || array.uniform().is_some() {
        return Ok(array.reshaped(shape.rows, shape.columns));
    }
    let entries = array.sparse().map_or_else(|| array.entries(), |sparse| sparse.values());
    let mirror = array.sparse().map(|sparse| sparse.transpose());
    let (gap, i, j) = match array.sparse().zip(mirror.as_ref()) {
        Some((sparse, mirror)) => {
            let gaps = sparse - mirror;
            let gaps = gaps.triplet_iter().map(|(i, j, gap)| (gap.abs(), i, j));
            gaps.fold((0.0, 0, 0), |worst, next| if next.0 > worst.0 { next } else { worst })
        }
        None => symmetric::asymmetry(entries, rows),
    };
    if gap == 0.0 {
        return Ok(array.clone());
    }
    if gap > 1e-10 * sweep::max_abs(entries.iter().copied().filter(|entry| entry.is_finite())) {
        let places = format!("row {0}, column {1} and row {1}, column {0}", i + 1, j + 1);
        return Err(Error::data(
            name,
            format!("must be symmetric, but its entries at {places} differ by {gap:.3e}"),
        ));
    }
    Ok(match array.sparse().zip(mirror) {
        Some((sparse, mirror)) => ((sparse + mirror) * 0.5).into(),
        None => super::constants::computed(rows, rows, |out| {
            out.copy_from_slice(entries);
            symmetric::symmetrise(out, rows);
        }),
    })
}
