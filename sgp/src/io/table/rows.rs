//! Rows of cells, and the two ways of cutting text into them.

use std::borrow::Cow;

use csv::ByteRecord;

use super::cell::{Cell, is_error, is_number_with_comma};
use crate::io::Reading;

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// From 1.
    pub line: usize,
    pub cells: ByteRecord,
    /// Whether it starts with a quote, as R's headers do.
    pub is_quoted: bool,
    /// Whether it ends with a quote. In a sheet, whether all its cells are stored as text.
    pub ends_quoted: bool,
    /// The columns where a sheet has text such as `1,250`, and nothing shows the decimal mark.
    pub ambiguous: Vec<usize>,
    /// Whether it is from a sheet, which has no comments.
    pub is_from_sheet: bool,
    /// Whether a quote in it runs on over what look like further rows.
    pub swallows_rows: bool,
}

impl Row {
    /// A cell's text, trimmed. A cell beyond the end is empty.
    pub(super) fn text(&self, column: usize) -> Cow<'_, str> {
        String::from_utf8_lossy(self.cells.get(column).unwrap_or_default().trim_ascii())
    }

    /// A cell as a label, without the quote that marks it as text.
    pub(super) fn label(&self, column: usize) -> String {
        let text = self.text(column);
        text.strip_prefix('\'')
            .filter(|rest| super::write::is_formula(rest) || is_number_with_comma(rest))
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

/// Whether quotes set the first row off from the numbers below, which makes it a header whatever it holds.
pub(super) fn has_quoted_header(rows: &[Row]) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let Some(last) = first.cells.len().checked_sub(1).filter(|_| first.ends_quoted) else { return false };
    let has_corner = first.filled().next() == Some(1);
    let is_marked = if first.is_from_sheet {
        first.filled().count() > 1 || (has_corner && rest.iter().all(|row| row.filled().next() == Some(0)))
    } else if is_number_with_comma(&first.text(last)) {
        has_corner && rest.iter().all(|row| row.is_quoted)
    } else {
        has_corner || first.is_quoted
    };
    is_marked
        && first.extent() == last + 1
        && rest.iter().all(|row| !row.ends_quoted && row.cells.len() == last + 1)
        && rest.first().is_some_and(|row| Cell::readings(&row.cells[last]) != [None, None])
}

/// The rows of a text. A space as the separator stands for any white space.
pub(super) fn rows_of(text: &str, separator: u8) -> Box<dyn Rows + '_> {
    match separator {
        b' ' => Box::new(Spaced(text.lines().enumerate())),
        separator => Box::new(Separated::new(text, separator)),
    }
}

/// The rows that hold anything but a comment, up to any that cannot be read.
pub(super) fn filled_rows(mut rows: Box<dyn Rows + '_>) -> impl Iterator<Item = Row> {
    let mut row = Row::default();
    std::iter::from_fn(move || rows.next(&mut row).ok()?.then(|| row.clone()))
        .filter(|row| row.extent() > 0 && !row.is_comment())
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
struct Separated<'a> {
    text: &'a [u8],
    reader: csv::Reader<&'a [u8]>,
    separator: u8,
}

impl<'a> Separated<'a> {
    fn new(text: &'a str, separator: u8) -> Self {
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
        let written = &self.text[start + blanks..self.reader.position().byte() as usize];
        row.ends_quoted = written.trim_ascii_end().ends_with(b"\"");
        // The reader sees a quote only right after a separator, and leaves any other in its cell.
        if row.cells.as_slice().contains(&b'"') {
            split_padded(written.strip_suffix(b"\n").unwrap_or(written), self.separator, &mut row.cells);
        }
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

/// Cuts one row whose quotes may follow white space, as in `1, "Rome, Italy"`.
fn split_padded(mut rest: &[u8], separator: u8, cells: &mut ByteRecord) {
    cells.clear();
    loop {
        let padding =
            rest.iter().take_while(|byte| byte.is_ascii_whitespace() && **byte != separator).count();
        let (mut cell, after) = unquoted(&rest[padding..]).unwrap_or((Vec::new(), rest));
        let end = after.iter().position(|byte| *byte == separator);
        cell.extend(&after[..end.unwrap_or(after.len())]);
        cells.push_field(&cell);
        let Some(end) = end else { return };
        rest = &after[end + 1..];
    }
}

/// What stands between an opening quote and its closing one, and what follows. Two quotes inside stand for one.
fn unquoted(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (mut inside, mut rest) = (Vec::new(), text.strip_prefix(b"\"")?);
    loop {
        match rest {
            [b'"', b'"', after @ ..] => {
                inside.push(b'"');
                rest = after;
            }
            [b'"', after @ ..] => return Some((inside, after)),
            [byte, after @ ..] => {
                inside.push(*byte);
                rest = after;
            }
            [] => return None,
        }
    }
}

/// Cells between runs of white space. One in quotes may hold spaces.
struct Spaced<'a>(std::iter::Enumerate<std::str::Lines<'a>>);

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
