//! The Cholesky factorisation, which threads share by panels of columns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::traits::RealField;
use faer::{Accum, MatMut, Par};
use rayon::prelude::*;

use crate::linalg::product::panels::{LEAST_ORDER, WIDTH, all_panels, square_panel};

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

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::linalg::product::panels::square;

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
