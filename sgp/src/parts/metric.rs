//! The scaling matrix D, and the norm that it defines.

use std::ops::Range;

use crate::linalg::sweep;

/// The scaling matrix D of the paper. It starts as the identity, and a [`Scaling`](super::Scaling) updates it.
#[derive(Debug, Clone)]
pub struct Metric {
    size: usize,
    /// Empty for the identity.
    diagonal: Vec<f64>,
}

impl Metric {
    pub(crate) fn identity(size: usize) -> Self {
        Self { size, diagonal: Vec::new() }
    }

    /// Makes D the identity.
    pub fn set_identity(&mut self) {
        self.diagonal.clear();
    }

    /// Makes D diagonal and returns its entries, one for each entry of the point, as they were last left.
    ///
    /// An entry stands for the curvature of f along its coordinate. The engine keeps them positive, and
    /// within the paper's bounds of one another.
    pub fn diagonal_mut(&mut self) -> &mut [f64] {
        self.diagonal.resize(self.size, 1.0);
        &mut self.diagonal
    }

    pub(crate) fn norm(&self) -> Norm<'_> {
        if self.diagonal.is_empty() { Norm::Euclidean } else { Norm::Diagonal(&self.diagonal) }
    }

    /// Brings the eigenvalues within a factor `bound` of their geometric mean, roughly, which is returned.
    pub(crate) fn confine(&mut self, bound: f64) -> f64 {
        // A float's bits grow as its logarithm does. Shifted into a mantissa, they can be summed as floats.
        let level = |entry: f64| f64::from_bits(entry.to_bits() >> 12 | 1.0_f64.to_bits());
        let [levels, count] = sweep::sums([&self.diagonal], move |[entry]| {
            let is_usable = (entry > 0.0) & (entry < f64::INFINITY);
            if is_usable { [level(entry), 1.0] } else { [0.0; 2] }
        });
        let middle = if count > 0.0 { f64::from_bits((levels / count).to_bits() << 12) } else { 1.0 };
        let (low, high) = (middle / bound, middle * bound);
        sweep::update(
            &mut self.diagonal,
            [],
            move |entry, []| if entry > 0.0 { entry.max(low).min(high) } else { middle },
        );
        middle
    }
}

/// The norm ‖·‖_D in which a projection is taken.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Norm<'a> {
    /// D = I.
    Euclidean,
    /// D has these positive entries on its diagonal.
    Diagonal(&'a [f64]),
}

impl<'a> Norm<'a> {
    /// Whether D = I.
    pub fn is_euclidean(self) -> bool {
        matches!(self, Self::Euclidean)
    }

    /// ‖a − b‖_D.
    pub fn distance(self, a: &[f64], b: &[f64]) -> f64 {
        match self {
            Self::Euclidean => sweep::distance(a, b),
            Self::Diagonal(d) => sweep::safe_norm([a, b, d], |[a, b, d]| d.sqrt() * (a - b)),
        }
    }

    /// ‖from − z‖²_D − ‖w − z‖²_D, the gain that Definition 2 is relative to, without cancellation.
    pub fn progress(self, z: &[f64], from: &[f64], w: &[f64]) -> f64 {
        let gain = |z: f64, u: f64, w: f64| (u - w) * ((u - z) + (w - z));
        match self {
            Self::Euclidean => sweep::sums([z, from, w], |[z, u, w]| [gain(z, u, w)])[0],
            Self::Diagonal(d) => sweep::sums([z, from, w, d], |[z, u, w, d]| [d * gain(z, u, w)])[0],
        }
    }

    /// Multiplies a vector by D.
    pub(crate) fn apply(self, v: &mut [f64]) {
        if let Self::Diagonal(d) = self {
            sweep::update(v, [d], |v, [d]| v * d);
        }
    }

    /// Multiplies a vector by D⁻¹.
    pub(crate) fn solve(self, v: &mut [f64]) {
        if let Self::Diagonal(d) = self {
            sweep::update(v, [d], |v, [d]| v / d);
        }
    }

    /// The smallest and the largest eigenvalue of D.
    pub(crate) fn extremes(self) -> (f64, f64) {
        match self {
            Self::Euclidean => (1.0, 1.0),
            Self::Diagonal(d) => {
                d.iter().fold((f64::INFINITY, 0.0), |(low, high), &d| (low.min(d), high.max(d)))
            }
        }
    }

    /// The norm on some of the coordinates.
    pub(crate) fn part(self, range: Range<usize>) -> Norm<'a> {
        match self {
            Self::Euclidean => self,
            Self::Diagonal(d) => Self::Diagonal(&d[range]),
        }
    }
}
