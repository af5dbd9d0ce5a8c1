//! Preconditioned conjugate gradients, for the Newton equations of dual methods.

use super::sweep::{add_scaled, dot, max_abs, update};

/// Solves `H x = right` until the residual has shrunk by `tolerance`, or for `limit` steps.
///
/// `apply(v, out)` writes H v. `inverse` is the inverse of H's diagonal; a zero there holds that entry at 0.
pub(crate) fn solve(
    right: &[f64],
    inverse: &[f64],
    (tolerance, limit): (f64, usize),
    mut apply: impl FnMut(&[f64], &mut [f64]),
) -> Vec<f64> {
    let (n, unit) = (right.len(), max_abs(right.iter().copied()).max(f64::MIN_POSITIVE));
    let mut residual: Vec<f64> = right.iter().map(|entry| entry / unit).collect();
    let (mut solution, mut search, mut image) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    let (mut previous, mut first) = (f64::INFINITY, 0.0_f64);
    for _ in 0..limit {
        update(&mut image, [&residual, inverse], |_, [residual, inverse]| residual * inverse);
        let size = dot(&image, &residual);
        first = if first == 0.0 { size } else { first };
        if size <= tolerance * tolerance * first {
            break;
        }
        let keep = size / std::mem::replace(&mut previous, size);
        update(&mut search, [&image], move |search, [new]| new + keep * search);
        apply(&search, &mut image);
        let length = size / dot(&search, &image);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        add_scaled(&mut solution, length * unit, &search);
        add_scaled(&mut residual, -length, &image);
    }
    solution
}
