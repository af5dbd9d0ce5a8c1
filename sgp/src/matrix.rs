//! Fast linear algebra for the Rust blocks of a problem. nalgebra's own is several times slower on large matrices.

use std::sync::atomic::{AtomicBool, Ordering};

use faer::Side;
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::linalg::eigen::ceiling::{Ceiling, LEAST_ORDER, Subject};
use crate::linalg::eigen::lanczos;
use crate::linalg::product::{Onto, Operand, Scratch, multiply, pairwise, view, view_mut};
use crate::linalg::vector::elementary;
use crate::linalg::{dense, sweep, symmetric, zeros};
use crate::memory::can_allocate;
use crate::{Array, Error};

/// From this order on, Lanczos steps are tried before a whole decomposition.
const LARGE: usize = 1000;

/// The matrix over its largest entry, so that nothing overflows, and that entry. None if it is empty or not finite.
fn normalised(matrix: &DMatrix<f64>) -> Option<(DMatrix<f64>, f64)> {
    let unit = sweep::largest(matrix.as_slice());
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
    if matrix.is_square()
        && n >= LARGE
        && let Some(least) = lanczos::least(view(matrix.as_slice(), n), 300, 1e-10)
    {
        return least;
    }
    let Some((scaled, unit)) = normalised(matrix).filter(|_| matrix.is_square()) else { return f64::NAN };
    view(scaled.as_slice(), n)
        .self_adjoint_eigenvalues(Side::Lower)
        .map_or(f64::NAN, |values| unit * values[0])
}

/// Whether a symmetric matrix has every eigenvalue above a level. It costs a Cholesky factorisation,
/// in single precision if that leaves no doubt.
pub fn eigenvalues_exceed(matrix: &DMatrix<f64>, level: f64) -> bool {
    let n = matrix.nrows();
    if !matrix.is_square() || n == 0 {
        return matrix.is_square();
    }
    let (whole, size) = (view(matrix.as_slice(), n), sweep::norm(matrix.as_slice()));
    let negated = Subject { whole, part: None, unit: -size };
    (n >= LEAST_ORDER && size.is_normal() && Ceiling::default().is_below(negated, -level / size, 1.0))
        || dense::exceeds(whole, 1.0, level, &mut Vec::new())
}

/// The singular values, from the largest down. There are none if the matrix is not finite.
pub fn singular_values(matrix: &DMatrix<f64>) -> Vec<f64> {
    let Some((scaled, unit)) = normalised(matrix) else { return Vec::new() };
    let values = dense::singular_values(view(scaled.as_slice(), matrix.nrows())).unwrap_or_default();
    values.into_iter().map(|value| unit * value).collect()
}

/// ABᵀ, the inner product of each row of A with each row of B. Either may be sparse.
pub fn row_products(a: &Array, b: &Array) -> Result<DMatrix<f64>, Error> {
    let ((m, inner), (n, other)) = (a.shape(), b.shape());
    if inner != other {
        return Err(Error::Shape(format!("rows of {inner} entries cannot be multiplied by rows of {other}")));
    }
    let mut out = allocated(m, n)?;
    if m * n * inner > 0 {
        multiply(&mut out, Onto::Zero, 1.0, fastest(a), fastest(b).t(), &mut Scratch::default());
    }
    Ok(DMatrix::from_vec(m, n, out))
}

/// A symmetric function of the inner product of each pair of rows, such as a kernel matrix.
///
/// `finish(products, first, j)` gets the products of row `j` with the rows from `first` on, and replaces them
/// by their function. It sees one triangle, piece by piece, on all threads.
///
/// ```
/// use sgp::prelude::*;
///
/// let points = Array::from([1.0, 2.0]);
/// let squares = sgp::matrix::pairwise(&points, |products, _, _| products.iter_mut().for_each(|p| *p *= *p))?;
/// assert_eq!(squares.entries(), [1.0, 4.0, 4.0, 16.0]);
/// # Ok::<(), sgp::Error>(())
/// ```
pub fn pairwise(a: &Array, finish: impl Fn(&mut [f64], usize, usize) + Sync) -> Result<Array, Error> {
    let (n, inner) = a.shape();
    if n * inner > 0
        && let Operand::Dense(rows) = fastest(a)
    {
        // Checking each piece while it is in the cache spares a pass over memory.
        let (mut out, is_finite) = (allocated(n, n)?, AtomicBool::new(true));
        pairwise::fill(view_mut(&mut out, n), rows, &|products, first, j| {
            let is_piece_finite = sweep::vectorised(
                #[inline(always)]
                || {
                    finish(products, first, j);
                    products.iter().fold(true, |all, entry| all & (entry.abs() < f64::INFINITY))
                },
            );
            if !is_piece_finite {
                is_finite.store(false, Ordering::Relaxed);
            }
        });
        return Ok(Array::symmetric(n, out).known_finite(is_finite.into_inner()));
    }
    let mut products = row_products(a, a)?;
    let columns = products.as_mut_slice().par_chunks_exact_mut(n.max(1));
    columns.enumerate().for_each(|(j, column)| finish(&mut column[j..], j, j));
    symmetric::mirror_lower(products.as_mut_slice(), n);
    Ok(Array::symmetric(n, products.data.into()))
}

/// Replaces each entry by its exponential, with vector instructions.
pub fn exponentiate(entries: &mut [f64]) {
    sweep::update(entries, [], |entry, []| elementary::exp(entry));
}

fn allocated(rows: usize, columns: usize) -> Result<Vec<f64>, Error> {
    let bytes = 8.0 * rows as f64 * columns as f64;
    if can_allocate(bytes) { Ok(zeros(rows * columns)) } else { Err(Error::TooLarge { bytes }) }
}

/// A matrix with a fifth of its entries stored multiplies faster as a dense one, which is hardly larger.
fn fastest(array: &Array) -> Operand<'_> {
    let (rows, columns) = array.shape();
    let is_full = 5.0 * array.stored() as f64 >= rows as f64 * columns as f64;
    if is_full { Operand::dense(array.entries(), rows) } else { array.operand() }
}
