//! Writes delimited text, with the fewest digits that read back to the same bits.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::cell::{Cell, is_botched, is_number_with_comma};
use crate::io::{Record, real_cell};
use crate::{Array, Output};

/// Whether a spreadsheet would run this text.
pub(super) fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// A cell that holds this text, and that a spreadsheet takes as text.
pub(crate) fn text_cell(text: &str) -> String {
    cell(text, false)
}

fn cell(text: &str, is_always_quoted: bool) -> String {
    let is_negative = text.starts_with('-') && text.parse().is_ok_and(f64::is_finite);
    let text = if is_formula(text) && !is_negative { format!("'{text}") } else { text.to_owned() };
    let is_plain = !text.contains(['"', '\n', '\r', ',', ';', '\t', '|']) && !text.starts_with(['#', '%']);
    if is_plain && !is_always_quoted { text } else { format!("\"{}\"", text.replace('"', "\"\"")) }
}

/// Whether a name could pass for data, or a row's label for a number with a decimal comma. Quotes around all labels
/// then tell them from the numbers.
fn needs_quotes(array: &Array) -> bool {
    let is_like_data = |name: &String| !Cell::is_text(name.as_bytes()) || is_botched(name);
    let shows_comma = |label: &String| matches!(Cell::readings(label.as_bytes()), [None, Some(_)]);
    array.column_labels().unwrap_or_default().iter().any(is_like_data)
        || array.row_labels().unwrap_or_default().iter().any(shows_comma)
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
    let is_quoted = needs_quotes(real);
    if let Some(mut names) = header(name, real) {
        let has_corner = real.row_labels().is_some();
        // Quotes cannot tell such a name from data, which needs them too.
        if let Some(last) = names.last_mut().filter(|last| !has_corner && !is_formula(last))
            && is_number_with_comma(last)
        {
            last.insert(0, '\'');
        }
        // Without this mark, Excel takes accents for another encoding.
        let is_ascii =
            names.iter().chain(real.row_labels().unwrap_or_default()).all(|label| label.is_ascii());
        let cells: Vec<String> = names.iter().map(|name| cell(name, is_quoted && !name.is_empty())).collect();
        writeln!(out, "{}{}", if is_ascii { "" } else { "\u{feff}" }, cells.join(&separator.to_string()))?;
    }
    for (i, row) in real.dense().row_iter().enumerate() {
        line.clear();
        line.extend(real.row_labels().map(|labels| format!("{}{separator}", cell(&labels[i], is_quoted))));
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

/// A table whose cells may be words.
pub(crate) fn write_records(
    out: &mut dyn Write,
    header: &[String],
    rows: &[Vec<Record>],
    separator: u8,
) -> io::Result<()> {
    let separator = char::from(separator).to_string();
    writeln!(out, "{}", header.iter().map(|name| text_cell(name)).collect::<Vec<_>>().join(&separator))?;
    let cell = |record: &Record| match record {
        Record::Text(text) => text_cell(text),
        Record::Number(number) => real_cell(*number),
    };
    rows.iter()
        .try_for_each(|row| writeln!(out, "{}", row.iter().map(cell).collect::<Vec<_>>().join(&separator)))
}
