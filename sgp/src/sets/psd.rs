use faer::Mat;

use super::support::{check_order, check_square};
use crate::linalg::{dense, product, zeros};
use crate::parts::Shape;
use crate::{Error, Point, PointMut, Projector};

/// Symmetric matrices whose eigenvalues lie in a range.
#[derive(Debug, Clone, Projector)]
#[projector(exact = Self::clip_spectrum, check = Self::fits)]
pub struct Psd {
    /// The least eigenvalue.
    #[param(default = 0.0)]
    min_eigenvalue: f64,
    /// The greatest eigenvalue.
    #[param(default = f64::INFINITY)]
    max_eigenvalue: f64,
}

impl Psd {
    fn fits(&self, shape: Shape) -> Result<(), Error> {
        check_square("psd", shape)?;
        check_order(("min_eigenvalue", self.min_eigenvalue), ("max_eigenvalue", self.max_eigenvalue))
    }

    fn clip_spectrum(&self, mut z: PointMut) {
        let n = z.nrows();
        let symmetric = Mat::from_fn(n, n, |i, j| 0.5 * z[(i, j)] + 0.5 * z[(j, i)]);
        let Some(eigen) = dense::eigen(symmetric.as_ref()) else { return z.fill(f64::NAN) };
        let clipped: Vec<f64> =
            eigen.values.iter().map(|v| v.clamp(self.min_eigenvalue, self.max_eigenvalue)).collect();
        if clipped == eigen.values {
            return z.iter_mut().enumerate().for_each(|(k, entry)| *entry = symmetric[(k % n, k / n)]);
        }
        // As the lowest eigenvalue times I plus a square, the answer cannot round to below that eigenvalue.
        let lowest = clipped[n - 1];
        let excesses: Vec<f64> =
            clipped.iter().map(|value| value - lowest).take_while(|excess| *excess > 0.0).collect();
        let mut square = zeros(n * n);
        product::outer_square(
            &mut square,
            1.0,
            dense::weighted_factor(eigen.vectors.as_ref(), &excesses).as_ref(),
        );
        z.copy_from(&Point::from_slice(&square, n, n));
        (0..n).for_each(|i| z[(i, i)] += lowest);
    }
}
