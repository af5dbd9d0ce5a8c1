//! The derivative of the projection: that of A₊, restricted so that the pinned entries stay.

use crate::parts::{Derivative, Norm};
use crate::projection::jacobian;
use crate::sets::spectral::{Spectrum, by_eigenvalues};

/// From the n×n matrix A, and the places of the pinned entries on and below the diagonal.
pub(super) fn with_pins(matrix: &[f64], n: usize, pins: Vec<usize>) -> Option<Derivative> {
    let cone = by_eigenvalues(Spectrum::between(0.0, f64::INFINITY), matrix, n)?;
    // The cone's operator reads and writes symmetric matrices, so one entry stands for its mirror image too.
    let rows = pins.iter().map(|&k| vec![(k, 1.0)]).collect();
    let mut apply = jacobian::with_rows(jacobian::operator(cone, Norm::Euclidean), rows, Vec::new(), n * n);
    Some(Derivative::new(move |h| {
        apply(h);
        for &k in &pins {
            (h[k], h[k / n + k % n * n]) = (0.0, 0.0);
        }
    }))
}
