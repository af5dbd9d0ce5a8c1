//! A growing subspace, with a symmetric matrix's image of it.

use faer::{Accum, Mat, MatRef};

use crate::linalg::factor::dense::{self, Eigen};
use crate::linalg::product::{gemm, symmetric_product};

pub(super) struct Space {
    /// Orthonormal columns, and the matrix times them. The first `width` are in use.
    basis: Mat<f64>,
    images: Mat<f64>,
    /// The lower triangle of the matrix in that basis.
    compressed: Mat<f64>,
    width: usize,
}

impl Space {
    /// The span of some orthonormal vectors whose images are known, with room for `most` in all.
    pub fn new(vectors: MatRef<f64>, images: MatRef<f64>, most: usize) -> Self {
        let (n, width) = vectors.shape();
        let mut space = Self {
            basis: Mat::zeros(n, most),
            images: Mat::zeros(n, most),
            compressed: Mat::zeros(most, most),
            width: 0,
        };
        space.basis.subcols_mut(0, width).copy_from(vectors);
        space.images.subcols_mut(0, width).copy_from(images);
        space.admit(width);
        space
    }

    /// The number of vectors that still fit.
    pub fn room(&self) -> usize {
        self.basis.ncols() - self.width
    }

    fn admit(&mut self, count: usize) {
        let (old, new) = (self.width, self.width + count);
        let (images, basis) = (self.images.subcols(old, count), self.basis.subcols(0, new));
        gemm(
            self.compressed.submatrix_mut(old, 0, count, new),
            Accum::Replace,
            1.0,
            images.transpose(),
            basis,
        );
        self.width = new;
    }

    /// Adds the span of a block.
    pub fn extend(&mut self, matrix: MatRef<f64>, mut block: Mat<f64>) {
        let (known, count) = (self.basis.subcols(0, self.width), block.ncols());
        let (mut shares, mut fresh) = (Mat::zeros(self.width, count), Mat::new());
        // Where the space is nearly invariant, a round leaves only rounding, which is not orthogonal to it.
        for round in 0..3 {
            gemm(shares.as_mut(), Accum::Replace, 1.0, known.transpose(), block.as_ref());
            gemm(block.as_mut(), Accum::Add, -1.0, known, shares.as_ref());
            if round > 0 && shares.norm_l2() < 1e-8 {
                break;
            }
            dense::orthonormalise(&mut block, &mut fresh);
            std::mem::swap(&mut block, &mut fresh);
        }
        self.basis.subcols_mut(self.width, count).copy_from(&block);
        symmetric_product::write_block(self.images.subcols_mut(self.width, count), matrix, block.as_ref());
        self.admit(count);
    }

    /// The Ritz values, with the coordinates of their vectors. None if the matrix is not finite.
    pub fn ritz(&self) -> Option<Eigen> {
        dense::eigen(self.compressed.submatrix(0, 0, self.width, self.width))
    }

    /// The vectors with these coordinates, and their images.
    pub fn vectors(&self, coordinates: MatRef<f64>) -> [Mat<f64>; 2] {
        [&self.basis, &self.images].map(|all| {
            let mut out = Mat::zeros(all.nrows(), coordinates.ncols());
            gemm(out.as_mut(), Accum::Replace, 1.0, all.subcols(0, self.width), coordinates);
            out
        })
    }
}
