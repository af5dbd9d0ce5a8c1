//! Numbers for people to read.

/// A number to this many significant digits, in the shorter notation.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        size if size.is_nan() => "undefined".to_owned(),
        0.0 | 1e-3..1e12 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
