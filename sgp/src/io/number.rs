//! Numbers as text.

use serde_json::Value;

/// A number to this many significant digits, in the shorter notation.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        size if size.is_nan() => "undefined".to_owned(),
        0.0 | 1e-3..1e12 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A number with every digit. A whole one has no point, so that it serves as a count too.
pub(crate) fn spelt(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 { format!("{value}") } else { format!("{value:?}") }
}

/// A cell of a table, with every digit. It is empty for what is undefined.
pub(crate) fn real_cell(value: f64) -> String {
    if value.is_nan() { String::new() } else { format!("{value:?}") }
}

/// A number such as `0.2000-100`, where Fortran drops the `E` to make room for an exponent of three digits.
pub(super) fn with_bare_exponent(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub("-100".len())?)?;
    let (whole, fraction) = mantissa.trim_start_matches(['+', '-']).split_once('.')?;
    // Any other form is more likely a range, such as `2.5-100`.
    let is_fortran = whole.len() <= 1
        && fraction.len() >= 2
        && matches!(exponent.as_bytes(), [b'+' | b'-', b'1'..=b'9', ..]);
    let value: f64 = is_fortran.then(|| format!("{mantissa}e{exponent}"))?.parse().ok()?;
    value.is_finite().then_some(value)
}

/// A parameter in JSON: a number if it is one, or else text.
pub(crate) fn typed(text: &str) -> Value {
    text.parse().map_or_else(|_| Value::from(text), Value::Number)
}
