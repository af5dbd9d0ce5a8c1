//! Writes delimited text, with the fewest digits that read back to the same bits.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::{Array, Output};

/// Whether a spreadsheet would run this text.
pub(super) fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// A cell that holds this text, and that a spreadsheet takes as text.
pub(crate) fn text_cell(text: &str) -> String {
    let text = if is_formula(text) { format!("'{text}") } else { text.to_owned() };
    let is_plain = !text.contains(['"', '\n', '\r', ',', ';', '\t', '|']) && !text.starts_with(['#', '%']);
    if is_plain { text } else { format!("\"{}\"", text.replace('"', "\"\"")) }
}

/// The cells of the header, if the array has any labels. The corner is empty, which marks the labels below it.
pub(crate) fn header(name: &str, array: &Array) -> Option<Vec<String>> {
    let made_up = || match array.shape().1 {
        1 => vec![name.to_owned()],
        count => (1..=count).map(|j| format!("V{j}")).collect(),
    };
    let names =
        array.column_labels().map(<[String]>::to_vec).or_else(|| array.row_labels().map(|_| made_up()))?;
    Some(array.row_labels().map(|_| String::new()).into_iter().chain(names).collect())
}

/// A complex number as NumPy reads it with `j`, or as spreadsheets do with `i`.
pub(crate) fn complex(real: f64, imaginary: f64, unit: char) -> String {
    format!("{real:?}{imaginary:+?}{unit}")
}

pub(crate) fn write(
    out: &mut dyn Write,
    name: &str,
    Output { real, imaginary }: &Output,
    separator: u8,
) -> io::Result<()> {
    let (separator, mut line) = (char::from(separator), String::new());
    if let Some(names) = header(name, real) {
        // Without this mark, Excel takes accents for another encoding.
        let is_ascii =
            names.iter().chain(real.row_labels().unwrap_or_default()).all(|label| label.is_ascii());
        let cells: Vec<String> = names.iter().map(|name| text_cell(name)).collect();
        writeln!(out, "{}{}", if is_ascii { "" } else { "\u{feff}" }, cells.join(&separator.to_string()))?;
    }
    for (i, row) in real.dense().row_iter().enumerate() {
        line.clear();
        line.extend(real.row_labels().map(|labels| format!("{}{separator}", text_cell(&labels[i]))));
        for (j, entry) in row.iter().enumerate() {
            match imaginary {
                Some(imaginary) => write!(line, "{}{separator}", complex(*entry, imaginary[(i, j)], 'j')),
                None => write!(line, "{entry:?}{separator}"),
            }
            .map_err(io::Error::other)?;
        }
        line.pop();
        writeln!(out, "{line}")?;
    }
    Ok(())
}
