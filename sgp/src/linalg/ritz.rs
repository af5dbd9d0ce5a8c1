//! The best approximations to eigenpairs that a subspace holds.

use faer::{Mat, MatRef};

use super::dense::{self, times};
use super::sweep::safe_norm;

/// Ritz pairs of a symmetric matrix, from the largest down.
pub(super) struct Pairs {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
    /// The matrix times `vectors`.
    pub images: Mat<f64>,
    /// How far each image may be off, beyond the rounding of double precision.
    pub errors: Vec<f64>,
    /// A bound on the norm of `Z v - λ v` for each pair.
    pub residuals: Vec<f64>,
}

impl Pairs {
    pub fn none(n: usize) -> Self {
        let ([vectors, images], [values, errors, residuals]) =
            ([(); 2].map(|()| Mat::zeros(n, 0)), Default::default());
        Self { values, vectors, images, errors, residuals }
    }

    /// Takes the pairs in the span of an orthonormal basis with these images. None if they are not finite.
    pub fn extract(&mut self, basis: MatRef<f64>, images: MatRef<f64>) -> Option<()> {
        let small = dense::eigen(compressed(basis, images).as_ref())?;
        self.combine([basis, images], small.vectors.as_ref(), &small.values, &[]);
        Some(())
    }

    /// The same from images with these errors, and a basis that need only be nearly orthonormal. None if it is not.
    pub fn extract_roughly(&mut self, basis: MatRef<f64>, images: MatRef<f64>, errors: &[f64]) -> Option<()> {
        let turn = dense::straightening(basis)?;
        let small = dense::eigen((turn.transpose() * compressed(basis, images) * &turn).as_ref())?;
        self.combine([basis, images], (turn * small.vectors).as_ref(), &small.values, errors);
        Some(())
    }

    fn combine(
        &mut self,
        [basis, images]: [MatRef<f64>; 2],
        shares: MatRef<f64>,
        values: &[f64],
        errors: &[f64],
    ) {
        times(&mut self.vectors, basis, shares);
        times(&mut self.images, images, shares);
        self.adopt(values);
        for (j, shares) in shares.col_iter().enumerate() {
            self.errors[j] = shares.iter().zip(errors).map(|(share, error)| share.abs() * error).sum();
            self.residuals[j] += self.errors[j];
        }
    }

    /// Takes the values of new vectors and images.
    pub fn adopt(&mut self, values: &[f64]) {
        let residual = |(j, &value): (usize, &f64)| {
            safe_norm([self.images.col_as_slice(j), self.vectors.col_as_slice(j)], move |[zv, v]| {
                zv - value * v
            })
        };
        self.residuals = values.iter().enumerate().map(residual).collect();
        (self.values, self.errors) = (values.to_vec(), vec![0.0; values.len()]);
    }

    /// Takes the whole spectrum, which needs no images.
    pub fn complete(&mut self, matrix: MatRef<f64>) -> Option<()> {
        dense::Eigen { values: self.values, vectors: self.vectors } = dense::eigen(matrix)?;
        [self.errors, self.residuals] = [(); 2].map(|()| vec![0.0; matrix.nrows()]);
        Some(())
    }
}

fn compressed(basis: MatRef<f64>, images: MatRef<f64>) -> Mat<f64> {
    let mut compressed = Mat::new();
    times(&mut compressed, basis.transpose(), images);
    compressed
}
