//! Dense factorisations.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::linalg::{householder, qr};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};

pub(crate) use super::cholesky::{cholesky, semidefinite_factor};
use super::spectrum;
pub(crate) use super::spectrum::{Eigen, Svd, eigen, svd};
use crate::linalg::random::Random;
pub(crate) use crate::linalg::storage::columns::refill;
use crate::linalg::vector::sweep;
use crate::linalg::{EPSILON, product, threads};

/// Whether every eigenvalue of `sign` times a symmetric matrix exceeds a level.
pub(crate) fn exceeds(matrix: MatRef<f64>, sign: f64, level: f64, scratch: &mut Vec<f64>) -> bool {
    let n = matrix.nrows();
    // Most matrices that fail do so in a corner already.
    if n > 512 && !exceeds(matrix.submatrix(0, 0, n / 4, n / 4), sign, level, &mut Vec::new()) {
        return false;
    }
    crate::memory::fit(scratch, n * n);
    product::for_columns(scratch, n, |j, shifted| {
        sweep::update(&mut shifted[j..], [&product::column(matrix, j)[j..]], move |_, [entry]| sign * entry);
        shifted[j] -= level;
    });
    cholesky(product::view_mut(scratch, n))
}

/// Solves `L Lᵀ x = b` in place.
pub(crate) fn cholesky_solve(factor: MatRef<f64>, b: &mut [f64]) {
    // With one vector, a blocked solver gains nothing, and on a small matrix it loses much.
    for j in 0..b.len() {
        let (column, (done, rest)) = (&product::column(factor, j)[j..], b.split_at_mut(j + 1));
        done[j] /= column[0];
        sweep::add_scaled(rest, -done[j], &column[1..]);
    }
    for j in (0..b.len()).rev() {
        let column = &product::column(factor, j)[j..];
        b[j] = (b[j] - sweep::dot(&column[1..], &b[j + 1..])) / column[0];
    }
}

/// Overwrites a tall matrix with R and the reflections of its QR factorisation. Returns their blocks, and scratch space.
fn reflect(tall: MatMut<f64>) -> (Mat<f64>, MemBuffer, Par) {
    let (rows, columns) = tall.shape();
    let block = qr::no_pivoting::factor::recommended_block_size::<f64>(rows, columns);
    let par = threads::for_products(rows * columns * columns / 8);
    let mut memory = MemBuffer::new(
        qr::no_pivoting::factor::qr_in_place_scratch::<f64>(rows, columns, block, par, Default::default())
            .or(householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
                rows, block, columns,
            )),
    );
    let mut factors = Mat::zeros(block, columns);
    qr::no_pivoting::factor::qr_in_place(
        tall,
        factors.as_mut(),
        par,
        MemStack::new(&mut memory),
        Default::default(),
    );
    (factors, memory, par)
}

/// The square R with RᵀR = AᵀA, column by column. `tall` is spent.
pub(crate) fn triangular_factor(mut tall: MatMut<f64>) -> Vec<f64> {
    reflect(tall.as_mut());
    let n = tall.ncols();
    (0..n * n).map(|k| if k % n <= k / n { tall[(k % n, k / n)] } else { 0.0 }).collect()
}

/// Writes orthonormal columns whose span holds those of `tall`, even if they are dependent. `tall` is spent.
pub(crate) fn orthonormalise(tall: &mut Mat<f64>, basis: &mut Mat<f64>) {
    // Reflections are several times slower than a second round.
    for _ in 0..2 {
        let Some(Straightening { turn, is_final }) = Straightening::of(tall.as_ref()) else { break };
        times(basis, tall.as_ref(), turn.as_ref());
        if is_final {
            return;
        }
        std::mem::swap(tall, basis);
    }
    let ((rows, columns), (factors, mut memory, par)) = (tall.shape(), reflect(tall.as_mut()));
    let stack = MemStack::new(&mut memory);
    refill(basis, (rows, columns), |i, j| f64::from(i == j));
    householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
        tall.as_ref(),
        factors.as_ref(),
        Conj::No,
        basis.as_mut(),
        par,
        stack,
    );
}

/// The singular values of a matrix with entries of at most 1, from the largest down.
pub(crate) fn singular_values(matrix: MatRef<f64>) -> Option<Vec<f64>> {
    few_singular_values(matrix).or_else(|| spectrum::singular_values(matrix))
}

/// The same, if its rank is low but for rounding. They come from its coordinates in a basis of its range.
pub(crate) fn few_singular_values(matrix: MatRef<f64>) -> Option<Vec<f64>> {
    /// The order is this many times the width of the basis, so that a try costs little beside the whole spectrum.
    const NARROWER: usize = 10;
    let ((m, n), mut random) = (matrix.shape(), Random::new(0, "range"));
    let (order, [mut sample, mut basis, mut inside]) = (m.min(n), [(); 3].map(|()| Mat::new()));
    let width = Some(order / NARROWER).filter(|width| *width >= 4)?;
    times(&mut sample, matrix, Mat::from_fn(n, width, |_, _| random.uniform(-1.0, 1.0)).as_ref());
    orthonormalise(&mut sample, &mut basis);
    times(&mut inside, basis.transpose(), matrix);
    let mut outside = matrix.to_owned();
    product::gemm(outside.as_mut(), Accum::Add, -1.0, basis.as_ref(), inside.as_ref());
    let is_all = outside.norm_l2() <= 4.0 * EPSILON * (order as f64).sqrt() * inside.norm_l2();
    let mut values = is_all.then(|| spectrum::singular_values(inside.as_ref()))??;
    values.resize(order, 0.0);
    Some(values)
}

/// What makes some columns orthonormal, by the Cholesky factor of their Gram matrix.
pub(crate) struct Straightening {
    /// An upper triangle to multiply them by.
    pub turn: Mat<f64>,
    /// Whether that leaves only rounding. It grows with the square of their condition number.
    pub is_final: bool,
}

impl Straightening {
    /// None if the columns are nearly dependent.
    pub fn of(tall: MatRef<f64>) -> Option<Self> {
        let (count, mut gram) = (tall.ncols(), Mat::new());
        times(&mut gram, tall.transpose(), tall);
        let (squares, mut turn) = (gram.diagonal().column_vector().to_owned(), Mat::identity(count, count));
        if !squares.iter().all(|square| (1e-200..1e200).contains(square)) || !cholesky(gram.as_mut()) {
            return None;
        }
        solve_lower_triangular_in_place(gram.as_ref(), turn.as_mut().transpose_mut(), Par::Seq);
        // How much longer each column is than its part outside the span of the others, squared.
        let inflation = |i: usize| squares[i] * turn.row(i).squared_norm_l2();
        let excess: f64 = (0..count).map(|i| inflation(i) - 1.0).sum();
        (excess < 1e7).then(|| Self { turn, is_final: excess < 8.0 })
    }
}

/// Makes a matrix the product of two others, in its old memory.
pub(crate) fn times(out: &mut Mat<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    out.resize_with(left.nrows(), right.ncols(), |_, _| 0.0);
    product::gemm(out.as_mut(), Accum::Replace, 1.0, left, right);
}

/// Each column of `vectors` times the square root of its weight: a factor F with F Fᵀ = V diag(w) Vᵀ.
pub(crate) fn weighted_factor(vectors: MatRef<f64>, weights: &[f64]) -> Mat<f64> {
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    Mat::from_fn(vectors.nrows(), roots.len(), |i, j| vectors[(i, j)] * roots[j])
}

/// About the least eigenvalue of a positive semidefinite matrix that is scaled to a unit diagonal. Zero rows do not count.
pub(crate) fn flatness(matrix: MatRef<f64>) -> f64 {
    let n = matrix.nrows();
    let scales: Vec<f64> =
        (0..n).map(|i| if matrix[(i, i)] > 0.0 { matrix[(i, i)].sqrt().recip() } else { 0.0 }).collect();
    let mut factor = crate::memory::touched_zeros(n * n);
    for (j, (column, &own)) in factor.chunks_exact_mut(n).zip(&scales).enumerate() {
        let inputs = [&product::column(matrix, j)[j..], &scales[j..]];
        sweep::update(&mut column[j..], inputs, move |_, [entry, scale]| entry * scale * own);
        column[j] = 1.0;
    }
    if !cholesky(product::view_mut(&mut factor, n)) {
        return 0.0;
    }
    least_by_factor(product::view(&factor, n))
}

/// About the least eigenvalue of L Lᵀ, by inverse iteration from a start with no pattern.
pub(crate) fn least_by_factor(factor: MatRef<f64>) -> f64 {
    let mut vector: Vec<f64> =
        (1..=factor.nrows()).map(|k| (k as f64 * 0.754_877_666).fract() - 0.4).collect();
    for _ in 0..4 {
        let length = sweep::norm(&vector);
        sweep::update(&mut vector, [], move |entry, []| entry / length);
        cholesky_solve(factor, &mut vector);
    }
    sweep::norm(&vector).recip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn singular_values_are_right_at_any_rank_and_beside_a_faint_rest() {
        let mut random = Random::new(1, "values");
        let mut orthonormal = |rows| {
            let mut basis = Mat::new();
            orthonormalise(&mut Mat::from_fn(rows, 60, |_, _| random.normal(0.0, 1.0)), &mut basis);
            basis
        };
        let (left, right) = (orthonormal(90), orthonormal(60));
        for (rank, rest) in [(0, 0.0), (2, 0.0), (6, 0.0), (7, 0.0), (60, 0.0), (2, 1e-12)] {
            let truth: Vec<f64> = (0..60).map(|j| if j < rank { 0.9_f64.powi(j) } else { rest }).collect();
            let matrix = Mat::from_fn(90, 60, |i, j| left[(i, j)] * truth[j]) * right.transpose();
            assert!(rank == 6 || few_singular_values(matrix.as_ref()).is_some() == (rank < 6 && rest == 0.0));
            for values in [matrix.as_ref(), matrix.transpose()].map(|own| singular_values(own).unwrap()) {
                assert_eq!(values.len(), 60);
                assert!(sweep::max_difference(&values, &truth) < 1e-14, "rank {rank} beside {rest}");
            }
        }
    }

    #[test]
    fn a_basis_is_orthonormal_and_holds_the_columns_however_dependent_they_are() {
        let mut random = Random::new(1, "basis");
        for spread in [10.0, 0.3, 1e-2, 1e-3, 1e-5, 1e-9, 0.0] {
            let entry = |i: usize, j: usize| {
                ((i as f64).cos() + spread * random.normal(0.0, 1.0)) * 1e3_f64.powi(j as i32)
            };
            let (columns, mut basis) = (Mat::from_fn(200, 6, entry), Mat::new());
            orthonormalise(&mut columns.clone(), &mut basis);
            assert!((basis.transpose() * &basis - Mat::<f64>::identity(6, 6)).norm_max() < 1e-14, "{spread}");
            let outside = &columns - &basis * (basis.transpose() * &columns);
            assert!((0..6).all(|j| outside.col(j).norm_l2() < 1e-12 * columns.col(j).norm_l2()), "{spread}");
        }
    }
}
