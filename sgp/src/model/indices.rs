//! The arithmetic of indices in generated code, and their check.

use crate::Error;

/// Stands for the result of a division by zero. No array is that long, so the check of indices reports it.
const UNDEFINED: isize = isize::MIN / 2;

/// Whole division, rounded down for a positive divisor.
#[inline(always)]
pub fn quotient(a: isize, b: isize) -> isize {
    a.checked_div_euclid(b).unwrap_or(UNDEFINED)
}

/// The remainder that is never negative, so that `(i - 1) % n` wraps around.
#[inline(always)]
pub fn remainder(a: isize, b: isize) -> isize {
    a.checked_rem_euclid(b).unwrap_or(UNDEFINED)
}

/// Checks one index of the expression with this source, so that the solver's loops need not.
#[inline]
pub fn check_index(source: &str, index: isize, len: usize) -> Result<(), Error> {
    match index {
        _ if (0..len as isize).contains(&index) => Ok(()),
        _ if index.abs_diff(UNDEFINED) < 1 << 20 => Err(Error::Shape(format!("`{source}` divides by zero"))),
        _ => Err(Error::Shape(format!(
            "`{source}` reaches index {index}, but indices run from 0 to {}",
            len - 1
        ))),
    }
}
