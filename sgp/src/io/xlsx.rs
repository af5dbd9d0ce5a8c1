//! Excel workbooks. A sheet is read as any other table is.

use std::io::{self, Cursor, Write};
use std::iter::Peekable;

use calamine::{DataRef, Reader, SheetType, Xlsx};
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook, XlsxError};
use zip::ZipArchive;

use super::table::{self, Cell, Decimal, Row, Rows};
use super::{Reading, Record, Warnings, pick, real_cell, slurp, spelt};
use crate::Output;
use crate::parts::entry::Gaps;

/// The columns of a sheet.
const WIDEST: usize = 1 << 14;

/// A cell that holds something.
struct Filled {
    /// Its row and its column, from 0.
    place: (u32, u32),
    text: String,
    is_text: bool,
    formula: Option<Formula>,
}

/// What is stored as the result of a formula.
#[derive(Clone, Copy, PartialEq)]
enum Formula {
    Missing,
    /// Libraries that cannot calculate store this in place of a result.
    Zero,
    Value,
}

impl Filled {
    fn name(&self) -> String {
        format!("row {}, column {}", u64::from(self.place.0) + 1, u64::from(self.place.1) + 1)
    }

    /// Its number with each decimal mark, if it is stored as text and has a mark.
    fn readings(&self) -> [Option<f64>; 2] {
        if self.is_text && self.text.contains(['.', ',']) {
            Cell::readings(self.text.as_bytes())
        } else {
            [None; 2]
        }
    }
}

/// The rows from the first that holds anything to the last, all as wide as the widest.
struct Sheet {
    cells: Peekable<std::vec::IntoIter<Filled>>,
    width: usize,
    line: usize,
    knows_decimal: bool,
}

impl Rows for Sheet {
    fn next(&mut self, row: &mut Row) -> Reading<bool> {
        let Some(next) = self.cells.peek().map(|cell| cell.place.0 as usize) else { return Ok(false) };
        // A stray cell far below must not cost a row for each between.
        self.line = (self.line + 1).max(next.saturating_sub(1000));
        row.cells.clear();
        row.ambiguous.clear();
        row.ends_quoted = true;
        for column in 0..self.width {
            let is_here =
                |cell: &Filled| (cell.place.0 as usize + 1, cell.place.1 as usize) == (self.line, column);
            let Some(cell) = self.cells.next_if(is_here) else {
                row.cells.push_field(b"");
                continue;
            };
            row.cells.push_field(cell.text.as_bytes());
            row.ends_quoted &= cell.is_text;
            if !self.knows_decimal && matches!(cell.readings(), [Some(a), Some(b)] if a != b) {
                row.ambiguous.push(column);
            }
        }
        (row.line, row.is_from_sheet) = (self.line, true);
        Ok(true)
    }

    fn separator(&self) -> Option<u8> {
        None
    }
}

fn damaged(cause: impl ToString) -> String {
    format!("is not a readable .xlsx workbook: {}", cause.to_string())
}

fn as_text(value: &DataRef) -> String {
    match value {
        DataRef::Int(whole) => whole.to_string(),
        DataRef::Float(real) => spelt(*real),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Up to `most` cells of a sheet.
fn filled(book: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, most: usize) -> Reading<Vec<Filled>> {
    let (mut reader, mut cells) = (book.worksheet_cells_reader(sheet).map_err(damaged)?, Vec::new());
    while cells.len() < most
        && let Some(cell) = reader.next_cell_with_formula().map_err(damaged)?
    {
        let formula = cell.formula.map(|_| match cell.value {
            DataRef::Empty => Formula::Missing,
            DataRef::Float(0.0) | DataRef::Int(0) => Formula::Zero,
            DataRef::DateTime(moment) if moment.as_f64() == 0.0 => Formula::Zero,
            _ => Formula::Value,
        });
        let is_text = matches!(cell.value, DataRef::SharedString(_) | DataRef::String(_));
        let text = as_text(&cell.value);
        if formula == Some(Formula::Missing) || !text.trim().is_empty() {
            cells.push(Filled { place: cell.pos, text, is_text, formula });
        }
    }
    Ok(cells)
}

/// Whether the workbook asks to be calculated on opening. Libraries set this, and a spreadsheet clears it on saving.
fn awaits_calculation(bytes: &[u8]) -> Reading<bool> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let Ok(member) = archive.by_name("xl/workbook.xml") else { return Ok(false) };
    let settings = slurp(member, 0).map_err(damaged)?;
    let settings = String::from_utf8_lossy(&settings);
    let value = settings.split_once("fullCalcOnLoad").unwrap_or_default().1;
    Ok(value.trim_start_matches(['=', ' ', '"', '\'']).starts_with(['1', 't']))
}

/// Refuses formulas with no result, wherever they stand: a row or a column of them would pass for labels.
fn check_formulas(cells: &[Filled], bytes: &[u8], warnings: &mut Warnings) -> Reading<()> {
    const ADVICE: &str = "recalculate the workbook in a spreadsheet, and save it";
    let first = |formula: Formula| cells.iter().find(|cell| cell.formula == Some(formula));
    let refusal = |cell: &Filled| format!("{}: its formula was never calculated; {ADVICE}", cell.name());
    if let Some(cell) = first(Formula::Missing) {
        return Err(refusal(cell));
    }
    if let Some(cell) = first(Formula::Zero)
        && awaits_calculation(bytes)?
    {
        // A program that supplied other results may have supplied this one too.
        if first(Formula::Value).is_none() {
            return Err(refusal(cell));
        }
        warnings
            .push(format!("{}: its formula is read as 0, but may be uncalculated; {ADVICE}", cell.name()));
    }
    Ok(())
}

/// The decimal mark of the numbers that are stored as text, if one of them shows it.
fn decimal_of(cells: &[Filled]) -> Option<Decimal> {
    let mut found = None;
    for cell in cells {
        match cell.readings() {
            [Some(_), None] => return Some(Decimal::Point),
            [None, Some(_)] => found = Some(Decimal::Comma),
            _ => {}
        }
    }
    found
}

pub(super) fn read(bytes: &[u8], wanted: Option<&str>, gaps: Gaps, warnings: &mut Warnings) -> Reading {
    let (mut book, mut names) = (Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, Vec::new());
    for sheet in book.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        if !filled(&mut book, &sheet.name, 1)?.is_empty() {
            names.push(sheet.name);
        }
    }
    let mut cells = filled(&mut book, &names[pick(&names, wanted, "sheet")?], usize::MAX)?;
    cells.sort_by_key(|cell| cell.place);
    cells.dedup_by_key(|cell| cell.place);
    let width = cells.iter().map(|cell| cell.place.1 as usize + 1).max().unwrap_or(0);
    if width > WIDEST {
        return Err(damaged("a cell lies outside its sheet"));
    }
    check_formulas(&cells, bytes, warnings)?;
    let decimal = decimal_of(&cells);
    if decimal == Some(Decimal::Comma) {
        // A table has one decimal mark, so the true numbers are spelt as the text is.
        for cell in cells.iter_mut().filter(|cell| !cell.is_text) {
            cell.text = cell.text.replace('.', ",");
        }
    }
    let mut sheet =
        Sheet { cells: cells.into_iter().peekable(), width, line: 0, knows_decimal: decimal.is_some() };
    table::assemble(&mut sheet, Vec::new(), decimal.unwrap_or(Decimal::Point), gaps, warnings)
}

fn empty_workbook() -> Result<Workbook, XlsxError> {
    let mut book = Workbook::new();
    // With a fixed date, the same numbers give the same file.
    book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
    Ok(book)
}

pub(super) fn write_records(out: &mut dyn Write, header: &[String], rows: &[Vec<Record>]) -> io::Result<()> {
    let filled = || {
        let mut book = empty_workbook()?;
        let sheet = book.add_worksheet().write_row(0, 0, header)?;
        for (i, row) in (1..).zip(rows) {
            for (j, record) in (0..).zip(row) {
                match record {
                    Record::Number(number) if number.is_finite() => sheet.write_number(i, j, *number)?,
                    Record::Number(number) => sheet.write_string(i, j, real_cell(*number))?,
                    Record::Text(text) => sheet.write_string(i, j, text)?,
                };
            }
        }
        book.save_to_buffer()
    };
    out.write_all(&filled().map_err(io::Error::other)?)
}

fn workbook(name: &str, Output { real, imaginary }: &Output) -> Result<Vec<u8>, XlsxError> {
    let mut book = empty_workbook()?;
    let (sheet, header) = (book.add_worksheet(), table::header(name, real));
    let (top, left) = (u32::from(header.is_some()), u16::from(real.row_labels().is_some()));
    for (j, name) in (0..).zip(header.iter().flatten()) {
        sheet.write_string(0, j, name)?;
    }
    for (i, label) in (top..).zip(real.row_labels().unwrap_or_default()) {
        sheet.write_string(i, 0, label)?;
    }
    for (k, &entry) in real.entries().iter().enumerate() {
        let (i, j) = (top + (k % real.shape().0) as u32, left + (k / real.shape().0) as u16);
        match imaginary {
            Some(imaginary) => sheet.write_string(i, j, table::complex(entry, imaginary[k], 'i'))?,
            None if entry.is_finite() => sheet.write_number(i, j, entry)?,
            None => sheet.write_string(i, j, entry.to_string())?,
        };
    }
    book.save_to_buffer()
}

pub(super) fn write(out: &mut dyn Write, name: &str, output: &Output) -> io::Result<()> {
    out.write_all(&workbook(name, output).map_err(io::Error::other)?)
}
