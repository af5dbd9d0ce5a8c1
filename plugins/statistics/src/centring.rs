//! Features about their means, so that a large offset costs no digits.

use sgp::Error;
use sgp::nalgebra_sparse::CooMatrix;
use sgp::prelude::*;

/// The mean of each feature. A sparse one with any gap gets 0, since centring would fill it.
pub(crate) fn centre_of(features: &Array) -> DVector<f64> {
    match features.sparse() {
        Some(sparse) => {
            let mean = |values: &[f64]| {
                if values.len() == sparse.nrows() {
                    values.iter().sum::<f64>() / values.len() as f64
                } else {
                    0.0
                }
            };
            DVector::from_iterator(sparse.ncols(), sparse.col_iter().map(|column| mean(column.values())))
        }
        None => {
            features.dense().tr_mul(&DVector::repeat(features.shape().0, 1.0)) / features.shape().0 as f64
        }
    }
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
