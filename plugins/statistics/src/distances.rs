//! Squared distances from the differences of the features, which cancel nothing.

use std::cmp::Ordering;

use sgp::nalgebra_sparse::CscMatrix;
use sgp::prelude::*;

/// Samples as columns, so that each lies in one piece.
enum Columns {
    Dense(DMatrix<f64>),
    Sparse(CscMatrix<f64>),
}

/// The distances between two groups of samples with the same features.
pub(crate) struct Distances([Columns; 2]);

impl Distances {
    pub fn new(left: &Array, right: &Array) -> Self {
        let is_sparse = left.sparse().is_some() || right.sparse().is_some();
        Self([left, right].map(|samples| match samples.sparse() {
            Some(sparse) => Columns::Sparse(sparse.transpose()),
            None if is_sparse => Columns::Sparse(CscMatrix::from(samples.dense()).transpose()),
            None => Columns::Dense(samples.dense().transpose()),
        }))
    }

    /// ‖u − v‖², for sample `i` on the left and sample `j` on the right.
    pub fn squared(&self, i: usize, j: usize) -> f64 {
        match &self.0 {
            [Columns::Dense(left), Columns::Dense(right)] => {
                let (u, v) = (left.column(i), right.column(j));
                u.as_slice().iter().zip(v.as_slice()).map(|(u, v)| (u - v) * (u - v)).sum()
            }
            [Columns::Sparse(left), Columns::Sparse(right)] => {
                let (u, v) = (left.col(i), right.col(j));
                merged((u.row_indices(), u.values()), (v.row_indices(), v.values()))
            }
            _ => unreachable!("`new` stores both sides alike"),
        }
    }
}

/// The squared distance between two sparse vectors, each as its sorted places and its values.
fn merged((u_places, u): (&[usize], &[f64]), (v_places, v): (&[usize], &[f64])) -> f64 {
    let (mut a, mut b, mut sum) = (0, 0, 0.0);
    while a < u.len() && b < v.len() {
        let difference;
        (difference, a, b) = match u_places[a].cmp(&v_places[b]) {
            Ordering::Less => (u[a], a + 1, b),
            Ordering::Greater => (v[b], a, b + 1),
            Ordering::Equal => (u[a] - v[b], a + 1, b + 1),
        };
        sum += difference * difference;
    }
    sum + u[a..].iter().chain(&v[b..]).map(|rest| rest * rest).sum::<f64>()
}
