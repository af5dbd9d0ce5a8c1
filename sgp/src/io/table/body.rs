//! Collects a table's numbers and labels, row by row.

use rayon::prelude::*;

use super::cell::{Cell, Decimal};
use super::layout::{Layout, Sample};
use super::rows::{Row, Rows};
use super::totals::without_totals;
use crate::Array;
use crate::io::{Reading, Warnings, from_rows, quoted};
use crate::parts::entry::Gaps;

/// The rows that the layout is judged by.
const SAMPLE: usize = 60;

#[derive(Clone)]
struct Body {
    layout: Layout,
    decimal: Decimal,
    gaps: Gaps,
    separator: Option<u8>,
    by_rows: Vec<f64>,
    labels: Vec<String>,
    /// The error about the first cell with no number, unless a mirror image fills it.
    first_gap: Option<String>,
    /// The line of the last row, and the rows of empty cells since.
    last_line: usize,
    empty_rows: usize,
    /// How many lines the first two rows are apart, and the first line left empty if later ones differ.
    spacing: Option<usize>,
    hole: Option<usize>,
    is_uneven: bool,
    /// The first line that was taken as a comment, and could be a labelled row.
    commented: Option<usize>,
    /// The warning about the first text in a sheet whose point may group thousands.
    doubt: Option<String>,
}

pub(super) fn assemble(
    rows: &mut dyn Rows,
    later: Vec<Box<dyn Rows + '_>>,
    decimal: Decimal,
    gaps: Gaps,
    warnings: &mut Warnings,
) -> Reading {
    let (mut row, mut early, mut sample) = (Row::default(), Vec::new(), Vec::new());
    while sample.len() < SAMPLE && rows.next(&mut row)? {
        sample.extend((row.extent() > 0 && !row.is_comment()).then(|| row.clone()));
        early.push(row.clone());
    }
    let separator = rows.separator();
    let mut layout = Sample { rows: &sample, decimal, separator }.layout(gaps, warnings)?;
    if sample.len() == layout.skipped {
        return Err("holds no numbers".to_owned());
    }
    let first_line = sample[layout.skipped].line;
    if let Some(comment) = early.iter().find(|row| row.line + 1 == first_line && row.is_comment()) {
        layout.heed_comment(comment, separator, warnings);
    }
    let preamble_end = sample[..layout.skipped].last().map_or(0, |last| last.line);
    let is_skipped = |line: usize| early.iter().all(|row| row.line != line || row.extent() == 0);
    if layout.header.is_some()
        && (layout.columns.len(), layout.has_labels) == (1, false)
        && sample.get(layout.skipped + 1).is_none_or(|second| second.line == first_line + 1)
        && let Some(line) = (preamble_end + 1..first_line).find(|line| is_skipped(*line))
    {
        warnings
            .push(format!("line {line} is empty and is left out; if it is a missing first number, fill it"));
    }
    let (by_rows, labels, first_gap, last_line, empty_rows, spacing, hole, is_uneven, commented) =
        Default::default();
    let mut body = Body {
        layout,
        decimal,
        gaps,
        separator,
        by_rows,
        labels,
        first_gap,
        last_line,
        empty_rows,
        spacing,
        hole,
        is_uneven,
        commented,
        doubt: None,
    };
    let empty = body.clone();
    early
        .iter()
        .filter(|row| row.line > preamble_end || row.swallows_rows)
        .try_for_each(|row| body.take(row))?;
    body.take_all(rows)?;
    let mut others = Vec::new();
    // Only gaps and the empty lines of a single column make one row depend on another.
    if gaps == Gaps::Kept || body.first_gap.is_some() || body.layout.columns.len() == 1 {
        later.into_iter().try_for_each(|mut rows| body.take_all(rows.as_mut()))?;
    } else {
        let read_part = |mut rows: Box<dyn Rows + '_>| {
            let mut part = Body { gaps: Gaps::Refused, ..empty.clone() };
            part.take_all(rows.as_mut()).map(|()| part)
        };
        for part in later.into_par_iter().map(read_part).collect::<Vec<_>>() {
            let Body { by_rows, labels, commented, .. } = part?;
            others.push(by_rows);
            body.labels.extend(labels);
            body.commented = body.commented.or(commented);
        }
    }
    let warning =
        |line| format!("line {line} is taken as a comment; if `#` is part of a label, put that in quotes");
    warnings.extend(body.commented.map(warning));
    warnings.extend(body.doubt.take());
    body.finish(others).map(|array| without_totals(array, warnings))
}

impl Body {
    fn line(&self, line: usize) -> String {
        format!("{} {line}", if self.separator.is_some() { "line" } else { "row" })
    }

    fn take_all(&mut self, rows: &mut dyn Rows) -> Reading<()> {
        let mut row = Row::default();
        while rows.next(&mut row)? {
            self.take(&row)?;
        }
        Ok(())
    }

    fn take(&mut self, row: &Row) -> Reading<()> {
        if row.swallows_rows {
            return Err(format!("line {} opens a quote that it does not close", row.line));
        }
        let (columns, extent) = (self.layout.columns.clone(), row.extent());
        if extent == 0 {
            // A quoted empty cell is how pandas writes a missing number in a single column.
            if row.is_quoted && row.cells.len() == 1 && columns.len() == 1 && !self.layout.has_labels {
                return self.push_cells(row);
            }
            self.empty_rows += usize::from(row.cells.len() >= columns.end.max(2));
            return Ok(());
        }
        if row.is_comment() {
            let is_number = |column: usize| Cell::read(&row.cells[column], self.decimal).number().is_some();
            let is_labelled_row =
                self.layout.has_labels && extent == columns.end && columns.clone().any(is_number);
            if !is_labelled_row || row.cells[0].starts_with(b"# ") {
                self.commented = self.commented.or(is_labelled_row.then_some(row.line));
                self.last_line += usize::from(self.last_line > 0);
                return Ok(());
            }
        }
        let start = columns.start - usize::from(self.layout.has_labels);
        let is_short =
            row.cells.len() < columns.end && self.separator.is_some() && self.gaps != Gaps::Mirrored;
        if extent > columns.end
            || is_short
            || (start > 0 && row.filled().next() < Some(start - usize::from(self.layout.has_index)))
        {
            let count = if is_short { row.cells.len() } else { extent };
            return Err(format!(
                "{} has {count} columns, but the table has {}",
                self.line(row.line),
                columns.end
            ));
        }
        if self.gaps == Gaps::Kept && !self.layout.has_labels && !self.by_rows.is_empty() {
            // Leaving out a row of unknown entries would move all later ones.
            self.by_rows.resize(self.by_rows.len() + self.empty_rows * columns.len(), f64::NAN);
        }
        self.empty_rows = 0;
        if self.layout.has_labels {
            self.labels.push(row.label(start));
        }
        for &column in row.ambiguous.iter().filter(|column| columns.contains(column)) {
            self.weigh_ambiguous(row, column)?;
        }
        self.push_cells(row)
    }

    /// Refuses text such as `1,250` among a sheet's numbers, and notes a warning about `1.250`.
    #[cold]
    fn weigh_ambiguous(&mut self, row: &Row, column: usize) -> Reading<()> {
        let text = row.text(column);
        let place = format!("{}, column {}: the text {}", self.line(row.line), column + 1, quoted(&text));
        if text.contains(',') {
            return Err(format!("{place} may have decimals or grouped thousands; store it as a number"));
        }
        self.doubt
            .get_or_insert_with(|| format!("{place} is taken to have decimals, and not grouped thousands"));
        Ok(())
    }

    fn push_cells(&mut self, row: &Row) -> Reading<()> {
        if self.last_line > 0 {
            let step = row.line.saturating_sub(self.last_line);
            self.is_uneven |= *self.spacing.get_or_insert(step) != step;
            self.hole = self.hole.or((step > 1).then_some(row.line - 1));
        }
        self.last_line = row.line;
        if self.by_rows.try_reserve(self.layout.columns.len()).is_err() {
            return Err("is too large for the memory".to_owned());
        }
        for column in self.layout.columns.clone() {
            let value = match Cell::read(row.cells.get(column).unwrap_or_default(), self.decimal) {
                Cell::Number(value) => value,
                cell => self.gap(cell, row, column)?,
            };
            self.by_rows.push(value);
        }
        Ok(())
    }

    /// NaN for a cell with no number, if it may have none.
    #[cold]
    fn gap(&mut self, cell: Cell, row: &Row, column: usize) -> Reading<f64> {
        if cell != Cell::Text && (self.gaps == Gaps::Kept || self.first_gap.is_some()) {
            return Ok(f64::NAN);
        }
        let text = row.text(column);
        let reason = match cell {
            Cell::Empty => "the cell is empty".to_owned(),
            _ if text.parse::<f64>().is_ok_and(f64::is_infinite) => format!("{} is too large", quoted(&text)),
            _ if Cell::readings(text.as_bytes()) != [None, None] => {
                format!("{} has another decimal mark than the numbers before it", quoted(&text))
            }
            _ => format!("{} is not a number", quoted(&text)),
        };
        let message = format!("{}, column {}: {reason}", self.line(row.line), column + 1);
        if cell == Cell::Text || self.gaps == Gaps::Refused {
            return Err(message);
        }
        self.first_gap = Some(message);
        Ok(f64::NAN)
    }

    /// `others` holds the numbers of the parts that were read apart.
    fn finish(mut self, mut others: Vec<Vec<f64>>) -> Reading {
        let (columns, has_labels) = (self.layout.columns.len(), self.layout.has_labels);
        let is_double_spaced = !self.is_uneven && self.by_rows.len() > 2;
        if let Some(line) = self.hole.filter(|_| columns == 1 && !has_labels && !is_double_spaced) {
            return Err(format!(
                "{} is empty, which in a single column may be a missing number; fill or remove it",
                self.line(line)
            ));
        }
        if let Some(message) = self.first_gap.filter(|_| !mirror(&mut self.by_rows, columns)) {
            return Err(message);
        }
        others.insert(0, self.by_rows);
        let array = from_rows(&others, columns)
            .with_labels([has_labels.then(|| self.labels.into()), self.layout.header.map(Into::into)]);
        Ok(if self.gaps == Gaps::Kept { without_trailing_gaps(array) } else { array })
    }
}

/// Fills an empty triangle of a square table from the other, and says whether that left no gap.
fn mirror(entries: &mut [f64], n: usize) -> bool {
    let pairs = || (0..n).flat_map(|j| (0..j).map(move |i| [i + j * n, j + i * n]));
    let is_empty = |side: &usize| pairs().all(|pair| entries[pair[*side]].is_nan());
    let Some(side) = (entries.len() == n * n).then(|| (0..2).find(is_empty)).flatten() else { return false };
    pairs().for_each(|pair| entries[pair[side]] = entries[pair[1 - side]]);
    !entries.iter().any(|entry| entry.is_nan())
}

/// Drops the empty columns that separators at the ends of the lines make.
fn without_trailing_gaps(array: Array) -> Array {
    let (rows, columns) = array.shape();
    let last = array
        .entries()
        .chunks_exact(rows)
        .rposition(|column| column.iter().any(|entry| !entry.is_nan()))
        .unwrap_or(0);
    if last + 1 == columns || array.column_labels().is_some() {
        return array;
    }
    array.select(&(0..rows).collect::<Vec<_>>(), &(0..=last).collect::<Vec<_>>())
}
