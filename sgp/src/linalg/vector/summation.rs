//! Sums whose rounding does not grow with their length, for those that are compared with a tolerance.
//!
//! Equal terms round the same way at every step, so a running sum of n of them can be off by n/8 units in its last
//! place. [`sweep::sums`] still adds hundreds in a row.

use std::iter::Sum;

use super::sweep::{self, BLOCK};
use crate::linalg::EPSILON;

/// In a part this long, each of the running sums of [`sweep::sums`] takes 16 terms.
const PART: usize = 16 * BLOCK;

/// The columns that are added one after another. Fewer would not repay a vector of their own.
const COLUMNS: usize = 32;

/// A running sum that keeps what each addition loses, by Knuth's two-sum.
#[derive(Clone, Copy, Default)]
pub(crate) struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.lost += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }

    pub fn value(self) -> f64 {
        if self.sum.is_finite() { self.sum + self.lost } else { self.sum }
    }
}

impl Sum<f64> for Total {
    fn sum<I: Iterator<Item = f64>>(terms: I) -> Self {
        let mut total = Self::default();
        terms.for_each(|term| total.add(term));
        total
    }
}

/// The sum of terms that come one at a time.
pub(crate) fn total(terms: impl IntoIterator<Item = f64>) -> f64 {
    terms.into_iter().sum::<Total>().value()
}

/// [`sweep::sums`], pairwise down to short parts.
pub(crate) fn sums<const N: usize, const M: usize>(
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M] + Sync + Send + Copy,
) -> [f64; M] {
    let len = inputs[0].len();
    // Terms beyond the last whole block are summed apart, or each would round at the size of the whole.
    let middle = if len > PART { (len / 2).next_multiple_of(PART) } else { len / BLOCK * BLOCK };
    if middle == 0 || middle == len {
        return sweep::sums(inputs, terms);
    }
    sweep::sum_apart(inputs, middle, &|part| sums(part, terms))
}

/// The usual error of [`sums`] over this many terms, as a share of the sum of their sizes.
pub(crate) fn rounding(len: usize) -> f64 {
    EPSILON * (2.0 + 0.5 * (len.min(PART) as f64).sqrt())
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sums([a, b], |[a, b]| [a * b])[0]
}

/// The 2-norm of `a - b`, safe from overflow and underflow.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    sweep::root_or(sums([a, b], |[a, b]| [(a - b).powi(2)])[0], || sweep::distance(a, b))
}

/// The sum of a function of the entries along each row of a matrix, pairwise over its columns.
pub(crate) fn row_sums(
    matrix: &[f64],
    rows: usize,
    term: impl Fn(f64) -> f64 + Sync + Send + Copy,
) -> Vec<f64> {
    let columns = matrix.len() / rows;
    if columns > COLUMNS {
        let (left, right) = matrix.split_at((columns / 2).next_multiple_of(COLUMNS) * rows);
        let mut sums = row_sums(left, rows, term);
        sweep::add_scaled(&mut sums, 1.0, &row_sums(right, rows, term));
        return sums;
    }
    let mut sums = vec![0.0; rows];
    for column in matrix.chunks_exact(rows) {
        sweep::update(&mut sums, [column], move |sum, [entry]| sum + term(entry));
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_terms_sum_to_their_product_at_every_kind_of_length() {
        for n in [1, 33, 64, 127, PART, PART + 1, 2 * PART + 1, 50_000, 240_007] {
            for term in [0.1, 1.0 / 3.0, 1.0 / n as f64] {
                let (v, exact) = (vec![term; n], n as f64 * term);
                let found = [total(v.clone()), sums([&v], |[x]| [x])[0], row_sums(&v, 1, |x| x)[0]];
                assert!(found.iter().all(|sum| (sum / exact - 1.0).abs() <= 8.0 * EPSILON), "{n}: {found:?}");
            }
        }
        assert_eq!(total([1.0, f64::INFINITY, 1.0]), f64::INFINITY);
    }
}
