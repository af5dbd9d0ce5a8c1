//! Finds the separator and the decimal mark of delimited text.

use super::cell::{Cell, Decimal};
use super::rows::{Row, Rows, Separated, Spaced};
use crate::io::{Reading, Warnings, quoted};

/// In the order of preference. The last stands for any white space.
const SEPARATORS: [u8; 5] = *b"\t;|, ";
/// The rows that a separator is judged by, and the cells of each.
const SAMPLE: usize = 40;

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
            let scored = SEPARATORS
                .into_iter()
                .filter_map(|separator| Some((separator, Self { separator, ..this }.wordiness(text)?)));
            this.separator = scored.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(b',', |best| best.0);
            if this.separator == b',' && this.is_column_with_commas(text, warnings)? {
                this.separator = b';';
            }
        }
        Ok(Self { decimal: this.find_decimal(text)?, ..this })
    }

    pub fn rows<'a>(&self, text: &'a str) -> Box<dyn Rows + 'a> {
        let mut rows: Box<dyn Rows> = match self.separator {
            b' ' => Box::new(Spaced(text.lines().enumerate())),
            separator => Box::new(Separated::new(text, separator)),
        };
        if self.has_hint {
            // One line cannot fail to be read.
            let _ = rows.next(&mut Row::default());
        }
        rows
    }

    /// The rows that hold anything but a comment, up to any that cannot be read.
    fn filled_rows(&self, text: &str) -> impl Iterator<Item = Row> {
        let (mut rows, mut row) = (self.rows(text), Row::default());
        std::iter::from_fn(move || rows.next(&mut row).ok()?.then(|| row.clone()))
            .filter(|row| row.extent() > 0 && !row.is_comment())
    }

    /// The share of cells that this separator leaves as text, unless it does not divide the rows of numbers.
    fn wordiness(&self, text: &str) -> Option<f64> {
        let is_number = |cell: &&[u8]| {
            [Decimal::Point, Decimal::Comma]
                .iter()
                .any(|&decimal| Cell::read(cell, decimal).number().is_some())
        };
        let is_text = |cell: &&[u8]| !is_number(cell) && Cell::read(cell, Decimal::Point) == Cell::Text;
        let sample: Vec<Row> = self.filled_rows(text).take(SAMPLE).collect();
        let body = &sample[sample.iter().position(|row| row.cells.iter().any(|cell| is_number(&cell)))?..];
        let divided = body.iter().filter(|row| row.cells.len() > 1).count();
        // A title may hold a number, but it holds less than a line of the table.
        let cells = || {
            body[body.len() / 2..]
                .iter()
                .flat_map(|row| row.cells.iter().take(SAMPLE))
                .filter(|cell| !cell.trim_ascii().is_empty())
        };
        let (texts, all) = (cells().filter(is_text).count(), cells().count());
        (2 * divided > body.len() || (divided > 0 && self.separator != b' ' && texts < all))
            .then(|| texts as f64 / all as f64)
    }

    /// Whether lines such as `0,05` are one column with decimal commas, and not two of whole numbers.
    fn is_column_with_commas(&self, text: &str, warnings: &mut Warnings) -> Reading<bool> {
        let is_whole = |row: &Row| Cell::read(row.text(0).as_bytes(), Decimal::Point).number().is_some();
        let sample: Vec<Row> =
            self.filled_rows(text).take(25 * SAMPLE).take_while(|row| row.cells.len() <= 2).collect();
        let (head, body) = sample.split_at(sample.iter().position(is_whole).unwrap_or(sample.len()));
        let is_digits = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
        let could_be_one = |row: &Row| {
            let mut parts = row.cells.iter().map(|cell| cell.trim_ascii_end());
            let whole = parts.next().unwrap_or_default().trim_ascii_start();
            let is_fraction =
                |part: &[u8]| part.split(|byte| b"eE%".contains(byte)).next().is_some_and(is_digits);
            !row.is_quoted && is_digits(whole.strip_prefix(b"-").unwrap_or(whole)) && parts.all(is_fraction)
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

    /// The mark of the first number that can be read in only one way.
    fn find_decimal(&self, text: &str) -> Reading<Decimal> {
        if !text.contains(if self.separator == b',' { '"' } else { ',' }) {
            return Ok(Decimal::Point);
        }
        let (mut doubt, mut has_small_wholes) = (None, false);
        for row in self.filled_rows(text) {
            let read = |cell: &[u8]| {
                [Decimal::Point, Decimal::Comma].map(|decimal| Cell::read(cell, decimal).number())
            };
            // A label such as `1.2` says nothing about the numbers.
            for (column, cell) in row.cells.iter().enumerate().skip(usize::from(
                row.cells.len() > 1 && self.separator == b';' && !row.cells[0].contains(&b','),
            )) {
                match read(cell) {
                    [Some(_), None] => return Ok(Decimal::Point),
                    [None, Some(_)] => return Ok(Decimal::Comma),
                    [Some(a), Some(b)] if a != b && cell.contains(&b',') => {
                        doubt = doubt.or_else(|| Some((row.line, column, quoted(&row.text(column)))));
                    }
                    [Some(a), Some(b)] => has_small_wholes |= a == b && a.abs() < 1000.0,
                    [None, None] => {}
                }
            }
        }
        match (doubt, self.separator) {
            (None, _) => Ok(Decimal::Point),
            (_, b';') => Ok(Decimal::Comma),
            (_, b',') if has_small_wholes => Ok(Decimal::Point),
            (Some((line, column, shown)), _) => Err(format!(
                "line {line}, column {}: the comma in {shown} may be a decimal mark or may group thousands; \
                 save the numbers without grouping, and with decimal points",
                column + 1
            )),
        }
    }
}
