//! The inner products of a matrix's columns with one vector.
//!
//! A general product first copies the matrix into panels, which here would cost more than the arithmetic.

use std::array::from_fn;

use faer::MatRef;
use pulp::Simd;
use rayon::prelude::*;

use crate::linalg::storage::columns::column;
use crate::linalg::threads::SHARED_PASS;

/// Memory delivers most when this many columns are read at once.
const STREAMS: usize = 4;
/// The columns that a thread takes at once.
const STRIP: usize = 3 * STREAMS;

/// Adds `weight * matrixᵀ * vector` to `out`. The matrix's columns must be contiguous.
pub(crate) fn add(out: &mut [f64], weight: f64, matrix: MatRef<f64>, vector: &[f64]) {
    add_each(out, weight, |k| column(matrix, k), vector);
}

/// The same for only these columns, each of which adds to its own entry of `out`.
pub(crate) fn add_some(out: &mut [f64], weight: f64, matrix: MatRef<f64>, columns: &[usize], vector: &[f64]) {
    let mut products = vec![0.0; columns.len()];
    add_each(&mut products, weight, |k| column(matrix, columns[k]), vector);
    columns.iter().zip(products).for_each(|(&k, product)| out[k] += product);
}

fn add_each<'a>(out: &mut [f64], weight: f64, column: impl Fn(usize) -> &'a [f64] + Sync, vector: &[f64]) {
    let add_strip = |(strip, out)| {
        pulp::Arch::new().dispatch(Strip { out, weight, column: |k| column(strip * STRIP + k), vector });
    };
    if vector.len() * out.len() < 4 * SHARED_PASS {
        add_strip((0, out));
    } else {
        out.par_chunks_mut(STRIP).enumerate().for_each(add_strip);
    }
}

struct Strip<'a, C> {
    out: &'a mut [f64],
    weight: f64,
    column: C,
    vector: &'a [f64],
}

impl<'a, C: Fn(usize) -> &'a [f64]> pulp::WithSimd for Strip<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, weight, column, vector } = self;
        let (vector, tail) = S::as_simd_f64s(vector);
        for (first, out) in (0..).step_by(STREAMS).zip(out.chunks_mut(STREAMS)) {
            // Over the edge the last column is repeated. Cut to one length, they need no checks of bounds.
            let parts: [_; STREAMS] = from_fn(|k| S::as_simd_f64s(column(first + k.min(out.len() - 1))));
            let columns: [_; STREAMS] = from_fn(|k| &parts[k].0[..vector.len()]);
            let mut sums = [simd.splat_f64s(0.0); STREAMS];
            for (i, entries) in vector.iter().enumerate() {
                for (sum, column) in sums.iter_mut().zip(columns) {
                    *sum = simd.mul_add_e_f64s(column[i], *entries, *sum);
                }
            }
            for (out, (sum, (_, rest))) in out.iter_mut().zip(sums.into_iter().zip(parts)) {
                let rest: f64 = rest.iter().zip(tail).map(|(a, b)| a * b).sum();
                *out += weight * (simd.reduce_sum_f64s(sum) + rest);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::{Col, Mat};

    use super::*;

    #[test]
    fn agrees_with_the_general_product_over_every_edge() {
        for (rows, columns) in [(3, 1), (8, STREAMS), (2055, 131)] {
            // Whole numbers this small are multiplied and added exactly.
            let matrix = Mat::from_fn(rows, columns, |i, j| ((i * j + i) % 17) as f64);
            let vector: Vec<f64> = (0..rows).map(|i| (i % 13) as f64).collect();
            let mut out = vec![1.0; columns];
            add(&mut out, 2.0, matrix.as_ref(), &vector);
            let products = matrix.transpose() * Col::from_fn(rows, |i| vector[i]);
            assert!(out.into_iter().eq(products.iter().map(|product| 1.0 + 2.0 * product)));
            let (mut out, even) = (vec![0.0; columns], Vec::from_iter((0..columns).step_by(2)));
            add_some(&mut out, 1.0, matrix.as_ref(), &even, &vector);
            assert!((0..columns).all(|k| out[k] == if k % 2 == 0 { products[k] } else { 0.0 }));
        }
    }
}
