//! Plain comma-separated numbers.

use std::io::{self, Read, Write};

use nalgebra::DMatrix;

use crate::Array;
use crate::linalg::{symmetric, zeros};

/// Reads rows of numbers. Empty lines and lines that start with `#` are passed over.
pub(super) fn read(mut file: impl Read) -> Result<Array, String> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(|cause| format!("cannot be read: {cause}"))?;
    if bytes.starts_with(&[0xff, 0xfe]) || bytes.starts_with(&[0xfe, 0xff]) {
        return Err("is in UTF-16; save it as UTF-8".to_owned());
    }
    let mut options = csv::ReaderBuilder::new();
    let mut reader = options.has_headers(false).flexible(true).from_reader(&bytes[..]);
    let (mut record, mut by_rows, mut columns) = (csv::ByteRecord::new(), Vec::new(), 0);
    while reader.read_byte_record(&mut record).map_err(|cause| cause.to_string())? {
        let line = || line_at(&bytes, record.position().map_or(0, |position| position.byte() as usize));
        if record.iter().all(|cell| cell.trim_ascii().is_empty()) || record[0].trim_ascii().starts_with(b"# ")
        {
            continue;
        }
        for (column, cell) in record.iter().enumerate() {
            by_rows.push(
                number(cell).map_err(|reason| format!("line {}, column {}: {reason}", line(), column + 1))?,
            );
        }
        if columns != 0 && columns != record.len() {
            return Err(format!(
                "line {} has {} columns, but the lines before it have {columns}",
                line(),
                record.len()
            ));
        }
        columns = record.len();
    }
    if by_rows.is_empty() {
        return Err("holds no numbers".to_owned());
    }
    if let Some(line) = (columns == 1).then(|| gap(&bytes)).flatten() {
        return Err(format!(
            "line {line} is empty, which in a single column may be a missing number; fill or remove it"
        ));
    }
    let mut entries = zeros(by_rows.len());
    symmetric::transpose(&mut entries, &by_rows, columns, false);
    Ok(Array::from_entries(by_rows.len() / columns, columns, entries))
}

/// The first empty line that has a number after it, and no comment.
fn gap(bytes: &[u8]) -> Option<usize> {
    let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
    let lines =
        (1..).zip(text.split(['\n', '\r']).map(|line| line.trim_matches(['\u{feff}', '"', ' ', '\t', ','])));
    let mut empty = None;
    for (number, line) in lines {
        match line {
            "" => empty = empty.or(Some(number)),
            _ if line.starts_with("# ") => empty = None,
            _ if empty.is_some() => return empty,
            _ => {}
        }
    }
    None
}

/// The line of the first character from `offset` on that ends none, whichever way lines end.
fn line_at(bytes: &[u8], offset: usize) -> usize {
    let skipped = bytes[offset..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
    let ends_line =
        |k: &usize| bytes[*k] == b'\n' || (bytes[*k] == b'\r' && bytes.get(k + 1) != Some(&b'\n'));
    1 + (0..offset + skipped).filter(ends_line).count()
}

fn number(cell: &[u8]) -> Result<f64, String> {
    let text = String::from_utf8_lossy(cell);
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_infinite() && text.contains(|c: char| c.is_ascii_digit()) => {
            Err(format!("`{text}` is too large"))
        }
        Ok(value) if !value.is_nan() => Ok(value),
        _ if text.trim().is_empty() => Err("the cell is empty".to_owned()),
        _ => {
            let shown: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
            Err(format!(
                "`{shown}` is not a number; a .csv file holds only numbers with decimal points, between commas"
            ))
        }
    }
}

/// Writes each number with the fewest digits that read back to the same bits.
pub(super) fn write(out: &mut dyn Write, matrix: &DMatrix<f64>) -> io::Result<()> {
    for row in matrix.row_iter() {
        for (j, entry) in row.iter().enumerate() {
            write!(out, "{entry:?}{}", if j + 1 == row.len() { '\n' } else { ',' })?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_editors_and_numpy_save() {
        let expected = DMatrix::from_row_slice(2, 2, &[1.5, -2.0, 3e-4, f64::INFINITY]);
        for text in [
            "1.5,-2\n3e-4,inf",
            "\u{feff}1.5, -2\r\n\r\n\"3E-4\",Inf\r\n,\r\n",
            "# a, b\r+1.5,-2.\r.0003,inf\r",
        ] {
            assert_eq!(read(text.as_bytes()).unwrap().dense(), &expected, "{text:?}");
        }
    }

    #[test]
    fn names_the_place_of_a_fault() {
        for (text, expected) in [
            ("1,2\r\n\r\n3,oops\r\n", "line 3, column 2: `oops`"),
            ("1,2\r3,\r", "line 2, column 2: the cell is empty"),
            ("1,2\nNaN,4\n", "line 2, column 1: `NaN`"),
            ("1\n#N/A\n2\n", "line 2, column 1: `#N/A`"),
            ("1,2\n3\n", "line 2 has 1 columns"),
            ("1,5;2,5\n", "`5;2`"),
            ("1e999\n", "too large"),
            ("1\r\n\r\n3\r\n", "line 2 is empty"),
            ("\"\"\n2\n", "line 1 is empty"),
            ("\n", "no numbers"),
        ] {
            assert!(read(text.as_bytes()).unwrap_err().contains(expected), "{text:?}");
        }
    }
}
