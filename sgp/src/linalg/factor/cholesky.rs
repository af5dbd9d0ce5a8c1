//! The Cholesky factorisation, which threads share by panels of columns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::traits::RealField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::linalg::product::panels::{LEAST_ORDER, WIDTH, all_panels, square_panel};
use crate::linalg::storage::columns::column;
use crate::linalg::vector::sweep;

/// Overwrites the lower triangle with its Cholesky factor. False if it is not positive definite.
pub(crate) fn cholesky<T: RealField>(matrix: MatMut<T>) -> bool {
    let room = llt::factor::cholesky_in_place_scratch::<T>(matrix.nrows(), Par::Seq, Default::default());
    cholesky_with(matrix, MemStack::new(&mut MemBuffer::new(room)))
}

/// [`cholesky`] in the caller's scratch space, which must hold one column.
pub(super) fn cholesky_with<T: RealField>(mut matrix: MatMut<T>, stack: &mut MemStack) -> bool {
    if matrix.nrows() < LEAST_ORDER {
        return llt::factor::cholesky_in_place(
            matrix,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_ok();
    }
    let mut is_definite = factor_panel(matrix.rb_mut().subcols_mut(0, WIDTH));
    while is_definite && matrix.ncols() > WIDTH {
        let (_, _, done, mut rest) = matrix.split_at_mut(WIDTH, WIDTH);
        // The next panel is factored while the later ones are still being updated.
        is_definite = all_panels(rest.rb_mut(), |first, mut panel| {
            square_panel(panel.rb_mut(), Accum::Add, -T::one(), done.as_ref().get(first.., ..), Par::Seq);
            first > 0 || factor_panel(panel)
        });
        matrix = rest;
    }
    is_definite
}

fn factor_panel<T: RealField>(panel: MatMut<T>) -> bool {
    let width = panel.ncols();
    let (mut corner, below) = panel.split_at_row_mut(width);
    let is_definite = cholesky(corner.rb_mut());
    if is_definite {
        let solve = |rows: MatMut<T>| {
            solve_lower_triangular_in_place(corner.as_ref(), rows.transpose_mut(), Par::Seq)
        };
        below.par_row_chunks_mut(2 * WIDTH).for_each(solve);
    }
    is_definite
}

/// An L with LLᵀ = `matrix`, which is positive semidefinite, but for pivots of at most `null`.
///
/// The column of each pivot has that pivot's place, so L is a triangle only after reordering. The others are 0.
pub(crate) fn semidefinite_factor(matrix: MatRef<f64>, null: f64) -> Mat<f64> {
    let n = matrix.nrows();
    let (mut factor, mut done) = (Mat::<f64>::zeros(n, n), Vec::<usize>::new());
    let mut left: Vec<f64> = matrix.diagonal().column_vector().iter().copied().collect();
    while let Some(pivot) = (0..n).filter(|&k| left[k] > null).max_by(|&i, &j| left[i].total_cmp(&left[j])) {
        let (mut own, root) = (column(matrix, pivot).to_vec(), left[pivot].sqrt());
        for &k in done.iter().filter(|&&k| factor[(pivot, k)] != 0.0) {
            sweep::add_scaled(&mut own, -factor[(pivot, k)], factor.col_as_slice(k));
        }
        done.iter().for_each(|&k| own[k] = 0.0);
        sweep::update(factor.col_as_slice_mut(pivot), [&own], move |_, [entry]| entry / root);
        sweep::update(&mut left, [factor.col_as_slice(pivot)], |left, [entry]| left - entry * entry);
        left[pivot] = 0.0;
        done.push(pivot);
    }
    factor
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::product::panels::square;

    #[test]
    fn a_semidefinite_factor_has_a_column_for_each_unit_of_rank() {
        for rank in [0, 1, 7, 20] {
            let mut random = crate::linalg::random::Random::new(1, "semidefinite");
            let thin = Mat::from_fn(20, rank, |_, _| random.normal(0.0, 0.2));
            let matrix = &thin * thin.transpose();
            let factor = semidefinite_factor(matrix.as_ref(), 1e-13);
            assert!((&factor * factor.transpose() - &matrix).norm_max() < 1e-14, "rank {rank}");
            assert_eq!(factor.col_iter().filter(|own| own.norm_max() > 0.0).count(), rank);
        }
    }

    /// The entries min(i, j) + 1 are the square of a triangle of ones, and no step on the way rounds.
    #[test]
    fn a_triangle_of_ones_is_squared_and_found_again() {
        for n in [5, LEAST_ORDER, LEAST_ORDER + 1, 5 * WIDTH + 7] {
            let (ones, mut matrix) = (Mat::from_fn(n, n, |i, j| f64::from(i >= j)), Mat::full(n, n, -7.0));
            square(matrix.as_mut(), Accum::Replace, 4.0, ones.as_ref());
            assert!(matrix == Mat::from_fn(n, n, |i, j| if i >= j { 4.0 * (j + 1) as f64 } else { -7.0 }));
            for k in [0, n / 2, n - 1] {
                let mut singular = Mat::from_fn(n, n, |i, j| matrix[(i, j)] as f32);
                singular[(k, k)] -= 4.0;
                assert!(!cholesky(singular.as_mut()), "pivot {k} of {n}");
            }
            assert!(cholesky(matrix.as_mut()));
            assert!((0..n).all(|j| (j..n).all(|i| matrix[(i, j)] == 2.0)), "order {n}");
        }
    }
}
