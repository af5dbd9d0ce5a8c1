//! A table that lists the known entries of a matrix: a row's label, a column's label and a value on each line.

use super::cell::{Cell, Decimal, is_botched};
use super::rows::{Row, Rows};
use crate::io::{Reading, Warnings, quoted};
use crate::model::listing::Listing;

pub(super) fn read(parts: Vec<&mut dyn Rows>, decimal: Decimal, warnings: &mut Warnings) -> Reading {
    let (mut listing, mut row, mut layout) = (Listing::default(), Row::default(), None);
    for rows in parts {
        while rows.next(&mut row)? {
            let is_title = layout.is_none() && row.extent() == 1 && !row.swallows_rows;
            if row.extent() == 0 || row.is_comment() || is_title {
                continue;
            }
            let is_first = layout.is_none();
            // pandas writes its index under an empty name.
            let first = *layout.get_or_insert(usize::from(row.text(0).is_empty() && row.extent() > 3));
            let (line, text) = (row.line, row.text(first + 2));
            if is_first && row.extent() > first + 3 {
                warnings.push("only a row, a column and a value are read from each line".to_owned());
            }
            // Labels that differ only in their white space would look alike, yet make two rows.
            let labels =
                [first, first + 1].map(|k| row.label(k).split_whitespace().collect::<Vec<_>>().join(" "));
            if row.swallows_rows || text.is_empty() || labels.iter().any(String::is_empty) {
                return Err(format!("line {line} must have a row, a column and a value"));
            }
            if is_first && labels == ["0", "1"] && text == "2" {
                warnings
                    .push(format!("line {line} is read as an entry; if it is a header, name the columns"));
            }
            match Cell::read(text.as_bytes(), decimal) {
                Cell::Number(value) if value.is_finite() => listing.push(labels, value, line),
                Cell::Text if is_first && !is_botched(&text) => {}
                _ => return Err(format!("line {line} has the value {}, which is no number", quoted(&text))),
            }
        }
    }
    listing.finish("line")
}
