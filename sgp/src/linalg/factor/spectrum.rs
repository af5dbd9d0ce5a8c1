//! Whole eigenvalue and singular value decompositions.
//!
//! faer divides and conquers from order 128 on, and its SVD is then wrong for some matrices of low rank. So each such
//! decomposition is tested on a random vector, which costs a few passes, and one that fails is found another way.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::{evd, svd};
use faer::{Auto, Mat, MatRef};

use crate::linalg::random::Random;
use crate::linalg::storage::columns::column;
use crate::linalg::vector::sweep;
use crate::linalg::{EPSILON, threads};

/// A singular value decomposition is divided down to this order.
const SMALLEST_DIVIDED: usize = 32;
/// A sound decomposition of order n misses by less than this many times √n roundings.
const SOUND: f64 = 64.0;

/// About one matrix of low rank in eight fails, by chance. So many more tries cost less than the QR iteration.
const REFLECTIONS: u64 = 3;

/// How faer diagonalises the tridiagonal or bidiagonal matrix.
#[derive(Clone, Copy)]
enum Method {
    DivideAndConquer,
    /// Several times slower on a large matrix, if its vectors are wanted.
    QrIteration,
}

impl Method {
    /// The order from which faer divides, given its own choice.
    fn threshold(self, usual: usize) -> usize {
        match self {
            Self::DivideAndConquer => usual,
            Self::QrIteration => usize::MAX,
        }
    }

    fn for_eigen(self) -> evd::SelfAdjointEvdParams {
        let usual: evd::SelfAdjointEvdParams = Auto::<f64>::auto();
        evd::SelfAdjointEvdParams { recursion_threshold: self.threshold(usual.recursion_threshold), ..usual }
    }

    fn for_svd(self) -> svd::SvdParams {
        let usual: svd::SvdParams = Auto::<f64>::auto();
        // faer leaves orders up to 128 to the QR iteration, whose rotations cost more than dividing does.
        svd::SvdParams { recursion_threshold: self.threshold(SMALLEST_DIVIDED), ..usual }
    }
}

/// A vector with no pattern and no small entry, which is the same in every run.
fn probe(seed: u64, len: usize) -> Vec<f64> {
    let mut random = Random::new(seed, "probe");
    (0..len).map(|_| random.uniform(-1.0, 1.0)).map(|entry| entry + entry.signum()).collect()
}

fn times(matrix: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; matrix.nrows()];
    for (j, &weight) in vector.iter().enumerate() {
        sweep::add_scaled(&mut out, weight, column(matrix, j));
    }
    out
}

fn transpose_times(matrix: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| sweep::dot(column(matrix, j), vector)).collect()
}

/// The product with the symmetric matrix that has this lower triangle.
fn symmetric_times(lower: MatRef<f64>, vector: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; vector.len()];
    for (j, &weight) in vector.iter().enumerate() {
        let entries = column(lower, j);
        out[j] += sweep::dot(&entries[j..], &vector[j..]);
        sweep::add_scaled(&mut out[j + 1..], weight, &entries[j + 1..]);
    }
    out
}

/// Whether two ways to a product with a matrix of order n agree, beside its size. NaN does not.
fn agree(one: &[f64], other: &[f64], n: usize, size: f64) -> bool {
    sweep::distance(one, other) <= SOUND * (n as f64).sqrt() * EPSILON * size
}

/// The product of some columns with a probe, if it shows them to be orthonormal.
fn orthonormal_image(columns: MatRef<f64>, probe: &[f64]) -> Option<Vec<f64>> {
    let image = times(columns, probe);
    agree(&transpose_times(columns, &image), probe, probe.len(), sweep::norm(probe)).then_some(image)
}

/// Whether an image of the probe is its product with these vectors times their values.
fn is_image(image: &[f64], vectors: MatRef<f64>, values: &[f64], probe: &[f64]) -> bool {
    let weights: Vec<f64> = values.iter().zip(probe).map(|(value, entry)| value * entry).collect();
    agree(image, &times(vectors, &weights), probe.len(), sweep::largest(values) * sweep::norm(probe))
}

/// Eigenvalues from the largest down, with orthonormal vectors.
pub(crate) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Eigen {
    /// The values ascend here, as faer gives them.
    fn by(method: Method, lower: MatRef<f64>) -> Option<Self> {
        let (n, wanted, params) = (lower.nrows(), evd::ComputeEigenvectors::Yes, method.for_eigen());
        let par = threads::for_products(n.pow(3) / 8);
        let mut memory = MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(n, wanted, par, params.into()));
        let (mut values, mut vectors, stack) = (Diag::zeros(n), Mat::zeros(n, n), MemStack::new(&mut memory));
        evd::self_adjoint_evd(lower, values.as_mut(), Some(vectors.as_mut()), par, stack, params.into())
            .ok()?;
        let found = Self { values: values.column_vector().iter().copied().collect(), vectors };
        (n < params.recursion_threshold || found.decomposes(lower)).then_some(found)
    }

    fn decomposes(&self, lower: MatRef<f64>) -> bool {
        let (vectors, probe) = (self.vectors.as_ref(), probe(0, self.values.len()));
        orthonormal_image(vectors, &probe)
            .is_some_and(|mixed| is_image(&symmetric_times(lower, &mixed), vectors, &self.values, &probe))
    }
}

/// The whole spectrum of the symmetric matrix with this lower triangle, unless it is not finite.
pub(crate) fn eigen(matrix: MatRef<f64>) -> Option<Eigen> {
    let n = matrix.nrows();
    let largest = sweep::max_abs((0..n).flat_map(|j| (j..n).map(move |i| matrix[(i, j)])));
    if !largest.is_finite() {
        return None;
    }
    // Negated, the ascending order of the solver is our descending one; scaled, nothing overflows.
    let unit = if largest > 0.0 { -largest } else { -1.0 };
    let scaled = Mat::from_fn(n, n, |i, j| if i >= j { matrix[(i, j)] / unit } else { 0.0 });
    let mut found = Eigen::by(Method::DivideAndConquer, scaled.as_ref())
        .or_else(|| Eigen::by(Method::QrIteration, scaled.as_ref()))?;
    found.values.iter_mut().for_each(|value| *value *= unit);
    Some(found)
}

/// Singular values from the largest down, with their vectors.
pub(crate) struct Svd {
    pub left: Mat<f64>,
    pub values: Vec<f64>,
    pub right: Mat<f64>,
}

impl Svd {
    fn by(method: Method, tall: MatRef<f64>) -> Option<Self> {
        let ((m, n), thin, params) = (tall.shape(), svd::ComputeSvdVectors::Thin, method.for_svd());
        let par = threads::for_products(m * n * n / 8);
        let mut memory = MemBuffer::new(svd::svd_scratch::<f64>(m, n, thin, thin, par, params.into()));
        let (mut left, mut values, mut right) = (Mat::zeros(m, n), Diag::zeros(n), Mat::zeros(n, n));
        let (vectors, stack) = ((Some(left.as_mut()), Some(right.as_mut())), MemStack::new(&mut memory));
        svd::svd(tall, values.as_mut(), vectors.0, vectors.1, par, stack, params.into()).ok()?;
        let found = Self { left, values: values.column_vector().iter().copied().collect(), right };
        (n < params.recursion_threshold || found.decomposes(tall)).then_some(found)
    }

    /// Divides and conquers a random reflection of the matrix, which has the same values and other rounding errors.
    fn by_reflection(seed: u64, tall: MatRef<f64>) -> Option<Self> {
        let (mut turned, normal) = (tall.to_owned(), probe(seed, tall.nrows()));
        reflect(&mut turned, &normal);
        let mut found = Self::by(Method::DivideAndConquer, turned.as_ref())?;
        reflect(&mut found.left, &normal);
        Some(found)
    }

    fn decomposes(&self, tall: MatRef<f64>) -> bool {
        let (left, probe) = (self.left.as_ref(), probe(0, self.values.len()));
        self.values.iter().chain([&0.0]).is_sorted_by(|a, b| a >= b)
            && orthonormal_image(left, &probe).is_some()
            && orthonormal_image(self.right.as_ref(), &probe)
                .is_some_and(|mixed| is_image(&times(tall, &mixed), left, &self.values, &probe))
    }
}

/// Reflects each column in the hyperplane with this normal.
fn reflect(matrix: &mut Mat<f64>, normal: &[f64]) {
    let square = sweep::dot(normal, normal);
    for j in 0..matrix.ncols() {
        let column = matrix.col_as_slice_mut(j);
        sweep::add_scaled(column, -2.0 * sweep::dot(column, normal) / square, normal);
    }
}

/// The thin decomposition of a matrix that is no wider than tall, unless it is not finite.
pub(crate) fn svd(tall: MatRef<f64>) -> Option<Svd> {
    let (m, n) = tall.shape();
    let largest = sweep::max_abs((0..n).flat_map(|j| (0..m).map(move |i| tall[(i, j)])));
    let unit = largest.is_finite().then_some(if largest > 0.0 { largest } else { 1.0 })?;
    let scaled = Mat::from_fn(m, n, |i, j| tall[(i, j)] / unit);
    let mut found = Svd::by(Method::DivideAndConquer, scaled.as_ref())
        .or_else(|| (1..=REFLECTIONS).find_map(|seed| Svd::by_reflection(seed, scaled.as_ref())))
        .or_else(|| Svd::by(Method::QrIteration, scaled.as_ref()))?;
    found.values.iter_mut().for_each(|value| *value *= unit);
    Some(found)
}

/// The singular values of a matrix with entries of at most 1, from the largest down.
///
/// With no vectors there is nothing to test them by, but the QR iteration then costs only n².
pub(super) fn singular_values(matrix: MatRef<f64>) -> Option<Vec<f64>> {
    let tall = if matrix.nrows() < matrix.ncols() { matrix.transpose() } else { matrix };
    let ((m, n), none, params) = (tall.shape(), svd::ComputeSvdVectors::No, Method::QrIteration.for_svd());
    let (par, mut values) = (threads::for_products(m * n * n / 8), Diag::zeros(n));
    let mut memory = MemBuffer::new(svd::svd_scratch::<f64>(m, n, none, none, par, params.into()));
    match svd::svd(tall, values.as_mut(), None, None, par, MemStack::new(&mut memory), params.into()) {
        Ok(()) => Some(values.column_vector().iter().copied().collect()),
        Err(_) => svd(tall).map(|found| found.values),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Matrices of low rank, most with exact zeros or with repeated rows.
    fn deficient(m: usize, n: usize, random: &mut Random) -> Vec<Mat<f64>> {
        let full = Mat::from_fn(m, n, |_, _| random.normal(0.0, 1.0));
        let thin = full.subcols(0, n / 3) * full.subrows(0, n / 3);
        vec![
            Mat::from_fn(m, n, |i, j| full[(i, j)] * (i % 2) as f64),
            Mat::from_fn(m, n, |i, j| full[(i, j)] * (j % 2) as f64),
            Mat::from_fn(m, n, |i, j| thin[(i, j)] * (i % 2) as f64),
            Mat::from_fn(m, n, |i, j| full[(i % 7, j)]),
            Mat::from_fn(m, n, |i, j| if full[(i, j)] > 2.5 { 1.0 } else { 0.0 }),
            Mat::from_fn(m, n, |_, _| 1.0),
            Mat::zeros(m, n),
            thin,
        ]
    }

    fn is_orthonormal(columns: &Mat<f64>) -> bool {
        let n = columns.ncols();
        (columns.transpose() * columns - Mat::<f64>::identity(n, n)).norm_max() < 1e-11
    }

    fn composed(left: &Mat<f64>, values: &[f64], right: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(left.nrows(), values.len(), |i, j| left[(i, j)] * values[j]) * right.transpose()
    }

    #[test]
    fn matrices_of_low_rank_are_decomposed() {
        let mut random = Random::new(1, "rank");
        for (m, n) in [(128, 128), (250, 130)] {
            for (k, matrix) in deficient(m, n, &mut random).iter().enumerate() {
                let last_resort = Svd::by(Method::QrIteration, matrix.as_ref());
                for Svd { left, values, right } in [svd(matrix.as_ref()), last_resort].map(Option::unwrap) {
                    let error = (composed(&left, &values, &right) - matrix).norm_max();
                    assert!(error <= 1e-11 * values[0], "{m}×{n}, {k}: {error:e}");
                    assert!(is_orthonormal(&left) && is_orthonormal(&right), "{m}×{n}, {k}");
                    let alone = singular_values(matrix.transpose()).unwrap();
                    assert!(sweep::max_difference(&alone, &values) <= 1e-11 * values[0], "{m}×{n}, {k}");
                }
                let gram = matrix.transpose() * matrix;
                let last_resort = Eigen::by(Method::QrIteration, gram.as_ref());
                for Eigen { values, vectors } in [eigen(gram.as_ref()), last_resort].map(Option::unwrap) {
                    let error = (composed(&vectors, &values, &vectors) - &gram).norm_max();
                    assert!(error <= 1e-11 * sweep::largest(&values), "{m}×{n}, {k}: {error:e}");
                    assert!(is_orthonormal(&vectors), "{m}×{n}, {k}");
                }
            }
        }
    }

    #[test]
    fn a_sound_decomposition_passes_and_a_slightly_wrong_one_fails() {
        let mut random = Random::new(1, "sound");
        let matrix = Mat::from_fn(150, 130, |_, _| random.normal(0.0, 1.0));
        let faults: [fn(&mut Svd); 3] =
            [|svd| svd.values[70] += 1e-8, |svd| svd.left[(3, 129)] += 1e-8, |svd| svd.right[(5, 0)] += 1e-8];
        for fault in faults {
            let mut found = Svd::by_reflection(1, matrix.as_ref()).unwrap();
            assert!(found.decomposes(matrix.as_ref()));
            fault(&mut found);
            assert!(!found.decomposes(matrix.as_ref()));
        }
        let gram = matrix.transpose() * &matrix;
        let mut found = Eigen::by(Method::DivideAndConquer, gram.as_ref()).unwrap();
        found.vectors[(3, 0)] += 1e-8;
        assert!(!found.decomposes(gram.as_ref()));
    }
}
