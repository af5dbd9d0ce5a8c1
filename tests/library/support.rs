use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, RngSeed, TestRng};
use sgp::prelude::*;
use sgp::{Progress, Report, Set, Target};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() }
}

pub struct Draws(TestRng);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    /// Uniform on [−1, 1).
    pub fn number(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / 2.0_f64.powi(52) - 1.0
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| self.number())
    }

    pub fn vector(&mut self, n: usize) -> DVector<f64> {
        DVector::from_fn(n, |_, _| self.number())
    }

    pub fn symmetric(&mut self, n: usize) -> DMatrix<f64> {
        self.matrix(n, n).symmetric_part()
    }
}

#[track_caller]
pub fn solved_with<P: Problem>(problem: &P, options: &Options) -> Report<P::Solution> {
    let report = sgp::solve(problem, options).unwrap();
    assert_eq!(
        report.status,
        Status::Converged,
        "{:?} after {} iterations",
        report.settings,
        report.iterations
    );
    report
}

#[track_caller]
pub fn solved<P: Problem>(problem: Result<P, sgp::Error>) -> P::Solution {
    solved_with(&problem.unwrap(), &Options::default()).solution
}

pub fn traced<P: Problem>(problem: &P, options: &Options) -> Vec<Progress> {
    let mut rows = Vec::new();
    let _ = sgp::solve_with(problem, options, &mut |row: &Progress| rows.push(*row)).unwrap();
    rows
}

#[track_caller]
pub fn projected_with(set: impl Into<Set>, target: impl Into<Target>, options: &Options) -> DMatrix<f64> {
    let nearest = sgp::project(set, target, options).unwrap();
    assert_eq!(nearest.status, Status::Converged);
    nearest.point
}

#[track_caller]
pub fn projected(set: impl Into<Set>, target: impl Into<Target>) -> DMatrix<f64> {
    projected_with(set, target, &Options::default())
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "found {found:?}, expected {expected:?}");
}

/// The textbook projection onto the simplex, by sorting.
pub fn simplex_by_sorting(z: &[f64], total: f64) -> Vec<f64> {
    let mut sorted = z.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let shift =
        (1..=z.len()).map(|k| (sorted[..k].iter().sum::<f64>() - total) / k as f64).fold(f64::MIN, f64::max);
    z.iter().map(|entry| (entry - shift).max(0.0)).collect()
}

/// The projection onto the spectrahedron, from nalgebra's full decomposition.
pub fn spectrahedron_by_eigenvalues(z: &DMatrix<f64>) -> DMatrix<f64> {
    let mut eigen = z.symmetric_part().symmetric_eigen();
    eigen.eigenvalues = simplex_by_sorting(eigen.eigenvalues.as_slice(), 1.0).into();
    eigen.recompose()
}

#[track_caller]
pub fn assert_refused<P: std::fmt::Debug>(outcome: Result<P, sgp::Error>, naming: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(naming), "{message}");
}

/// Labels are words between spaces. An empty text gives none.
pub fn labelled(array: impl Into<Array>, rows: &str, columns: &str) -> Array {
    let [rows, columns] = [rows, columns]
        .map(|text| (!text.is_empty()).then(|| text.split(' ').map(String::from).collect::<Vec<_>>()));
    array.into().labelled(rows.as_deref(), columns.as_deref()).unwrap()
}

pub fn both_scalings() -> [Options; 2] {
    [Options::default(), Options::default().scaling(sgp::rules::Identity::new())]
}
