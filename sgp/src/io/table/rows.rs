//! Rows of cells, and the two ways of cutting text into them.

use std::borrow::Cow;

use csv::ByteRecord;

use super::cell::is_error;
use crate::io::Reading;

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// From 1.
    pub line: usize,
    pub cells: ByteRecord,
    /// Whether it starts with a quote, as R's headers do.
    pub is_quoted: bool,
    /// Whether it is from a sheet, which has no comments.
    pub is_from_sheet: bool,
    /// Whether a quote in it runs on over what look like further rows.
    pub swallows_rows: bool,
}

impl Row {
    /// A cell's text, trimmed. A cell beyond the end is empty.
    pub(super) fn text(&self, column: usize) -> Cow<'_, str> {
        let bytes = self.cells.get(column).unwrap_or_default().trim_ascii();
        String::from_utf8_lossy(
            bytes.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(bytes),
        )
    }

    /// A cell as a label, without the quote that keeps a spreadsheet from running it.
    pub(super) fn label(&self, column: usize) -> String {
        let text = self.text(column);
        text.strip_prefix('\'')
            .filter(|rest| super::write::is_formula(rest))
            .unwrap_or(&text)
            .trim()
            .to_owned()
    }

    /// The columns of the cells that hold anything.
    pub(super) fn filled(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| !self.cells[column].trim_ascii().is_empty())
    }

    /// The columns up to the last cell that holds anything.
    pub(super) fn extent(&self) -> usize {
        self.filled().next_back().map_or(0, |last| last + 1)
    }

    /// Whether it starts with `#` or `%`, other than as an error value or as the corner of a header.
    pub(super) fn is_comment(&self) -> bool {
        matches!(self.cells.get(0).map(<[u8]>::trim_ascii_start), Some([b'#' | b'%', ..]))
            && !self.is_quoted
            && !self.is_from_sheet
            && !is_error(&self.text(0))
            && (self.text(0) != "#" || self.cells.len() == 1)
    }
}

/// A source of rows. It may leave out those with no cells.
pub(crate) trait Rows: Send {
    /// Fills in the next row, and says whether there was one.
    fn next(&mut self, row: &mut Row) -> Reading<bool>;

    /// What separates the cells: a space for any white space, or nothing in a sheet.
    fn separator(&self) -> Option<u8>;
}

/// The rows of a part of some text, with the number of lines before it.
pub(super) struct Later<'a>(pub Box<dyn Rows + 'a>, pub usize);

impl Rows for Later<'_> {
    fn next(&mut self, row: &mut Row) -> Reading<bool> {
        self.0.next(row).inspect(|_| row.line += self.1)
    }

    fn separator(&self) -> Option<u8> {
        self.0.separator()
    }
}

/// Cells between one separator, with quotes as spreadsheets write them.
pub(super) struct Separated<'a> {
    text: &'a [u8],
    reader: csv::Reader<&'a [u8]>,
    separator: u8,
}

impl<'a> Separated<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        let mut options = csv::ReaderBuilder::new();
        options
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .terminator(csv::Terminator::Any(b'\n'));
        Self {
            text: text.as_bytes(),
            reader: options.buffer_capacity(1 << 16).from_reader(text.as_bytes()),
            separator,
        }
    }
}

impl Rows for Separated<'_> {
    fn next(&mut self, row: &mut Row) -> Reading<bool> {
        let (start, line) = (self.reader.position().byte() as usize, self.reader.position().line() as usize);
        if !self.reader.read_byte_record(&mut row.cells).map_err(|cause| cause.to_string())? {
            return Ok(false);
        }
        let blanks = self.text[start..].iter().take_while(|byte| **byte == b'\n').count();
        (row.line, row.is_quoted) = (line + blanks, self.text.get(start + blanks) == Some(&b'"'));
        let swallows_rows = |cell: &[u8]| {
            cell.contains(&b'\n') && cell.contains(&self.separator) && cell.iter().any(u8::is_ascii_digit)
        };
        row.swallows_rows =
            self.reader.position().line() as usize != row.line + 1 && row.cells.iter().any(swallows_rows);
        Ok(true)
    }

    fn separator(&self) -> Option<u8> {
        Some(self.separator)
    }
}

/// Cells between runs of white space. One in quotes may hold spaces.
pub(super) struct Spaced<'a>(pub std::iter::Enumerate<std::str::Lines<'a>>);

impl Rows for Spaced<'_> {
    fn next(&mut self, row: &mut Row) -> Reading<bool> {
        let Some((index, line)) = self.0.next() else { return Ok(false) };
        let mut rest = line.as_bytes().trim_ascii();
        row.cells.clear();
        (row.line, row.is_quoted) = (index + 1, rest.starts_with(b"\""));
        if rest.starts_with(b"#") || rest.starts_with(b"%") {
            let first = line.split_ascii_whitespace().next().unwrap_or_default();
            if first.len() == 1 {
                row.cells.push_field(rest);
                return Ok(true);
            }
        }
        while !rest.is_empty() {
            let closing =
                rest.strip_prefix(b"\"").and_then(|inside| inside.iter().position(|byte| *byte == b'"'));
            let end =
                closing.map(|inside| inside + 2).or_else(|| rest.iter().position(u8::is_ascii_whitespace));
            let (cell, after) = rest.split_at(end.unwrap_or(rest.len()));
            row.cells.push_field(if closing.is_some() { &cell[1..cell.len() - 1] } else { cell });
            rest = after.trim_ascii_start();
        }
        Ok(true)
    }

    fn separator(&self) -> Option<u8> {
        Some(b' ')
    }
}
