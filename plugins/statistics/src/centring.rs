//! Features about a centre, so that a large offset costs no digits.

use sgp::Error;
use sgp::nalgebra_sparse::CooMatrix;
use sgp::prelude::*;

/// The mean of each feature. A sparse one with any gap gets 0, since centring would fill it.
pub(crate) fn centre_of(features: &Array) -> DVector<f64> {
    weighted_centre_of(features, &DVector::repeat(features.shape().0, 1.0))
}

/// The same, with a weight for each sample.
pub(crate) fn weighted_centre_of(features: &Array, weights: &DVector<f64>) -> DVector<f64> {
    let totals = match features.sparse() {
        Some(sparse) => {
            let total = |values: &[f64]| match values.len() == sparse.nrows() {
                true => values.iter().zip(weights).map(|(value, weight)| value * weight).sum(),
                false => 0.0,
            };
            DVector::from_iterator(sparse.ncols(), sparse.col_iter().map(|column| total(column.values())))
        }
        None => features.dense().tr_mul(weights),
    };
    totals / weights.sum()
}

/// A few samples from all over the table. Their median is near enough to that of all, at a fraction of the cost.
pub(crate) fn spread_rows(features: &Array) -> Array {
    const ENOUGH: usize = 63;
    let (rows, columns) = features.shape();
    let count = rows.min(ENOUGH);
    let picked: Vec<usize> = (0..count).map(|k| k * rows / count).collect();
    features.select(&picked, &(0..columns).collect::<Vec<_>>())
}

/// The median of each feature, which one wild cell cannot move. That of a mostly empty one is 0, so it stays sparse.
pub(crate) fn median_of(features: &Array) -> DVector<f64> {
    let (rows, columns) = features.shape();
    DVector::from_fn(columns, |j, _| {
        let mut values = match features.sparse() {
            Some(sparse) if 2 * sparse.col(j).nnz() <= rows => return 0.0,
            Some(sparse) => sparse.col(j).values().to_vec(),
            None => features.dense().column(j).as_slice().to_vec(),
        };
        values.resize(rows, 0.0);
        median(&mut values)
    })
}

pub(crate) fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// Features less a centre, with their labels.
pub(crate) fn centred(features: &Array, centre: &DVector<f64>) -> Result<Array, Error> {
    if centre.iter().all(|mean| *mean == 0.0) {
        return Ok(features.clone());
    }
    if let Some(sparse) = features.sparse() {
        let mut entries = CooMatrix::from(sparse);
        for (j, mean) in centre.iter().enumerate().filter(|(_, mean)| **mean != 0.0) {
            (0..sparse.nrows()).for_each(|i| entries.push(i, j, -mean));
        }
        return Array::from(entries).labelled(features.row_labels(), features.column_labels());
    }
    let mut dense = features.dense().clone();
    dense.column_iter_mut().zip(centre).for_each(|(mut column, mean)| column.add_scalar_mut(-mean));
    Array::from(dense).labelled(features.row_labels(), features.column_labels())
}
