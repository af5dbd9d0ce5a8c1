//! Slices as matrices, and the columns of matrices as slices.

use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use crate::linalg::threads;

pub(crate) fn view(entries: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(entries, rows, entries.len() / rows)
}

pub(crate) fn view_mut(entries: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = entries.len() / rows;
    MatMut::from_column_major_slice_mut(entries, rows, columns)
}

/// A column of a matrix.
///
/// # Panics
///
/// If the row stride is not 1. Code that may be given a transpose must test the stride first.
#[inline(always)]
#[track_caller]
pub(crate) fn column<T>(matrix: MatRef<'_, T>, j: usize) -> &[T] {
    matrix.col(j).try_as_col_major().expect(NOT_CONTIGUOUS).as_slice()
}

/// [`column()`], for writing.
#[inline(always)]
#[track_caller]
pub(crate) fn column_mut<T>(matrix: MatMut<'_, T>, j: usize) -> &mut [T] {
    matrix.col_mut(j).try_as_col_major_mut().expect(NOT_CONTIGUOUS).as_slice_mut()
}

const NOT_CONTIGUOUS: &str = "this kernel needs a matrix with contiguous columns";

/// Visits each column of a matrix with this many rows, with its number. Threads share a large one.
pub(crate) fn for_columns<T: Send>(matrix: &mut [T], rows: usize, visit: impl Fn(usize, &mut [T]) + Sync) {
    if matrix.len() < threads::SHARED_PASS {
        return matrix.chunks_exact_mut(rows).enumerate().for_each(|(j, column)| visit(j, column));
    }
    share_columns(matrix, rows, &visit);
}

fn share_columns<T: Send>(matrix: &mut [T], rows: usize, visit: &(dyn Fn(usize, &mut [T]) + Sync)) {
    let least = threads::SHARED_PASS.div_ceil(2 * rows);
    matrix
        .par_chunks_exact_mut(rows)
        .enumerate()
        .with_min_len(least)
        .for_each(|(j, column)| visit(j, column));
}

/// Gives a matrix a new shape and new entries in its old memory. Fresh memory costs a fault for every page.
pub(crate) fn refill<T: Default>(
    matrix: &mut Mat<T>,
    (rows, columns): (usize, usize),
    mut entry: impl FnMut(usize, usize) -> T,
) {
    matrix.resize_with(rows, columns, |_, _| T::default());
    for j in 0..columns {
        matrix.col_as_slice_mut(j).iter_mut().enumerate().for_each(|(i, slot)| *slot = entry(i, j));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "contiguous columns"]
    fn a_column_of_a_transpose_is_refused() {
        column(view(&[1.0, 2.0, 3.0, 4.0], 2).transpose(), 0);
    }
}
