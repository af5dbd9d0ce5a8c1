//! The units M in which the Hessian has a diagonal of ones. Lengths in them do not depend on the units of any entry.

use super::super::position::Position;
use crate::linalg::random::Random;
use crate::linalg::{sweep, zeros};
use crate::parts::hessian::Hessian;

/// An entry's curvature counts as none below this share of its slope over its size.
const NEGLIGIBLE: f64 = 1e-30;
/// Each round of equilibration by random products halves the spread of the exponents that is left.
const ROUNDS: usize = 4;
/// The products in each round.
const SAMPLES: usize = 3;
/// The factor by which so few samples may be off. A row within it of the median is left alone.
const SCATTER: f64 = 10.0;

/// Turns the Hessian's diagonal into positive units.
///
/// An entry without curvature gets that at which its slope would move it by its own size, or by a typical
/// entry's. With no slope either, it gets a typical curvature.
pub(in crate::engine) fn complete(diagonal: &mut [f64], position: &Position) {
    let typical = position.size / (diagonal.len() as f64).sqrt();
    sweep::update(diagonal, [&position.x, &position.gradient], move |entry, [x, slope]| {
        let (entry, by_slope) = (entry.abs(), slope.abs() / x.abs().max(typical));
        let by_slope = if by_slope < f64::INFINITY { by_slope } else { 0.0 };
        if (entry > 0.0) & (entry < f64::INFINITY) { entry.max(NEGLIGIBLE * by_slope) } else { by_slope }
    });
    position.blocks.iter().for_each(|block| block.symmetrise(diagonal));
    if !sweep::extremes(diagonal).0.is_normal() {
        let guesses = [sweep::median(diagonal), position.gradient_size / position.size];
        let typical = guesses.into_iter().find(|guess| guess.is_normal()).unwrap_or(1.0);
        sweep::update(diagonal, [], move |entry, []| if entry.is_normal() { entry } else { typical });
    }
}

/// A stand-in for the diagonal of a large Hessian that offers none: units in which its rows are about equally long.
pub(super) fn by_sampling(position: &mut Position, kind: Hessian) -> Vec<f64> {
    let (n, mut random) = (position.x.len(), Random::new(0, "units"));
    let (mut units, mut v, mut image) = (vec![1.0; n], zeros(n), zeros(n));
    for _ in 0..ROUNDS {
        let mut rows = zeros(n);
        for _ in 0..SAMPLES {
            v.iter_mut().zip(&units).for_each(|(v, unit)| *v = random.uniform(-1.0, 1.0) / f64::sqrt(*unit));
            position.blocks.iter().for_each(|block| block.symmetrise(&mut v));
            position.objective.hessian_product(&position.x, &v, kind, &mut image);
            sweep::update(&mut rows, [&image, &units], |row, [image, unit]| {
                row.max(image.abs() / unit.sqrt())
            });
        }
        let (middle, mut is_even) = (sweep::median(&rows), true);
        if middle.is_nan() {
            return rows;
        }
        for (unit, row) in units.iter_mut().zip(rows) {
            let stands_out = row.is_normal() && (row > SCATTER * middle || SCATTER * row < middle);
            *unit *= if stands_out { row } else { middle };
            is_even &= !stands_out;
        }
        if is_even {
            break;
        }
    }
    units
}
