//! The kernels of a support vector machine.

use std::sync::OnceLock;

use sgp::Error;
use sgp::matrix::{exponentiate, pairwise, row_products};
use sgp::prelude::*;

use crate::centring::{centred, median, median_of, spread_rows};
use crate::distances::Distances;
use crate::samples::Samples;

/// A linear kernel is centred once the centre is this many times as far from the origin as a typical sample is from
/// it. Nearer samples cost the kernel at most a digit, and then need no copy.
const FAR: f64 = 3.0;
/// A feature is wide if its mean square exceeds this. Each sample rounds a score by about 1e-16 c times that square.
const WIDE: f64 = 1e5;
/// Up to this γ(‖u‖² + ‖v‖²), the exponent from ‖u‖² + ‖v‖² − 2⟨u, v⟩ is right to about 1e-12.
const LARGEST_SAFE: f64 = 1e4;
/// That formula errs by less than this share of ‖u‖² + ‖v‖², even over millions of features.
const ROUNDING: f64 = 1e-9;
/// Beyond this exponent a kernel is below the rounding of the diagonal's 1, so its own digits do not matter.
const VANISHING: f64 = 50.0;

pub(crate) struct Kernel {
    /// γ of exp(−γ‖u − v‖²), or none for ⟨u, v⟩.
    gamma: Option<f64>,
    /// Products are taken about this point, so that a large offset costs them no digits. That leaves a radial kernel
    /// as it is. Where ⟨y, α⟩ = 0, it changes a linear machine only in its offset.
    centre: DVector<f64>,
    /// The features whose products would round away those of the others. A linear kernel keeps them as a factor.
    wide: Vec<usize>,
}

impl Kernel {
    /// A `gamma` of 0 stands for one over the number of features.
    pub fn new(name: &str, gamma: f64, features: &Array) -> Result<Self, Error> {
        let gamma = if gamma > 0.0 { gamma } else { (features.shape().1 as f64).recip() };
        let gamma = (name != "linear").then_some(gamma);
        let some = spread_rows(features);
        let centre = median_of(&some);
        let is_far = match gamma {
            // An offset within the kernel's own width costs no digits.
            Some(gamma) => gamma * centre.norm_squared() > 1.0,
            None => {
                let typical = median(squared_norms(&centred(&some, &centre)?).as_mut_slice());
                centre.norm_squared() > FAR * FAR * typical
            }
        };
        let centre = if is_far { centre } else { DVector::zeros(centre.len()) };
        let wide = if gamma.is_some() { Vec::new() } else { wide_features(&centred(features, &centre)?) };
        Ok(Self { gamma, centre, wide })
    }

    /// F, such that Q is FᵀF plus the [`signed`](Self::signed) kernel. With no wide feature it is a row of zeros.
    pub fn factor(&self, train: &Samples) -> Result<Array, Error> {
        let count = train.signs.len();
        if self.wide.is_empty() {
            return Ok(Array::filled(1, count, 0.0));
        }
        let wide = columns(&centred(&train.features, &self.centre)?, &self.wide);
        Ok(DMatrix::from_fn(self.wide.len(), count, |k, i| train.signs[i] * wide.dense()[(i, k)]).into())
    }

    /// Σ αᵢyᵢK(xᵢ, x) for each of some samples x, given the `shares` αᵢyᵢ.
    pub fn scores(
        &self,
        samples: &Samples,
        train: &Samples,
        shares: &DVector<f64>,
    ) -> Result<DVector<f64>, Error> {
        let (a, b) = (centred(&samples.features, &self.centre)?, centred(&train.features, &self.centre)?);
        let Some(gamma) = self.gamma else {
            let scores =
                row_products(&a, &DMatrix::from_row_slice(1, a.shape().1, &weights(&b, shares)).into())?;
            return Ok(DVector::from_column_slice(scores.as_slice()));
        };
        let (mut products, radial) = (row_products(&a, &b)?, Radial::new(gamma, (samples, &a), (train, &b)));
        for (j, mut column) in products.column_iter_mut().enumerate() {
            radial.finish(column.as_mut_slice(), 0, j);
        }
        Ok(products * shares)
    }

    /// What the centre takes from each score of a linear machine, and so from its offset.
    pub fn score_of_centre(&self, train: &Samples, shares: &DVector<f64>) -> Result<f64, Error> {
        /// A projection meets ⟨y, α⟩ = 0 far more closely than this share of Σα.
        const BALANCED: f64 = 1e-6;
        if self.gamma.is_some() || self.centre.iter().all(|entry| *entry == 0.0) {
            return Ok(0.0);
        }
        if shares.sum().abs() > BALANCED * shares.lp_norm(1) {
            let reason = "lie far from the origin, so the linear kernel was taken about their median, which \
                changes the problem under a set without ⟨y, α⟩ = 0; centre the features, or keep that constraint";
            return Err(Error::data("samples", reason));
        }
        let weights = weights(&centred(&train.features, &self.centre)?, shares);
        Ok(weights.iter().zip(&self.centre).map(|(weight, centre)| weight * centre).sum())
    }

    /// The kernel of each pair of training samples, times both their signs. Wide features are left out.
    pub fn signed(&self, train: &Samples) -> Result<Array, Error> {
        let signs = train.signs.as_slice();
        let sign = |column: &mut [f64], first: usize, j: usize| {
            let own = signs[j];
            column.iter_mut().zip(&signs[first..]).for_each(|(entry, other)| *entry *= own * other);
        };
        let features = centred(&train.features, &self.centre)?;
        let Some(gamma) = self.gamma else {
            if self.wide.is_empty() {
                return pairwise(&features, sign);
            }
            let is_narrow = |j: &usize| self.wide.binary_search(j).is_err();
            let narrow: Vec<usize> = (0..features.shape().1).filter(is_narrow).collect();
            return pairwise(&columns(&features, &narrow), sign);
        };
        let radial = Radial::new(gamma, (train, &features), (train, &features));
        pairwise(&features, |column, first, j| {
            radial.finish(column, first, j);
            sign(column, first, j);
        })
    }
}

/// The radial kernel between two groups of samples.
struct Radial<'a> {
    gamma: f64,
    samples: [&'a Samples; 2],
    /// The squared norms about the centre.
    norms: [DVector<f64>; 2],
    /// The largest of them on the left.
    largest: f64,
    /// Ordinary samples never need these.
    distances: OnceLock<Distances>,
}

impl<'a> Radial<'a> {
    /// Each side comes with its features about the centre.
    fn new(gamma: f64, left: (&'a Samples, &Array), right: (&'a Samples, &Array)) -> Self {
        let norms = [left, right]
            .map(|(samples, centred)| squared_norms(centred) + DVector::from_column_slice(&samples.beyond));
        Self { gamma, samples: [left.0, right.0], largest: norms[0].max(), norms, distances: OnceLock::new() }
    }

    /// Turns the products of the left samples from `first` on with the right sample `j` into their kernels.
    #[inline(always)]
    fn finish(&self, products: &mut [f64], first: usize, j: usize) {
        let (gamma, norms, own) = (self.gamma, &self.norms[0].as_slice()[first..], self.norms[1][j]);
        if gamma * (self.largest + own) <= LARGEST_SAFE {
            let pairs = products.iter_mut().zip(norms);
            pairs.for_each(|(entry, norm)| *entry = -gamma * (norm + own - 2.0 * *entry).max(0.0));
        } else {
            for ((i, entry), norm) in (first..).zip(products.iter_mut()).zip(norms) {
                let (size, exponent) = (gamma * (norm + own), gamma * (norm + own - 2.0 * *entry));
                // After an overflow, both tests fail.
                let is_sure = (size <= LARGEST_SAFE) | (exponent > VANISHING + ROUNDING * size);
                *entry = -if is_sure { exponent.max(0.0) } else { gamma * self.squared_distance(i, j) };
            }
        }
        exponentiate(products);
    }

    #[inline(never)]
    fn squared_distance(&self, i: usize, j: usize) -> f64 {
        let [left, right] = self.samples;
        self.distances.get_or_init(|| Distances::new(&left.features, &right.features)).squared(i, j)
            + left.beyond[i]
    }
}

/// The wide features, in order. Where they are many for the samples, they make up the kernel and the rest hardly count.
fn wide_features(features: &Array) -> Vec<usize> {
    let (count, all) = features.shape();
    let square = |j: usize| match features.sparse() {
        Some(sparse) => sparse.col(j).values().iter().map(|value| value * value).sum(),
        None => features.dense().column(j).norm_squared(),
    };
    let wide: Vec<usize> = (0..all).filter(|&j| square(j) > WIDE * count as f64).collect();
    if 2 * wide.len() <= count { wide } else { Vec::new() }
}

fn columns(features: &Array, picked: &[usize]) -> Array {
    features.select(&(0..features.shape().0).collect::<Vec<_>>(), picked)
}

/// Σ αᵢyᵢxᵢ, the weight of each feature in a linear machine.
fn weights(features: &Array, shares: &DVector<f64>) -> Vec<f64> {
    let Some(sparse) = features.sparse() else { return features.dense().tr_mul(shares).data.into() };
    let mut weights = vec![0.0; sparse.ncols()];
    sparse.triplet_iter().for_each(|(i, j, value)| weights[j] += shares[i] * value);
    weights
}

fn squared_norms(features: &Array) -> DVector<f64> {
    let mut norms = DVector::zeros(features.shape().0);
    match features.sparse() {
        Some(sparse) => sparse.triplet_iter().for_each(|(i, _, value)| norms[i] += value * value),
        None => features
            .dense()
            .column_iter()
            .for_each(|column| norms.zip_apply(&column, |norm, value| *norm += value * value)),
    }
    norms
}
