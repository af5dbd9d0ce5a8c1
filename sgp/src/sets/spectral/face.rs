//! Spends what Definition 2 still allows on a step that lowers f within the answer's own face of the spectrahedron.
//!
//! The projection damps errors in the span of W = V S Vᵀ, but none in S, so those are the last to go. A change F in S
//! that keeps its trace adds only ‖F‖² to the gap, since Vᵀ(Z − W)V is a multiple of I.

use std::ops::Range;

use faer::{Mat, MatRef, Scale};

use super::anchor::Anchor;
use crate::linalg::dense;
use crate::parts::{Accuracy, Request};

/// α times the curvature that G shows. Outside this range other terms dominate f, and the step would mislead.
const CREDIBLE: Range<f64> = 0.25..4.0;
/// The step is tried at these shares of its length, until S stays positive definite.
const SHARES: [f64; 3] = [1.0, 0.5, 0.25];

/// An S that is better than the projection's.
pub(super) struct Core {
    /// C with S = C Cᵀ.
    pub root: Mat<f64>,
    /// How far S is from the projection's.
    pub distance: f64,
}

impl Core {
    /// From the Ritz vectors and the weights of a projection with this error.
    pub fn improved(
        (vectors, weights): (MatRef<f64>, &[f64]),
        error: f64,
        anchor: &Anchor,
        request: &Request,
    ) -> Option<Self> {
        let (Accuracy::Relative { zeta, .. }, Some(hessian)) = (request.accuracy, request.hessian) else {
            return None;
        };
        // The objective needs this product anyway, and one that has none should not pay for the way.
        let bent = (weights.len() > 1).then(|| hessian.times(vectors))??;
        let way = anchor.way_to((vectors, weights));
        // The exact projection makes a progress from U of at least the square of its distance.
        let room = (1.0 - zeta) * (way.length - error).max(0.0).powi(2) - error * error;
        let allowed = (room > 0.0).then(|| room.sqrt())?;
        let descent = descent([vectors, bent.as_ref(), way.images.as_ref()], request.step)?;
        let length = Some(descent.norm_l2()).filter(|length| length.is_normal())?;
        let distances = SHARES.map(|share| share * length.min(allowed));
        distances.into_iter().find_map(|distance| {
            Some(Self { root: root(weights, &descent * Scale(distance / length))?, distance })
        })
    }
}

/// The change in S that a gradient step from W would make, given V, GV and (W − U)V.
fn descent([vectors, bent, moved]: [MatRef<f64>; 3], step: f64) -> Option<Mat<f64>> {
    let rank = vectors.ncols();
    let curvature = (0..rank).map(|j| vectors.col(j).transpose() * bent.col(j)).sum::<f64>() / rank as f64;
    if !CREDIBLE.contains(&(curvature * step)) {
        return None;
    }
    // On the face, ∇f(U) is (U − W)/α plus a multiple of I. The Hessian carries that to W.
    let mut slopes = Mat::new();
    dense::times(&mut slopes, (bent - vectors * Scale(step.recip())).transpose(), moved);
    let level = slopes.diagonal().column_vector().sum() / rank as f64;
    let entry = |i, j| (f64::from(i == j) * level - 0.5 * (slopes[(i, j)] + slopes[(j, i)])) / curvature;
    Some(Mat::from_fn(rank, rank, entry))
}

/// The Cholesky factor of a change plus a diagonal, if their sum is positive definite.
fn root(diagonal: &[f64], mut change: Mat<f64>) -> Option<Mat<f64>> {
    diagonal.iter().enumerate().for_each(|(j, entry)| change[(j, j)] += entry);
    let lower = |factor: Mat<f64>| {
        Mat::from_fn(diagonal.len(), diagonal.len(), |i, j| if i >= j { factor[(i, j)] } else { 0.0 })
    };
    dense::cholesky(change.as_mut()).then(|| lower(change))
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::super::rank_p::RankP;
    use super::*;
    use crate::linalg::product::view;
    use crate::linalg::random::Random;
    use crate::parts::evaluator::LeftHessian;
    use crate::parts::{Deadline, Method, Projection, Shape};

    impl LeftHessian for DMatrix<f64> {
        fn times(&self, tall: MatRef<f64>) -> Option<Mat<f64>> {
            Some(view(self.as_slice(), self.nrows()) * tall)
        }
    }

    /// The projection by nalgebra's decomposition and a bisection.
    fn exact(z: &DMatrix<f64>) -> DMatrix<f64> {
        let mut eigen = z.clone().symmetric_eigen();
        let above = |level: f64| eigen.eigenvalues.map(|value| (value - level).max(0.0));
        let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
            middle if above(middle).sum() > 1.0 => (middle, high),
            middle => (low, middle),
        };
        eigen.eigenvalues = above((0..70).fold((-100.0, 100.0), halve).0);
        eigen.recompose()
    }

    #[test]
    fn answers_that_step_within_their_face_still_meet_definition_2() {
        let (n, mut random, deadline) = (200, Random::new(1, "face"), Deadline::default());
        let [a, b] = [(); 2].map(|()| DMatrix::from_fn(n + 50, n, |_, _| random.uniform(-1.0, 1.0)));
        let (gram, cross, step) = (a.tr_mul(&a), a.tr_mul(&b), 0.007);
        for zeta in [0.5, 0.97] {
            let mut set = RankP::new(1.0, Shape::symmetric(n), Method::Auto);
            let (mut u, mut w, mut stepped) = (DMatrix::identity(n, n) / n as f64, DMatrix::zeros(n, n), 0);
            for _ in 0..4 {
                let z = &u - (&gram * &u - &cross).symmetric_part() * step;
                let (accuracy, plain) = (
                    Accuracy::Relative { from: u.as_slice(), zeta, gamma: 0.0 },
                    Request::exact(z.as_slice(), &deadline),
                );
                let request = Request { accuracy, step, hessian: Some(&gram), ..plain };
                let (error, best) = (set.project(&request, w.as_mut_slice()).unwrap().error, exact(&z));
                let [ours, least, start] = [&w, &best, &u].map(|point| (point - &z).norm_squared());
                assert!(ours <= zeta * least + (1.0 - zeta) * start + 1e-12 && (&w - best).norm() <= error);
                assert!((w.trace() - 1.0).abs() < 1e-14 && w.symmetric_eigenvalues().min() > -1e-15);
                let factors = set.factors().unwrap();
                assert!((factors.left * factors.right.transpose() - &w).norm() < 1e-14);
                stepped += usize::from(factors.left.tr_mul(factors.right)[(1, 0)].abs() > 1e-10);
                u.copy_from(&w);
            }
            assert!(stepped >= 3, "only {stepped} answers took a step, with ζ = {zeta}");
        }
    }
}
