//! Tells a table's title, header and labels from its numbers, by its first rows.
//!
//! A row or a column is taken away from the numbers only on clear signs. Whatever stays must then read as numbers,
//! so a doubtful case ends as an error that names its cell.

mod numeric_header;

use self::numeric_header::{Verdict, counts_from, doubtful_data, is_year};
use super::cell::{Cell, Decimal, is_botched, is_quantity};
use super::rows::{Row, has_quoted_header};
use crate::io::{Reading, Warnings, quoted};
use crate::parts::entry::Gaps;

/// The names that programs give to a column that numbers the rows.
const INDEX_NAMES: [&str; 4] = ["#", "id", "index", "unnamed: 0"];

#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// The rows before the numbers.
    pub skipped: usize,
    pub header: Option<Vec<String>>,
    /// Whether the column before the numbers holds labels.
    pub has_labels: bool,
    /// Whether a numbering of the rows comes before those.
    pub has_index: bool,
    /// The columns of the numbers.
    pub columns: std::ops::Range<usize>,
}

impl Layout {
    /// Takes a comment right above the numbers as the header that NumPy's `savetxt` writes, if it names each column.
    pub fn heed_comment(&mut self, comment: &Row, separator: Option<u8>, warnings: &mut Warnings) {
        let mut names: Vec<String> = (0..comment.extent()).map(|column| comment.label(column)).collect();
        names[0] = names[0].trim_start_matches(['#', '%', ' ']).to_owned();
        let is_spaced = separator == Some(b' ');
        if is_spaced {
            names = names.join(" ").split_whitespace().map(str::to_owned).collect();
        }
        let fits = names.len() == self.columns.len() && names.len() > 1 && !self.has_labels;
        if !fits
            || self.header.is_some()
            || names.iter().any(|name| name.is_empty() || name.parse::<f64>().is_ok())
        {
            return;
        }
        // Words between spaces may as well be a remark.
        if is_spaced || names.iter().any(|name| name.contains(' ')) {
            warnings.push(format!(
                "line {} is taken as a comment; if it names the columns, remove its first sign",
                comment.line
            ));
        } else {
            self.header = Some(names);
        }
    }
}

/// The first rows that hold anything.
pub(super) struct Sample<'a> {
    pub rows: &'a [Row],
    pub decimal: Decimal,
    pub separator: Option<u8>,
}

impl Sample<'_> {
    pub fn cell(&self, row: &Row, column: usize) -> Cell {
        Cell::read(row.cells.get(column).unwrap_or_default(), self.decimal)
    }

    pub fn is_name(&self, row: &Row, column: usize) -> bool {
        self.cell(row, column) == Cell::Text && !is_botched(&row.text(column))
    }

    /// One name alone on its row, unless it heads the numbers of a labelled vector.
    fn is_title(&self, row: &Row, left: usize) -> bool {
        let heads_a_vector = |column: usize| {
            column == left + 1 && self.rows.last().is_some_and(|last| last.extent() <= column + 1)
        };
        row.filled().count() == 1
            && row.filled().all(|column| self.is_name(row, column) && !heads_a_vector(column))
    }

    /// Mostly names, beyond any label in the column `left`.
    fn is_wordy(&self, row: &Row, left: usize) -> bool {
        let cells = || row.filled().filter(|&column| column != left || self.cell(row, left) != Cell::Text);
        let numbers = cells()
            .filter(|&column| self.cell(row, column).number().is_some_and(|value| !is_year(value)))
            .count();
        let names = cells().filter(|&column| self.is_name(row, column)).count();
        // Dates and terms such as `10Y` look like mistyped numbers, but a whole row of them is none.
        let is_all_text =
            row.filled().count() > 1 && row.filled().all(|column| self.cell(row, column) == Cell::Text);
        names > numbers || (is_all_text && (cells().count() > 1 || left < row.filled().next().unwrap_or(0)))
    }

    pub fn is_mostly_text(&self, rows: &[Row], column: usize) -> bool {
        let count =
            |wanted: fn(Cell) -> bool| rows.iter().filter(|row| wanted(self.cell(row, column))).count();
        count(|cell| cell == Cell::Text) > count(|cell| cell.number().is_some())
    }

    /// The number of rows of titles, and whether a header follows them.
    fn preamble(&self, left: usize) -> (usize, bool) {
        if has_quoted_header(self.rows) {
            return (0, true);
        }
        let is_words = |row: &Row| self.is_title(row, left) || self.is_wordy(row, left);
        for (k, row) in self.rows.iter().enumerate().filter(|(_, row)| !self.is_title(row, left)) {
            let is_outdone = |next: &Row| {
                let is_apart = next.line > row.line + 1;
                self.is_wordy(next, left)
                    && (is_apart || self.separator == Some(b' ') || next.extent() > row.extent())
            };
            // Spaces cut a title into words, which may be numbers.
            let is_sentence = self.separator == Some(b' ')
                && self.is_name(row, 0)
                && self.rows.last().is_some_and(|last| last.extent() != row.extent());
            let is_sentence = is_sentence && k < 3 && self.rows.len() > k + 2 && self.is_name(row, 1);
            if !is_words(row) && !is_sentence {
                return (k, false);
            }
            if self.is_wordy(row, left) && !self.rows.get(k + 1).is_some_and(is_outdone) {
                return (k, true);
            }
        }
        (self.rows.len(), false)
    }

    /// A single column has no labels, and its last title is its header.
    fn column_layout(&self, left: usize, warnings: &mut Warnings) -> Layout {
        let mut skipped = self
            .rows
            .iter()
            .take_while(|row| {
                self.is_title(row, left) || (row.filled().count() > 1 && self.is_wordy(row, left))
            })
            .count()
            .max(usize::from(has_quoted_header(self.rows)));
        if let [.., title, header] = &self.rows[..skipped]
            && title.line + 1 == header.line
        {
            if header.text(left).contains(char::is_numeric) {
                skipped -= 1;
            } else {
                warnings.push(format!(
                    "line {} is taken as a header below a title, and not as a number",
                    header.line
                ));
            }
        }
        if let (0, [first, rest @ ..]) = (skipped, self.rows)
            && let Verdict::DoubtfulData(advice) = self.numeric_header(first, rest, left)
        {
            warnings.push(doubtful_data(first, advice));
        }
        let header = self.rows[..skipped]
            .last()
            .filter(|row| row.filled().eq([left]))
            .map(|row| vec![row.label(left)]);
        Layout { skipped, header, has_index: false, has_labels: false, columns: left..left + 1 }
    }

    /// The table's first column, and whether that is its only one.
    fn left_edge(&self) -> (usize, bool) {
        let numeric = || {
            self.rows
                .iter()
                .filter(|row| row.filled().any(|column| self.cell(row, column).number().is_some()))
        };
        let left = numeric().filter_map(|row| row.filled().next()).min().unwrap_or(0);
        // A header may name columns that hold nothing.
        let is_named_row = |row: &&Row| {
            row.filled().count() > 1 && row.filled().all(|column| self.cell(row, column) == Cell::Text)
        };
        let above =
            self.rows.iter().take_while(|row| numeric().next().is_some_and(|first| row.line < first.line));
        let names = above.last().filter(is_named_row).filter(|row| {
            self.separator != Some(b' ') && numeric().all(|below| below.cells.len() >= row.extent())
        });
        let is_narrow = 2 * numeric().filter(|row| row.extent() > left + 1).count() < numeric().count();
        (left.min(names.and_then(|row| row.filled().next()).unwrap_or(left)), names.is_none() && is_narrow)
    }

    /// The number of rows of titles, whether a header follows, and whether its form shows a column of labels.
    fn head(&self, left: usize, warnings: &mut Warnings) -> (usize, bool, bool) {
        let ((mut titles, mut has_header), mut has_identifiers) = (self.preamble(left), false);
        if let (false, [first, rest @ ..]) = (has_header, &self.rows[titles..]) {
            match self.numeric_header(first, rest, left) {
                Verdict::Header => has_header = true,
                Verdict::DoubtfulHeader { what, heads_labels } => {
                    has_identifiers = heads_labels;
                    warnings.push(format!(
                        "line {} is taken as a header of {what}; if it is data, add a header of names",
                        first.line
                    ));
                    has_header = true;
                }
                Verdict::DoubtfulData(advice) => warnings.push(doubtful_data(first, advice)),
                // R heads a vector with one name, which looks like a title.
                Verdict::Data
                    if titles > 0
                        && self.rows[titles - 1].is_quoted
                        && first.is_quoted
                        && first.extent() == 2 =>
                {
                    (titles, has_header) = (titles - 1, true);
                }
                Verdict::Data => {}
            }
        }
        (titles, has_header, has_identifiers)
    }

    pub fn layout(&self, gaps: Gaps, warnings: &mut Warnings) -> Reading<Layout> {
        let (left, is_column) = self.left_edge();
        if let [first, ..] = self.rows
            && has_quoted_header(self.rows)
            && (left..first.extent()).all(|column| self.cell(first, column).number().is_some())
        {
            warnings.push(format!(
                "line {} is taken as a header, since its numbers are marked as text and those below are not",
                first.line
            ));
        }
        if is_column {
            return Ok(self.column_layout(left, warnings));
        }
        let (titles, has_header, has_identifiers) = self.head(left, warnings);
        let (skipped, header) =
            (titles + usize::from(has_header), self.rows.get(titles).filter(|_| has_header));
        let body = &self.rows[skipped..];
        let mut layout = Layout {
            skipped,
            header: None,
            has_index: false,
            has_labels: has_identifiers || self.is_mostly_text(body, left),
            columns: left..self.width(body, gaps),
        };
        let names =
            header.map(|header| self.fit_header(header, body, &mut layout, warnings)).transpose()?.flatten();
        // pandas and R put their numbering before a column of names.
        if layout.has_labels
            && layout.columns.len() > 2
            && !self.is_mostly_text(body, left)
            && self.is_mostly_text(body, left + 1)
        {
            let are_names = body.iter().all(|row| self.cell(row, left + 1).number().is_none());
            (layout.has_index, layout.columns.start) = (are_names, left + usize::from(are_names));
        }
        layout.has_labels &= layout.columns.len() > 1;
        layout.columns.start += usize::from(layout.has_labels);
        layout.header = names.map(|names| names[names.len().saturating_sub(layout.columns.len())..].to_vec());
        if let (None, true, [.., title], [first, ..]) =
            (header, layout.has_labels, &self.rows[..titles], body)
            && title.line + 1 == first.line
        {
            warnings.push(format!(
                "line {} is taken as a title, and not as a row whose numbers are missing",
                title.line
            ));
        }
        if let Some(first) =
            body.first().filter(|_| layout.has_labels && body.iter().all(|row| is_quantity(&row.text(left))))
        {
            warnings.push(format!(
                "the first column is taken as labels, since {} is not a number",
                quoted(&first.text(left))
            ));
        }
        Ok(layout)
    }

    /// The most usual extent, or the widest if gaps may shorten the rows.
    fn width(&self, body: &[Row], gaps: Gaps) -> usize {
        let extents: Vec<usize> = body.iter().map(Row::extent).collect();
        let share = |extent: usize| extents.iter().filter(|other| **other == extent).count();
        let usual = extents.iter().copied().max_by_key(|&extent| (share(extent), extent)).unwrap_or(0);
        let stored = body.iter().map(|row| row.cells.len()).min().unwrap_or(0);
        match gaps {
            Gaps::Mirrored if share(usual) == 1 => usual.max(stored),
            Gaps::Kept => usual.max(stored),
            _ => usual,
        }
    }

    /// The names of the last columns, unless the header turns out to be a title. It may show labels, or more columns.
    fn fit_header(
        &self,
        header: &Row,
        body: &[Row],
        layout: &mut Layout,
        warnings: &mut Warnings,
    ) -> Reading<Option<Vec<String>>> {
        let (left, end, Some(first)) = (layout.columns.start, header.extent(), body.first()) else {
            return Ok(None);
        };
        let (names, labels): (Vec<String>, Vec<String>) = (
            (left..end).map(|column| header.label(column)).collect(),
            body.iter().map(|row| row.label(left)).collect(),
        );
        let (widest, is_spaced) =
            (body.iter().map(Row::extent).max().unwrap_or(0), self.separator == Some(b' '));
        let is_index = counts_from(&labels, 0) || counts_from(&labels, 1);
        // R leaves out the corner, and so do printed tables.
        let lacks_corner =
            end + 1 == layout.columns.end.min(widest) && names.first().is_some_and(|name| !name.is_empty());
        if lacks_corner
            && self.separator.is_some()
            && (layout.has_labels || is_index || (header.is_quoted && first.is_quoted))
        {
            (layout.has_labels, layout.columns.end) = (true, end + 1);
            return Ok(Some(names));
        }
        let fits = if is_spaced { end == layout.columns.end } else { end >= layout.columns.end.min(widest) };
        if fits && !names.is_empty() && !(first.line > header.line + 1 && end > first.cells.len()) {
            let is_square =
                names.len() > 2 && names[1..].iter().zip(&labels).all(|(name, label)| name == label);
            let is_named_index = INDEX_NAMES.contains(&&names[0].to_lowercase()[..])
                && labels.iter().all(|label| label.parse::<u64>().is_ok());
            layout.has_labels |= is_square || is_named_index || names[0].is_empty();
            layout.columns.end = end;
            return Ok(Some(names));
        }
        let misfit = format!(
            "line {} has {} names, but line {} has {} columns",
            header.line,
            names.len(),
            first.line,
            layout.columns.len()
        );
        match (first.line == header.line + 1, is_spaced) {
            (true, false) => return Err(format!("{misfit}; if it is a title, leave an empty line after it")),
            (true, true) => warnings.push(format!("{misfit}, so it is taken as a title")),
            (false, _) => {}
        }
        Ok(None)
    }
}
