//! The best approximations to eigenpairs that a subspace holds.

use faer::{Mat, MatRef};

use crate::linalg::factor::dense::{self, times};
use crate::linalg::threads;
use crate::linalg::vector::sweep::safe_norm;

/// Ritz pairs of a symmetric matrix, from the largest down.
pub(super) struct Pairs {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
    /// The matrix times `vectors`.
    pub images: Mat<f64>,
    /// The norm of `Z v - λ v` for each pair.
    pub residuals: Vec<f64>,
}

impl Pairs {
    pub fn none(n: usize) -> Self {
        let [vectors, images] = [(); 2].map(|()| Mat::zeros(n, 0));
        Self { values: Vec::new(), vectors, images, residuals: Vec::new() }
    }

    /// Takes the pairs in the span of a basis with these images. None if they are not finite.
    ///
    /// The basis is orthonormal, or becomes so with the `turn`.
    pub fn extract(&mut self, [basis, images]: [MatRef<f64>; 2], turn: Option<&Mat<f64>>) -> Option<()> {
        let mut compressed = Mat::new();
        times(&mut compressed, basis.transpose(), images);
        let compressed = turn.map(|turn| turn.transpose() * &compressed * turn).unwrap_or(compressed);
        let dense::Eigen { values, vectors } = dense::eigen(compressed.as_ref())?;
        let shares = turn.map(|turn| turn * &vectors).unwrap_or(vectors);
        threads::join(
            4 * basis.nrows() * basis.ncols(),
            || times(&mut self.vectors, basis, shares.as_ref()),
            || times(&mut self.images, images, shares.as_ref()),
        );
        self.adopt(&values);
        Some(())
    }

    /// Takes the values of new vectors and images.
    pub fn adopt(&mut self, values: &[f64]) {
        let residual = |(j, &value): (usize, &f64)| {
            safe_norm([self.images.col_as_slice(j), self.vectors.col_as_slice(j)], move |[zv, v]| {
                zv - value * v
            })
        };
        self.residuals = values.iter().enumerate().map(residual).collect();
        self.values = values.to_vec();
    }

    /// Takes the whole spectrum, which needs no images.
    pub fn complete(&mut self, matrix: MatRef<f64>) -> Option<()> {
        dense::Eigen { values: self.values, vectors: self.vectors } = dense::eigen(matrix)?;
        self.residuals = vec![0.0; matrix.nrows()];
        Some(())
    }
}
