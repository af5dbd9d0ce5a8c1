//! The least eigenvalue of a symmetric operator, by conjugate gradients on a random right side.
//!
//! They are the Lanczos process, and their residual tells when it has seen enough: an eigenvalue far below those
//! that were found keeps its whole part of the right side in the residual.

use crate::linalg::random::Random;
use crate::linalg::sweep::{add_scaled, dot, sums, update};

/// A random vector has a part of about 1 along any eigenvector, so a residual of length r misses one with a chance of
/// about r. The first length is always reached, and the second while products are cheap.
const UNSEEN: (f64, f64) = (0.03, 1e-6);

/// Rounding brings back an eigenvalue far above the others every few steps, unless each residual is made orthogonal
/// to the first ones, which hold its eigenvector. This many numbers of those are kept.
const REMEMBERED: usize = 1 << 16;

pub(crate) enum Least {
    /// An estimate, from above. It is infinite in a space of no dimensions.
    Positive(f64),
    /// It is at most the floor.
    Singular,
    /// A direction of negative curvature.
    Negative(Vec<f64>),
    /// The products ran out.
    Unknown,
}

/// An entry of a right side: a number with mean 0 and variance 1.
pub(crate) fn entry(random: &mut Random) -> f64 {
    random.uniform(-1.0, 1.0) * 3.0_f64.sqrt()
}

/// Estimates the least eigenvalue on the range that holds `right`, with at most `limit` products.
///
/// The first `cheap` of them cost too little to count.
pub(crate) fn probe<E>(
    right: Vec<f64>,
    floor: f64,
    (cheap, limit): (usize, usize),
    mut product: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
) -> Result<Least, E> {
    let (mut search, mut image, mut square) = (right.clone(), vec![0.0; right.len()], dot(&right, &right));
    let (mut residual, mut steps, mut earlier) = (right, Vec::new(), Vec::<(Vec<f64>, f64)>::new());
    while square.sqrt() > if steps.len() < cheap.min(limit) { UNSEEN.1 } else { UNSEEN.0 } {
        if steps.len() >= limit {
            return Ok(Least::Unknown);
        }
        product(&search, &mut image)?;
        let [curvature, length] = sums([&search, &image], |[p, image]| [p * image, p * p]);
        if curvature < -floor * length {
            return Ok(Least::Negative(search));
        } else if curvature.is_nan() || curvature <= floor * length {
            return Ok(Least::Singular);
        }
        let step = square / curvature;
        if (earlier.len() + 1) * residual.len() <= REMEMBERED {
            earlier.push((residual.clone(), square));
        }
        add_scaled(&mut residual, -step, &image);
        for (other, square) in &earlier {
            let along = dot(&residual, other) / square;
            add_scaled(&mut residual, -along, other);
        }
        let before = std::mem::replace(&mut square, dot(&residual, &residual));
        let keep = square / before;
        update(&mut search, [&residual], move |search, [residual]| residual + keep * search);
        steps.push((step, keep));
    }
    Ok(if square.is_nan() { Least::Unknown } else { Least::Positive(least_ritz_value(&steps)) })
}

/// The least eigenvalue of the Lanczos matrix of these steps, by bisection on the signs of its pivots.
fn least_ritz_value(steps: &[(f64, f64)]) -> f64 {
    let exceeds = |level: f64| {
        let mut carried = -level;
        steps.iter().all(|(step, keep)| {
            let pivot = step.recip() + carried;
            carried = keep / step * carried / pivot - level;
            pivot > 0.0
        })
    };
    let Some((first, _)) = steps.first() else { return f64::INFINITY };
    // Bisecting the exponent 16 times finds it to a thousandth.
    let bracket = (0..16).fold((1e-20 / first, first.recip()), |(low, high): (f64, f64), _| {
        let middle = low.sqrt() * high.sqrt();
        if exceeds(middle) { (middle, high) } else { (low, middle) }
    });
    bracket.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_diagonal(lowest: f64) -> Least {
        let mut random = Random::new(1, "probe");
        let values: Vec<f64> =
            (0..500).map(|k| if k == 7 { lowest } else { 1.0 + k as f64 / 50.0 }).collect();
        let right = values.iter().map(|_| entry(&mut random)).collect();
        let product = |v: &[f64], out: &mut [f64]| {
            update(out, [v, &values], |_, [v, value]| v * value);
            Ok::<(), ()>(())
        };
        probe(right, 1e-10, (0, 200), product).unwrap()
    }

    #[test]
    fn one_eigenvalue_far_below_the_others_is_found() {
        for lowest in [1.0, 1e-2, 1e-8] {
            assert!(
                matches!(of_diagonal(lowest), Least::Positive(found) if (0.99..1.25).contains(&(found / lowest)))
            );
        }
        assert!(matches!(of_diagonal(0.0), Least::Singular));
        assert!(matches!(of_diagonal(-0.1), Least::Negative(_)));
    }
}
