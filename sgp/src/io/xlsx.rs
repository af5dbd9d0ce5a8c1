//! Excel workbooks. A sheet is read as any other table is.

use std::io::{self, Cursor, Write};
use std::iter::Peekable;

use calamine::{DataRef, Reader, SheetType, Xlsx};
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook, XlsxError};

use super::table::{self, Decimal, Row, Rows, UNCALCULATED};
use super::{Reading, Warnings, pick, spelt};
use crate::Output;
use crate::parts::entry::Gaps;

/// The columns of a sheet.
const WIDEST: usize = 1 << 14;

/// The row and the column of a cell that holds something, from 0, and that as text.
type Filled = (usize, usize, String);

/// The rows from the first that holds anything to the last, all as wide as the widest.
struct Sheet {
    cells: Peekable<std::vec::IntoIter<Filled>>,
    width: usize,
    line: usize,
}

impl Rows for Sheet {
    fn next(&mut self, row: &mut Row) -> Reading<bool> {
        let Some(&(next, ..)) = self.cells.peek() else { return Ok(false) };
        // A stray cell far below must not cost a row for each between.
        self.line = (self.line + 1).max(next.saturating_sub(1000));
        row.cells.clear();
        for column in 0..self.width {
            let cell = self.cells.next_if(|&(i, j, _)| (i + 1, j) == (self.line, column));
            row.cells.push_field(cell.as_ref().map_or(&[][..], |(.., text)| text.as_bytes()));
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
        let is_uncalculated = cell.formula.is_some() && cell.value == DataRef::Empty;
        let ((row, column), text) =
            (cell.pos, if is_uncalculated { UNCALCULATED.to_owned() } else { as_text(&cell.value) });
        cells.extend((!text.trim().is_empty()).then_some((row as usize, column as usize, text)));
    }
    Ok(cells)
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
    cells.sort_by_key(|&(row, column, _)| (row, column));
    cells.dedup_by_key(|&mut (row, column, _)| (row, column));
    let width = cells.iter().map(|(_, column, _)| column + 1).max().unwrap_or(0);
    if width > WIDEST {
        return Err(damaged("a cell lies outside its sheet"));
    }
    table::assemble(
        &mut Sheet { cells: cells.into_iter().peekable(), width, line: 0 },
        Vec::new(),
        Decimal::Point,
        gaps,
        warnings,
    )
}

fn workbook(name: &str, Output { real, imaginary }: &Output) -> Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    // With a fixed date, the same numbers give the same file.
    book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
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
