//! Second derivatives of a user's code, from differences of its first ones.

use crate::linalg::sweep::max_abs;

/// The share of its own size by which an entry moves: ∛ε, which balances rounding against truncation.
const RELATIVE_STEP: f64 = 6e-6;
/// A step that is this much shorter than the longest could leave fewer than five digits of the difference.
const NEGLIGIBLE: f64 = 1e-5;
/// An entry of 0 has no size of its own. It is tried with sizes down to this share of the largest entry's.
const SIZE_OF_ZERO: f64 = 1e-12;
/// The factor between trial steps, which trades four digits of truncation for two of rounding.
const RUNG: f64 = 100.0;
/// The most trial steps in one direction. They span the digits of a number, and each costs four gradients.
const MOST_RUNGS: i32 = 8;
/// A trial step is checked against this multiple of it. No simple fraction is near, so roundings do not agree.
const CHECK_STEP: f64 = 0.618_033_988_749_895;
/// Two differences that agree to this share are about as accurate as a negligible step could be.
const AGREEMENT: f64 = 1e-6;

/// The derivative of a gradient along `v` at `x`, and the space to compute it in. All have the same length.
pub(super) struct Difference<'a, G> {
    /// Writes the gradient at a point, and says whether the point is inside the domain.
    pub gradient: G,
    pub x: &'a [f64],
    pub v: &'a [f64],
    pub point: &'a mut [f64],
    pub behind: &'a mut [f64],
}

impl<G: FnMut(&[f64], &mut [f64]) -> bool> Difference<'_, G> {
    /// Writes the derivative. It is NaN if both sides of `x` lie outside the domain.
    ///
    /// No entry moves by more than [`RELATIVE_STEP`] of itself, so that units do not matter. But an entry far
    /// below the largest, or below 1, may be a rounded zero, and then such a step drowns in rounding. Only the
    /// function can tell: steps are tried from the longest down, until one agrees with a slightly shorter one.
    pub fn write(&mut self, out: &mut [f64], check: &mut [f64]) {
        let (size, length) = (max_abs(self.x.iter().copied()).max(1.0), max_abs(self.v.iter().copied()));
        if length == 0.0 {
            return out.fill(0.0);
        }
        let own_size = |x: f64| if x == 0.0 { SIZE_OF_ZERO * size } else { x.abs() };
        let least =
            self.x.iter().zip(self.v).map(|(x, v)| own_size(*x) / (v / length).abs()).fold(size, f64::min);
        let (shortest, longest) = ((RELATIVE_STEP * least).max(f64::MIN_POSITIVE), RELATIVE_STEP * size);
        if shortest >= NEGLIGIBLE * longest {
            return self.quotient(shortest, length, out);
        }
        let (mut least_error, mut best) = (f64::INFINITY, shortest);
        let falling = (0..MOST_RUNGS).map(|k| longest / RUNG.powi(k)).take_while(|step| *step > shortest);
        for step in falling.chain([shortest]) {
            let error = self.checked(step, length, out, check);
            if error <= AGREEMENT {
                return;
            }
            if error < least_error {
                (least_error, best) = (error, step);
            }
        }
        // Rounding spoils even the longest step where the entries are zeros in large units.
        if best == longest {
            for step in (1..MOST_RUNGS).map(|k| longest * RUNG.powi(k)) {
                let error = self.checked(step, length, out, check);
                if error >= least_error || error.is_nan() {
                    break;
                }
                (least_error, best) = (error, step);
            }
        }
        self.quotient(best, length, out);
    }

    /// Writes a quotient, and returns the share by which that of a slightly shorter step differs.
    ///
    /// For two zeros it is NaN, since the step may have drowned, or have passed all curvature.
    fn checked(&mut self, step: f64, length: f64, out: &mut [f64], check: &mut [f64]) -> f64 {
        self.quotient(step, length, out);
        self.quotient(CHECK_STEP * step, length, check);
        max_abs(out.iter().zip(&*check).map(|(a, b)| a - b)) / max_abs(out.iter().copied())
    }

    /// Writes the difference quotient for which the entry of `v` with this `length` moves by `step`.
    fn quotient(&mut self, step: f64, length: f64, out: &mut [f64]) {
        let Self { gradient, x, v, point, behind } = self;
        let mut evaluate = |step: f64, out: &mut [f64]| {
            for ((point, x), v) in point.iter_mut().zip(*x).zip(*v) {
                *point = x + step * (v / length);
            }
            gradient(point, out) && out.iter().all(|entry| entry.is_finite())
        };
        let width = match (evaluate(step, out), evaluate(-step, behind)) {
            (true, true) => 2.0 * step,
            (true, false) if evaluate(0.0, behind) => step,
            (false, true) if evaluate(0.0, out) => step,
            _ => f64::NAN,
        };
        for (ahead, behind) in out.iter_mut().zip(&**behind) {
            *ahead = (*ahead - behind) / width * length;
        }
    }
}
