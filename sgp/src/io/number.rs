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

/// A parameter in JSON: a number if it is one, or else text.
pub(crate) fn typed(text: &str) -> Value {
    text.parse().map_or_else(|_| Value::from(text), Value::Number)
}
