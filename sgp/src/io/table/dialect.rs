//! How delimited text is written: its separator, and its decimal mark.

use super::cell::{Cell, Decimal};
use super::rows::{Later, Row, Rows, filled_rows, has_quoted_header, rows_of};
use super::separator::{self, SAMPLE};
use crate::io::{Reading, Warnings, quoted};

/// Long text is cut into parts of about this many bytes, and at least this many lines, to be read in parallel.
const PART: (usize, usize) = (1 << 21, 200);
/// The cells after which no decimal mark is waited for. One that then disagrees is an error.
const PATIENCE: usize = 100_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Dialect {
    separator: u8,
    /// Whether the first line is Excel's `sep=;`.
    has_hint: bool,
    pub decimal: Decimal,
}

impl Dialect {
    pub fn of(text: &str, warnings: &mut Warnings) -> Reading<Self> {
        let first = text.lines().next().unwrap_or_default().trim_matches('"').as_bytes();
        let mut this = Self { separator: b',', has_hint: false, decimal: Decimal::Point };
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] = first {
            (this.separator, this.has_hint) = (*separator, true);
        } else {
            this.separator = separator::find(text, warnings);
            if this.separator == b','
                && (this.is_grouped_column(text) || this.is_column_with_commas(text, warnings)?)
            {
                this.separator = b';';
            } else if this.separator == b' ' && this.is_column_with_spaces(text)? {
                this.separator = b'|';
            }
        }
        Ok(Self { decimal: this.find_decimal(text, warnings)?, ..this })
    }

    pub fn rows<'a>(&self, text: &'a str) -> Box<dyn Rows + 'a> {
        let mut rows = rows_of(text, self.separator);
        if self.has_hint {
            // One line cannot fail to be read.
            let _ = rows.next(&mut Row::default());
        }
        rows
    }

    /// The first part of the text, and the rows of the others. No cut falls inside quotes.
    pub fn parts<'a>(&self, text: &'a str) -> (&'a str, Vec<Box<dyn Rows + 'a>>) {
        let (mut cuts, mut lines, mut quotes, mut end) = (vec![(0, 0)], 0, 0, 0);
        let has_quotes = text.len() > PART.0 && text.contains('"');
        for line in text.split_inclusive('\n').take_while(|_| text.len() > PART.0) {
            (lines, end) = (lines + 1, end + line.len());
            quotes += if has_quotes { line.matches('"').count() } else { 0 };
            if cuts
                .last()
                .is_some_and(|last| end - last.0 >= PART.0 && lines - last.1 >= PART.1 && quotes % 2 == 0)
            {
                cuts.push((end, lines));
            }
        }
        cuts.push((text.len(), lines));
        let later = |ends: &[(usize, usize)]| {
            Box::new(Later(Self { has_hint: false, ..*self }.rows(&text[ends[0].0..ends[1].0]), ends[0].1))
                as _
        };
        (&text[..cuts[1].0], cuts[1..].windows(2).map(later).collect())
    }

    fn filled_rows<'a>(&self, text: &'a str) -> impl Iterator<Item = Row> + use<'a> {
        filled_rows(self.rows(text))
    }

    /// Whether every line is one number with a decimal comma, and one such as `1 250,5` can be nothing else.
    fn is_grouped_column(&self, text: &str) -> bool {
        let sample: Vec<Row> = Self { separator: b';', ..*self }.filled_rows(text).take(SAMPLE).collect();
        let is_number =
            |row: &&Row| row.cells.len() == 1 && Cell::read(&row.cells[0], Decimal::Comma).number().is_some();
        let is_grouped = |row: &Row| {
            row.text(0).split(',').next().is_some_and(|whole| whole.trim().contains(char::is_whitespace))
        };
        let body = || sample.iter().skip(usize::from(!sample.first().is_some_and(|row| is_number(&row))));
        let has_corner = sample.first().is_some_and(|header| header.text(0).starts_with(','));
        !has_corner && body().all(|row| is_number(&row)) && body().any(is_grouped)
    }

    /// Whether lines such as `0,05` are one column with decimal commas, and not two of whole numbers.
    fn is_column_with_commas(&self, text: &str, warnings: &mut Warnings) -> Reading<bool> {
        let is_whole = |row: &Row| Cell::read(row.text(0).as_bytes(), Decimal::Point).number().is_some();
        let sample: Vec<Row> = self.filled_rows(text).take(SAMPLE).collect();
        let (head, body) = sample.split_at(sample.iter().position(is_whole).unwrap_or(sample.len()));
        let is_digits = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
        let could_be_one = |row: &Row| {
            let mut parts = row.cells.iter().map(|cell| cell.trim_ascii_end());
            let whole = parts.next().unwrap_or_default().trim_ascii_start();
            let is_fraction =
                |part: &[u8]| part.split(|byte| b"eE%".contains(byte)).next().is_some_and(is_digits);
            !row.is_quoted
                && row.cells.len() <= 2
                && is_digits(whole.strip_prefix(b"-").unwrap_or(whole))
                && parts.all(is_fraction)
        };
        let Some(pair) = body.iter().find(|row| row.cells.len() == 2) else { return Ok(false) };
        if !body.iter().all(could_be_one) || head.last().is_some_and(|header| header.cells.len() == 2) {
            return Ok(false);
        }
        if body
            .iter()
            .any(|row| row.text(0) == "-0" || (row.text(1).len() > 1 && row.text(1).starts_with('0')))
        {
            return Ok(true);
        }
        let doubt = format!(
            "line {}: `{},{}` may be two numbers, or one with a decimal comma; a first line `sep=,` or `sep=;` says which",
            pair.line,
            pair.text(0),
            pair.text(1)
        );
        if !head.is_empty() || body.iter().any(|row| row.cells.len() == 1) {
            return Err(doubt);
        }
        warnings.extend(body.iter().all(|row| row.text(0) == "0").then_some(doubt));
        Ok(false)
    }

    /// Whether lines such as `1 250` are one column with grouped thousands.
    fn is_column_with_spaces(&self, text: &str) -> Reading<bool> {
        let sample: Vec<Row> = self.filled_rows(text).take(SAMPLE).collect();
        let joined = |row: &Row| row.cells.iter().collect::<Vec<_>>().join(&b' ');
        let is_one = |row: &Row| Cell::readings(&joined(row)) != [None, None];
        let (head, body) = sample.split_at(sample.iter().take(2).position(is_one).unwrap_or(sample.len()));
        let Some(first) = body.first().filter(|_| body.iter().all(is_one)) else { return Ok(false) };
        if body.iter().any(|row| row.cells.len() != first.cells.len() || row.text(1).starts_with('0')) {
            return Ok(
                head.iter().all(|row| row.cells.len() == 1) || body.iter().any(|row| row.cells.len() == 1)
            );
        }
        let shown = quoted(&String::from_utf8_lossy(&joined(first)));
        match head {
            [name] if name.cells.len() == 1 && !name.is_quoted => Err(format!(
                "line {}: {shown} may be several numbers, or one with grouped thousands; a first line `sep=;` makes it one",
                first.line
            )),
            _ => Ok(false),
        }
    }

    /// The mark of the first number that can be read in only one way.
    fn find_decimal(&self, text: &str, warnings: &mut Warnings) -> Reading<Decimal> {
        let has_commas = text.contains(',');
        if (self.separator == b',' && has_commas && !text.contains('"'))
            || !(has_commas || text.contains('.'))
        {
            return Ok(Decimal::Point);
        }
        // The first number with a comma, and the first with a point, that may be either.
        let (mut doubts, mut has_small_wholes, mut seen) = ([None, None], false, 0);
        // A header or a label that quotes set off says nothing about the numbers.
        let mut rows = self.filled_rows(text).peekable();
        let has_corner = rows.peek().is_some_and(|first| first.filled().next() == Some(1));
        let has_header = rows.peek().is_some_and(|first| first.ends_quoted)
            && has_quoted_header(&self.filled_rows(text).take(SAMPLE).collect::<Vec<_>>());
        for row in rows.skip(usize::from(has_header)) {
            let has_label = has_corner && has_header && row.is_quoted;
            for (column, cell) in row.cells.iter().enumerate().skip(usize::from(has_label)) {
                match Cell::readings(cell) {
                    [Some(_), None] => return Ok(Decimal::Point),
                    [None, Some(_)] => return Ok(Decimal::Comma),
                    [Some(a), Some(b)] if a != b => {
                        let place = || {
                            format!("line {}, column {}: {}", row.line, column + 1, quoted(&row.text(column)))
                        };
                        doubts[usize::from(!cell.contains(&b','))].get_or_insert_with(place);
                    }
                    [Some(a), Some(_)] => has_small_wholes |= a.abs() < 1000.0 && column + 1 == row.extent(),
                    [None, None] => {}
                }
            }
            seen += row.cells.len();
            if seen > PATIENCE && !(has_commas && doubts[0].is_none()) {
                break;
            }
        }
        let doubt = |place: String| {
            format!(
                "{place} may have decimals or grouped thousands; save the numbers with no grouping and other than three decimals"
            )
        };
        match (doubts, self.separator) {
            ([Some(_), _], b';') => Ok(Decimal::Comma),
            ([Some(_), _], b',') if has_small_wholes => Ok(Decimal::Point),
            ([Some(place), _], _) => Err(doubt(place)),
            ([None, Some(place)], b';') if has_small_wholes => Err(doubt(place)),
            ([None, place], _) => {
                warnings.extend(
                    place
                        .filter(|_| has_small_wholes)
                        .map(|place| format!("{place} is taken to have decimals, and not grouped thousands")),
                );
                Ok(Decimal::Point)
            }
        }
    }
}
