//! Tables of cells, from delimited text or from a sheet.
//!
//! `separator` finds the separator, `dialect` the decimal mark, and `rows` cuts text into cells. `layout` finds the
//! title, the header and the labels from the first rows, `cell` reads one number, and `body` collects them all.
//! `list` takes the place of those last three for a list of entries.

mod body;
mod cell;
mod dialect;
mod layout;
mod list;
mod rows;
mod separator;
mod totals;
mod write;

pub(super) use self::cell::{Cell, Decimal};
use self::dialect::Dialect;
pub(super) use self::rows::{Row, Rows};
pub(crate) use self::write::text_cell;
pub(super) use self::write::{complex, header, write, write_records};
use super::{Reading, Warnings};
use crate::parts::entry::Gaps;

pub(super) fn read(text: &str, gaps: Gaps, warnings: &mut Warnings) -> Reading {
    let dialect = Dialect::of(text, warnings)?;
    let (first, later) = dialect.parts(text);
    assemble(dialect.rows(first).as_mut(), later, dialect.decimal, gaps, warnings)
}

/// Reads all rows, and then those of any `later` parts, into an array with its labels.
pub(super) fn assemble(
    rows: &mut dyn Rows,
    mut later: Vec<Box<dyn Rows + '_>>,
    decimal: Decimal,
    gaps: Gaps,
    warnings: &mut Warnings,
) -> Reading {
    if gaps != Gaps::Listed {
        return body::assemble(rows, later, decimal, gaps, warnings);
    }
    let mut parts: Vec<&mut dyn Rows> = vec![rows];
    parts.extend(later.iter_mut().map(|rows| rows.as_mut() as &mut dyn Rows));
    list::read(parts, decimal, warnings)
}
