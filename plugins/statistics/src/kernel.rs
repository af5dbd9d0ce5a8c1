//! The kernels of a support vector machine.

use sgp::Error;
use sgp::matrix::{exponentiate, pairwise, row_products};
use sgp::prelude::*;

use crate::centring::{centre_of, centred};
use crate::samples::Samples;

pub(crate) enum Kernel {
    Linear,
    /// exp(−γ‖u − v‖²). Distances are taken about a centre, so that a large offset costs them no digits.
    Radial {
        gamma: f64,
        centre: DVector<f64>,
    },
}

impl Kernel {
    /// A `gamma` of 0 stands for one over the number of features.
    pub fn new(name: &str, gamma: f64, features: &Array) -> Self {
        let gamma = if gamma > 0.0 { gamma } else { (features.shape().1 as f64).recip() };
        if name == "linear" {
            return Self::Linear;
        }
        // An offset within the kernel's own width costs no digits, and the samples then need no copy.
        let centre = centre_of(features);
        let is_far = gamma * centre.norm_squared() > 1.0;
        Self::Radial { gamma, centre: if is_far { centre } else { DVector::zeros(centre.len()) } }
    }

    /// The kernel of each of some samples with each training sample.
    pub fn between(&self, samples: &Samples, train: &Samples) -> Result<DMatrix<f64>, Error> {
        let (a, beyond, b) = (&samples.features, &samples.beyond, &train.features);
        let Self::Radial { gamma, centre } = self else { return row_products(a, b) };
        let (a, b) = (centred(a, centre)?, centred(b, centre)?);
        let (mut products, left) =
            (row_products(&a, &b)?, squared_norms(&a) + DVector::from_column_slice(beyond));
        for (mut column, right) in products.column_iter_mut().zip(&squared_norms(&b)) {
            radial(column.as_mut_slice(), *gamma, left.as_slice(), *right);
        }
        Ok(products)
    }

    /// The kernel of each pair of training samples, times both their signs.
    pub fn signed(&self, train: &Samples) -> Result<Array, Error> {
        let signs = train.signs.as_slice();
        let sign = |column: &mut [f64], first: usize, j: usize| {
            let own = signs[j];
            column.iter_mut().zip(&signs[first..]).for_each(|(entry, other)| *entry *= own * other);
        };
        let Self::Radial { gamma, centre } = self else { return pairwise(&train.features, sign) };
        let features = centred(&train.features, centre)?;
        let norms = squared_norms(&features);
        pairwise(&features, |column, first, j| {
            radial(column, *gamma, &norms.as_slice()[first..], norms[j]);
            sign(column, first, j);
        })
    }
}

/// Turns the products of some samples with one into their radial kernels, given the squared norms.
fn radial(products: &mut [f64], gamma: f64, norms: &[f64], own: f64) {
    products
        .iter_mut()
        .zip(norms)
        .for_each(|(entry, norm)| *entry = -gamma * (norm + own - 2.0 * *entry).max(0.0));
    exponentiate(products);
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
