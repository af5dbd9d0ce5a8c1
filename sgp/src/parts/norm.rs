//! The norm that a scaling matrix defines.

use std::ops::Range;

use crate::linalg::metric::coupling::Coupling;
use crate::linalg::{sweep, zeros};

/// The norm ‖·‖_D in which a projection is taken.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Norm<'a> {
    /// D = I.
    Euclidean,
    /// D has these positive entries on its diagonal.
    Diagonal(&'a [f64]),
    /// D is a full or a limited-memory matrix.
    #[non_exhaustive]
    Coupled(&'a Coupling),
}

impl<'a> Norm<'a> {
    /// The norm with these weights, or the Euclidean one if there are none.
    pub(crate) fn weighted(weights: &'a [f64]) -> Self {
        if weights.is_empty() { Self::Euclidean } else { Self::Diagonal(weights) }
    }

    /// Whether D = I.
    pub fn is_euclidean(self) -> bool {
        matches!(self, Self::Euclidean)
    }

    /// Whether D is diagonal, as the identity is.
    pub fn is_diagonal(self) -> bool {
        !matches!(self, Self::Coupled(_))
    }

    /// ‖a − b‖_D.
    pub fn distance(self, a: &[f64], b: &[f64]) -> f64 {
        match self {
            Self::Euclidean => sweep::distance(a, b),
            Self::Diagonal(d) => sweep::safe_norm([a, b, d], |[a, b, d]| d.sqrt() * (a - b)),
            Self::Coupled(_) => self.length(sweep::difference(a, b)),
        }
    }

    /// ‖v‖_D.
    pub(crate) fn length(self, mut v: Vec<f64>) -> f64 {
        self.whiten(&mut v);
        sweep::norm(&v)
    }

    /// ‖from − z‖²_D − ‖w − z‖²_D, the gain that Definition 2 is relative to, without cancellation.
    pub fn progress(self, z: &[f64], from: &[f64], w: &[f64]) -> f64 {
        self.product([z, from, w], |[_, u, w]| u - w, |[z, u, w]| (u - z) + (w - z))
    }

    /// ⟨Da, b⟩, where a and b are functions of the corresponding entries of three vectors.
    pub(crate) fn product(
        self,
        [p, q, r]: [&[f64]; 3],
        a: impl Fn([f64; 3]) -> f64 + Copy + Send + Sync,
        b: impl Fn([f64; 3]) -> f64 + Copy + Send + Sync,
    ) -> f64 {
        match self {
            Self::Euclidean => sweep::sums([p, q, r], move |all| [a(all) * b(all)])[0],
            Self::Diagonal(d) => {
                sweep::sums([p, q, r, d], move |[p, q, r, d]| [d * a([p, q, r]) * b([p, q, r])])[0]
            }
            Self::Coupled(_) => {
                let mut image = zeros(p.len());
                sweep::update(&mut image, [p, q, r], move |_, all| a(all));
                self.apply(&mut image);
                sweep::sums([p, q, r, &image], move |[p, q, r, image]| [image * b([p, q, r])])[0]
            }
        }
    }

    /// Multiplies a vector by D.
    pub(crate) fn apply(self, v: &mut [f64]) {
        match self {
            Self::Euclidean => {}
            Self::Diagonal(d) => sweep::update(v, [d], |v, [d]| v * d),
            Self::Coupled(coupling) => {
                coupling.weigh(v);
                coupling.raise(v, |value| value);
                coupling.weigh(v);
            }
        }
    }

    /// Multiplies a vector by D⁻¹.
    pub(crate) fn solve(self, v: &mut [f64]) {
        match self {
            Self::Euclidean => {}
            Self::Diagonal(d) => sweep::update(v, [d], |v, [d]| v / d),
            Self::Coupled(coupling) => {
                coupling.unweigh(v);
                coupling.raise(v, f64::recip);
                coupling.unweigh(v);
            }
        }
    }

    /// Multiplies a vector by a factor F with FᵀF = D, which turns this norm into the Euclidean one.
    pub(crate) fn whiten(self, v: &mut [f64]) {
        match self {
            Self::Euclidean => {}
            Self::Diagonal(d) => sweep::update(v, [d], |v, [d]| v * d.sqrt()),
            Self::Coupled(coupling) => {
                coupling.weigh(v);
                coupling.raise(v, f64::sqrt);
            }
        }
    }

    /// Multiplies a vector by F⁻ᵀ, so that its products with whitened vectors stay as they were.
    pub(crate) fn whiten_normal(self, v: &mut [f64]) {
        match self {
            Self::Euclidean => {}
            Self::Diagonal(d) => sweep::update(v, [d], |v, [d]| v / d.sqrt()),
            Self::Coupled(coupling) => {
                coupling.unweigh(v);
                coupling.raise(v, |value| value.sqrt().recip());
            }
        }
    }

    /// Bounds on the eigenvalues of D.
    pub(crate) fn extremes(self) -> (f64, f64) {
        match self {
            Self::Euclidean => (1.0, 1.0),
            Self::Diagonal(d) => sweep::extremes(d),
            Self::Coupled(coupling) => {
                let (own, base) = (coupling.extremes(), self.diagonal().extremes());
                (own.0 * base.0, own.1 * base.1)
            }
        }
    }

    /// The diagonal metric that D is built on.
    pub(crate) fn diagonal(self) -> Self {
        if let Self::Coupled(coupling) = self { Self::weighted(coupling.weights()) } else { self }
    }

    /// The norm on some of the coordinates. A coupled one has no parts but the whole.
    pub(crate) fn part(self, range: Range<usize>) -> Self {
        if let Self::Diagonal(d) = self { Self::Diagonal(&d[range]) } else { self }
    }
}
