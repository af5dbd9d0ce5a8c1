//! Finds what separates the cells of a text, by cutting its first rows with each candidate.
//!
//! The right cut leaves text only where labels stand. How much of a label is numbers counts for nothing, since white
//! space cuts a number out of `Sample 1`.

use super::cell::Cell;
use super::rows::{Row, filled_rows, has_quoted_header, rows_of};
use crate::io::{Warnings, quoted};

/// In the order of preference. A comma comes last because it is also part of numbers and of names.
const SEPARATORS: [u8; 4] = *b"\t;|,";
/// Stands for any run of white space.
const SPACE: u8 = b' ';
/// The rows that a separator is judged by, and the cells of each: enough to get past any title, at no cost in time.
pub(super) const SAMPLE: usize = 40;

/// The separator, or a space for white space. A single column counts as separated by commas.
pub(super) fn find(text: &str, warnings: &mut Warnings) -> u8 {
    let cuts: Vec<Cut> = SEPARATORS.into_iter().filter_map(|separator| Cut::new(text, separator)).collect();
    let spaced = Cut::new(text, SPACE);
    // All are judged on the same lines, and not on the first ones, where a title may hold a number.
    let from = cuts.iter().chain(&spaced).map(Cut::middle_line).min().unwrap_or(0);
    let best = cuts.iter().min_by_key(|cut| {
        let undivided = cut.rows_from(from).filter(|row| row.cells.len() == 1).count();
        (cut.misfits(from), cut.misfits(cut.middle_line()), undivided)
    });
    match (best, &spaced) {
        (Some(cut), Some(spaced)) if cut.is_shown_by_header(spaced) => cut.separator,
        (Some(cut), Some(spaced)) if cut.yields_to(spaced, from) => SPACE,
        (Some(cut), Some(spaced)) => {
            warnings.extend(cut.doubt_about_groups(spaced));
            cut.separator
        }
        (Some(cut), None) => cut.separator,
        (None, Some(_)) => SPACE,
        (None, None) => b',',
    }
}

fn is_number(cell: &[u8]) -> bool {
    Cell::readings(cell) != [None, None]
}

/// Whether it is several numbers with white space between them.
fn is_run_of_numbers(cell: &[u8]) -> bool {
    let words = || cell.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words().nth(1).is_some() && words().take(SAMPLE).all(is_number)
}

/// The first rows of a text, as one separator cuts them.
struct Cut {
    separator: u8,
    rows: Vec<Row>,
    /// The position of the first row with a number.
    start: usize,
}

impl Cut {
    /// Nothing, if the separator does not divide the rows of numbers.
    fn new(text: &str, separator: u8) -> Option<Self> {
        let rows: Vec<Row> = filled_rows(rows_of(text, separator)).take(SAMPLE).collect();
        let start = rows.iter().position(|row| row.cells.iter().any(is_number))?;
        let cut = Self { separator, rows, start };
        let divided = cut.body().iter().filter(|row| row.cells.len() > 1).count();
        let has_data = |row: &Row| row.filled().take(SAMPLE).any(|column| !Cell::is_text(&row.cells[column]));
        let divides_some =
            divided > 0 && separator != SPACE && cut.rows_from(cut.middle_line()).any(has_data);
        (2 * divided > cut.body().len() || divides_some).then_some(cut)
    }

    fn body(&self) -> &[Row] {
        &self.rows[self.start..]
    }

    fn middle_line(&self) -> usize {
        self.body()[self.body().len() / 2].line
    }

    fn rows_from(&self, line: usize) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(move |row| row.line >= line)
    }

    /// How many rows from this line on are not numbers and gaps, after any index and label.
    fn misfits(&self, from: usize) -> usize {
        let left = self.rows_from(from).filter_map(|row| row.filled().next()).min().unwrap_or(0);
        let is_misfit = |row: &&Row| {
            let is_text = |column: usize| Cell::is_text(&row.cells[column]);
            let label = left + usize::from(left < row.cells.len() && !is_text(left));
            row.filled().take(SAMPLE).any(|column| {
                let cell = row.cells[column].trim_ascii();
                let holds_separator = cell.ends_with(b",") || cell.ends_with(b";") || cell.contains(&b'\t');
                // A cut inside quotes leaves one open, which runs on into the next line.
                let spans_lines = row.cells[column].contains(&b'\n');
                (holds_separator && !(column == 0 && row.is_quoted))
                    || (spans_lines && !is_text(column))
                    || (is_text(column) && (column != label || column + 1 == row.cells.len()))
            })
        };
        self.rows_from(from).filter(is_misfit).count()
    }

    /// Whether the rows from this line on are equally long.
    fn is_even(&self, from: usize) -> bool {
        let width = self.rows_from(from).next().map(|row| row.cells.len());
        self.rows_from(from).all(|row| Some(row.cells.len()) == width)
    }

    /// Whether the row right above the numbers has a cell for each of their columns.
    fn has_header(&self) -> bool {
        let first = &self.rows[self.start];
        let above = self.rows[..self.start].last();
        above.is_some_and(|row| row.line + 1 == first.line && row.cells.len() == first.cells.len())
    }

    /// Whether a header with an empty corner tops a full first column.
    fn has_corner(&self) -> bool {
        let Some([header, rest @ ..]) = self.rows.get(self.start.saturating_sub(1)..) else { return false };
        let is_below = |row: &Row| row.cells.len() == header.cells.len() && row.filled().next() == Some(0);
        header.filled().next() == Some(1) && !rest.is_empty() && rest.iter().all(is_below)
    }

    /// Whether the header settles it against white space.
    fn is_shown_by_header(&self, spaced: &Self) -> bool {
        let first = self.rows[self.start].line;
        let words = |line: usize| spaced.rows_from(line).next().map(|row| row.cells.len());
        self.misfits(self.middle_line()) == 0
            && (self.has_corner()
                || has_quoted_header(&self.rows)
                || (self.has_header() && words(first - 1) != words(first)))
    }

    /// Whether white space is the better cut. Where both fit, it is so only for numbers that are spaced in mixed ways.
    fn yields_to(&self, spaced: &Self, from: usize) -> bool {
        let (own, other) = (self.misfits(from), spaced.misfits(from));
        if own != other {
            // White space makes `1.5,2,Sample 1` a label and a number, which would hide the misplaced text.
            let holds_row =
                |row: &Row| Cell::is_text(&row.cells[0]) && row.cells[0].contains(&self.separator);
            return other < own && !(self.is_even(from) && spaced.rows_from(from).all(holds_row));
        }
        let plain = spaced.body().iter().find(|row| row.cells.iter().take(SAMPLE).all(is_number));
        let first = self.rows[self.start].line.min(plain.map_or(usize::MAX, |row| row.line));
        let cells = || self.rows_from(first).flat_map(|row| row.cells.iter().take(SAMPLE));
        let texts = || cells().filter(|cell| Cell::is_text(cell));
        let has_gaps = cells().any(|cell| cell.trim_ascii().is_empty());
        2 * texts().filter(|cell| is_run_of_numbers(cell)).count() > texts().count()
            || (self.separator == b'\t' && !has_gaps && !self.is_even(first) && spaced.is_even(first))
    }

    /// A warning if spaces between tabs group thousands in every row, where they may as well part columns.
    fn doubt_about_groups(&self, spaced: &Self) -> Option<String> {
        let row = self.body().first()?;
        let column = row.cells.iter().position(|cell| is_run_of_numbers(cell) && is_number(cell))?;
        (self.separator == b'\t' && spaced.is_even(row.line)).then(|| {
            format!(
                "line {}: {} is taken as one number; if it is several, put tabs between them",
                row.line,
                quoted(&row.text(column))
            )
        })
    }
}
