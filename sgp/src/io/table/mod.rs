//! Tables of cells, from delimited text or from a sheet.
//!
//! `separator` finds the separator, `dialect` the decimal mark, and `rows` cuts text into cells. `layout` finds the
//! title, the header and the labels from the first rows, `cell` reads one number, and `body` collects them all.

mod body;
mod cell;
mod dialect;
mod layout;
mod rows;
mod separator;
mod totals;
mod write;

pub(super) use self::body::assemble;
pub(super) use self::cell::{Cell, Decimal};
use self::dialect::Dialect;
pub(super) use self::rows::{Row, Rows};
pub(crate) use self::write::text_cell;
pub(super) use self::write::{complex, header, write};
use super::{Reading, Warnings};
use crate::parts::entry::Gaps;

pub(super) fn read(text: &str, gaps: Gaps, warnings: &mut Warnings) -> Reading {
    let dialect = Dialect::of(text, warnings)?;
    let (first, later) = dialect.parts(text);
    assemble(dialect.rows(first).as_mut(), later, dialect.decimal, gaps, warnings)
}
