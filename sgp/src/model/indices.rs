//! The arithmetic of indices, and the checks that only a problem's inputs can settle.

use crate::Error;
use crate::parts::Shape;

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

/// Checks the limits of a slice from this many entries.
pub fn check_slice(source: &str, start: isize, end: isize, len: usize) -> Result<(), Error> {
    if start < 0 || end <= len as isize {
        return check_index(source, start, len);
    }
    Err(Error::Shape(format!("`{source}` runs up to {end}, but the size there is {len}")))
}

/// Checks that `reshape` keeps all entries.
pub fn check_reshape(from: Shape, to: Shape) -> Result<(), Error> {
    if from.rows.checked_mul(from.columns) == to.rows.checked_mul(to.columns) {
        return Ok(());
    }
    Err(Error::Shape(format!("`reshape` cannot turn {from} entries into {to}")))
}

/// Checks that a power makes `abs` or `pos` smooth.
pub fn check_exponent(exponent: f64) -> Result<(), Error> {
    if exponent > 1.0 {
        return Ok(());
    }
    Err(format!("a power of `abs` or `pos` is smooth only above 1, not at {exponent}").into())
}

/// The value of a parameter's default, or of a limit on it, in its own type.
pub fn whole<T: TryFrom<i128>>(name: &str, value: Option<i128>) -> Result<T, Error> {
    let wrong = |reason: String| Error::parameter(name, format!("has a default or a limit that {reason}"));
    let value = value.ok_or_else(|| wrong("overflows or divides by zero".to_owned()))?;
    T::try_from(value).map_err(|_| wrong(format!("comes to {value}, which its type cannot hold")))
}
