//! Complex Hermitian matrices, held as real ones.
//!
//! The real part of H is symmetric and its imaginary part is skew, so their sum holds both, and has the same norm.

use sgp::Error;
use sgp::nalgebra::Complex;
use sgp::prelude::*;

/// Positive semidefinite Hermitian matrices, each held as its real part plus its imaginary part.
#[derive(Debug, Clone, Projector)]
#[projector(exact = Self::clip, check = Self::fits)]
#[non_exhaustive]
pub struct HermitianPsd;

impl HermitianPsd {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        let misfit =
            || Error::Shape(format!("`hermitian-psd` holds square matrices, but the points are {shape}"));
        (shape.rows == shape.columns).then_some(()).ok_or_else(misfit)
    }

    fn clip(&self, mut z: PointMut) {
        let (n, unit) = (z.nrows(), z.amax());
        if unit == 0.0 || !z.iter().all(|entry| entry.is_finite()) {
            return;
        }
        let eigen = unpacked(z.as_view()).unscale(unit).symmetric_eigen();
        let mut factor = DMatrix::<Complex<f64>>::zeros(n, 0);
        for (value, vector) in
            eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).filter(|(value, _)| **value > 0.0)
        {
            factor.extend([vector.scale(value.sqrt())]);
        }
        z.copy_from(&(&factor * factor.adjoint()).map(|entry| unit * (entry.re + entry.im)));
    }
}

/// The Hermitian matrix that a real one holds.
pub(crate) fn unpacked(packed: Point) -> DMatrix<Complex<f64>> {
    let entry = |i, j| {
        Complex::new(0.5 * packed[(i, j)] + 0.5 * packed[(j, i)], 0.5 * packed[(i, j)] - 0.5 * packed[(j, i)])
    };
    DMatrix::from_fn(packed.nrows(), packed.ncols(), entry)
}
