//! Standard output and standard error, without a panic on a closed pipe.

use std::io::{self, Write};
use std::path::Path;

use serde_json::Value;

use crate::io::{failure, number};
use crate::{Array, Error};

/// Prints a result. A reader that has seen enough and left is no error.
pub(super) fn text(text: &str) -> Result<(), Error> {
    match writeln!(io::stdout().lock(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(failure(Path::new("standard output"), cause))
        }
        _ => Ok(()),
    }
}

pub(super) fn json(value: &Value) -> Result<(), Error> {
    text(&value.to_string())
}

/// Prints to standard error. If that is closed too, there is nowhere left to say so.
pub(super) fn aside(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub(super) fn error(error: &Error) {
    aside(&format!("error: {error}"));
}

pub(super) fn warning(warning: &str) {
    aside(&format!("warning: {warning}"));
}

/// Reports what failed after the work was done, and says whether all went well.
pub(super) fn all_succeeded(outcomes: impl IntoIterator<Item = Result<(), Error>>) -> bool {
    outcomes.into_iter().filter_map(Result::err).inspect(error).count() == 0
}

/// Indented rows, with their columns aligned.
pub(super) fn table<R: AsRef<[String]>>(rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<R> = rows.into_iter().collect();
    let width = |k: usize| rows.iter().map(|row| row.as_ref()[k].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, |row| row.as_ref().len())).map(width).collect();
    let line = |row: &R| {
        let cells = row
            .as_ref()
            .iter()
            .zip(widths.iter().copied())
            .filter(|(_, width)| *width > 0)
            .map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A vector on one line, with its labels, if it is short.
pub(super) fn entries(array: &Array) -> Option<String> {
    let labels = match array.shape() {
        (..=8, 1) => array.row_labels(),
        (1, ..=8) => array.column_labels(),
        _ => return None,
    };
    let entry = |(k, entry): (usize, &f64)| {
        labels.map(|labels| format!("{} ", labels[k])).unwrap_or_default() + &number(*entry, 6)
    };
    Some(array.entries().iter().enumerate().map(entry).collect::<Vec<_>>().join(", "))
}

/// The first paragraph of some doc text, on one line.
pub(super) fn summary(doc: &str) -> String {
    doc.split("\n\n").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
