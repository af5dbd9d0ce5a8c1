//! Fast linear algebra for the Rust blocks of a problem. nalgebra's own is several times slower on large matrices.

use faer::Side;
use nalgebra::DMatrix;

use crate::linalg::lanczos::Sketch;
use crate::linalg::product::{Onto, Operand, Scratch, multiply, view};
use crate::linalg::random::Random;
use crate::linalg::{can_allocate, dense, zeros};
use crate::{Array, Error};

/// From this order on, Lanczos steps are tried before a whole decomposition.
const LARGE: usize = 1000;

/// The matrix over its largest entry, so that nothing overflows, and that entry. None if it is empty or not finite.
fn normalised(matrix: &DMatrix<f64>) -> Option<(DMatrix<f64>, f64)> {
    let unit = crate::linalg::sweep::max_abs(matrix.as_slice().iter().copied());
    (unit.is_finite() && !matrix.is_empty()).then(|| (matrix / unit.max(f64::MIN_POSITIVE), unit))
}

/// The smallest eigenvalue of a symmetric matrix, to 1e-10 of the largest. NaN if it is not square or not finite.
///
/// ```
/// use sgp::prelude::*;
///
/// let matrix = DMatrix::from_row_slice(2, 2, &[1.0, 3.0, 3.0, 1.0]);
/// assert!((sgp::matrix::least_eigenvalue(&matrix) + 2.0).abs() < 1e-14);
/// ```
pub fn least_eigenvalue(matrix: &DMatrix<f64>) -> f64 {
    let n = matrix.nrows();
    if matrix.is_square() && n >= LARGE {
        let sketch = |steps| Sketch::new(view(matrix.as_slice(), n), steps, &mut Random::new(0, "least"));
        if let Some(least) = [12, 50, 250].into_iter().find_map(|steps| sketch(steps)?.least(1e-10)) {
            return least;
        }
    }
    let Some((scaled, unit)) = normalised(matrix).filter(|_| matrix.is_square()) else { return f64::NAN };
    view(scaled.as_slice(), n)
        .self_adjoint_eigenvalues(Side::Lower)
        .map_or(f64::NAN, |values| unit * values[0])
}

/// Whether a symmetric matrix has every eigenvalue above a level. It costs one Cholesky factorisation.
pub fn eigenvalues_exceed(matrix: &DMatrix<f64>, level: f64) -> bool {
    matrix.is_square()
        && (matrix.is_empty()
            || dense::exceeds(view(matrix.as_slice(), matrix.nrows()), 1.0, level, &mut Vec::new()))
}

/// The singular values, from the largest down. There are none if the matrix is not finite.
pub fn singular_values(matrix: &DMatrix<f64>) -> Vec<f64> {
    let Some((scaled, unit)) = normalised(matrix) else { return Vec::new() };
    let values = view(scaled.as_slice(), matrix.nrows()).singular_values().unwrap_or_default();
    values.into_iter().map(|value| unit * value).collect()
}

/// ABᵀ, the inner product of each row of A with each row of B. Either may be sparse.
pub fn row_products(a: &Array, b: &Array) -> Result<DMatrix<f64>, Error> {
    let ((m, inner), (n, other)) = (a.shape(), b.shape());
    if inner != other {
        return Err(Error::Shape(format!("rows of {inner} entries cannot be multiplied by rows of {other}")));
    }
    let bytes = 8.0 * m as f64 * n as f64;
    if !can_allocate(bytes) {
        return Err(Error::TooLarge { bytes });
    }
    let mut out = zeros(m * n);
    if m * n * inner > 0 {
        multiply(&mut out, Onto::Zero, 1.0, fastest(a), fastest(b).t(), &mut Scratch::default());
    }
    Ok(DMatrix::from_vec(m, n, out))
}

/// A matrix with a fifth of its entries stored multiplies faster as a dense one, which is hardly larger.
fn fastest(array: &Array) -> Operand<'_> {
    let (rows, columns) = array.shape();
    let is_full = 5.0 * array.stored() as f64 >= rows as f64 * columns as f64;
    if is_full { Operand::dense(array.entries(), rows) } else { array.operand() }
}
