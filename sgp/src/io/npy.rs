//! NumPy's `.npy`: real, integer and boolean arrays of up to two dimensions.

use std::io::{self, BufRead, Read, Write};

use nalgebra::Complex;
use npyz::{AutoSerialize, DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar, WriterBuilder};

use super::{Reading, band_height, check_dense, from_rows};
use crate::linalg::{symmetric, threads};
use crate::memory::touched_zeros;
use crate::{Array, Output};

const NATIVE: &str = if cfg!(target_endian = "little") { "<f8" } else { ">f8" };

/// NumPy itself reads no longer header than this.
const HEADER: usize = 10_000;

/// Reads a file of this `length`.
pub(super) fn read(reader: impl BufRead + Send, length: u64) -> Reading {
    let mut reader = reader.take(length);
    if is_absurd(reader.fill_buf().map_err(damaged)?) {
        return Err("is cut short: no file holds an array of the shape in its header".to_owned());
    }
    let header = NpyHeader::from_reader(&mut reader).map_err(damaged)?;
    let (rows, columns) = match *header.shape() {
        [] => (1, 1),
        [rows] => (rows as usize, 1),
        [rows, columns] => (rows as usize, columns as usize),
        ref more => return Err(format!("has {} dimensions; give a vector or a matrix", more.len())),
    };
    let DType::Plain(kind) = header.dtype() else {
        return Err("holds records; give an array of numbers".to_owned());
    };
    let (count, present) = (rows as f64 * columns as f64, reader.limit());
    if count * kind.size_field() as f64 > present as f64 {
        return Err(format!(
            "is cut short: a {rows}×{columns} array does not fit in the {present} bytes that follow its header"
        ));
    }
    check_dense(rows, columns)?;

    let is_by_rows = header.order() == Order::C && rows > 1 && columns > 1;
    if kind.to_string() == NATIVE {
        return read_native(reader, rows, columns, is_by_rows).map_err(damaged);
    }
    let file = NpyFile::with_header(header, reader);
    let stored = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => convert(file, |value: f64| value),
        (TypeChar::Float, 4) => convert(file, |value: f32| value.into()),
        (TypeChar::Float, 2) => convert(file, |value: half::f16| value.into()),
        (TypeChar::Int, 8) => convert(file, |value: i64| value as f64),
        (TypeChar::Int, 4) => convert(file, |value: i32| value.into()),
        (TypeChar::Int, 2) => convert(file, |value: i16| value.into()),
        (TypeChar::Int, 1) => convert(file, |value: i8| value.into()),
        (TypeChar::Uint, 8) => convert(file, |value: u64| value as f64),
        (TypeChar::Uint, 4) => convert(file, |value: u32| value.into()),
        (TypeChar::Uint, 2) => convert(file, |value: u16| value.into()),
        (TypeChar::Uint, 1) => convert(file, |value: u8| value.into()),
        (TypeChar::Bool, 1) => convert(file, |value: bool| u8::from(value).into()),
        _ => {
            return Err(format!(
                "holds entries of type `{kind}`; give real numbers, as `astype(float)` makes them"
            ));
        }
    };
    let stored = stored.map_err(damaged)?;
    Ok(if is_by_rows { from_rows(&[stored], columns) } else { Array::from_entries(rows, columns, stored) })
}

/// The entries of a file that may have none, and whether they are booleans.
pub(super) fn read_list(bytes: &[u8]) -> Reading<(Vec<f64>, bool)> {
    let header =
        if is_absurd(&bytes[..bytes.len().min(HEADER)]) { None } else { NpyHeader::from_reader(bytes).ok() };
    let is_boolean = |header: NpyHeader| matches!(header.dtype(), DType::Plain(kind) if kind.type_char() == TypeChar::Bool);
    if header.as_ref().is_some_and(|header| header.shape() == [0]) {
        return Ok((Vec::new(), false));
    }
    Ok((read(bytes, bytes.len() as u64)?.entries().to_vec(), header.is_some_and(is_boolean)))
}

/// Whether the sizes in a header would overflow when npyz multiplies them.
fn is_absurd(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    let shape =
        text.split_once("shape").and_then(|(_, rest)| rest.split([')', ']']).next()).unwrap_or_default();
    let sizes = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|size| size.parse::<f64>().ok());
    sizes.map(|size| size.max(1.0)).product::<f64>() > 1e18
}

fn damaged(cause: io::Error) -> String {
    format!("is not a readable .npy file: {}", cause.to_string().lines().next().unwrap_or_default())
}

fn convert<T: Deserialize>(file: NpyFile<impl Read>, real: impl Fn(T) -> f64) -> io::Result<Vec<f64>> {
    file.data::<T>().map_err(io::Error::other)?.map(|value| value.map(&real)).collect()
}

/// Reads doubles straight into place. Rows are turned a band at a time, while the next is read.
fn read_native(
    mut reader: impl Read + Send,
    rows: usize,
    columns: usize,
    is_by_rows: bool,
) -> io::Result<Array> {
    let mut entries = touched_zeros(rows * columns);
    let mut read = |part: &mut [f64]| reader.read_exact(bytemuck::cast_slice_mut(part));
    if !is_by_rows || rows == columns {
        read(&mut entries)?;
        // A square matrix is often symmetric, and then needs neither turning nor a second look.
        if rows == columns && rows > 1 && symmetric::is_own_transpose(&entries, rows) {
            return Ok(Array::symmetric(rows, entries));
        } else if is_by_rows {
            symmetric::transpose_in_place(&mut entries, rows);
        }
        return Ok(Array::from_entries(rows, columns, entries));
    }
    // The bands are fresh memory too, so they stay small beside the whole.
    let height = band_height(columns).min((rows / 16).max(32)).min(rows);
    let len = |first: usize| height.min(rows.saturating_sub(first)) * columns;
    let (mut band, mut next) = (vec![0.0; len(0)], vec![0.0; len(height)]);
    read(&mut band)?;
    for first in (0..rows).step_by(height) {
        let turn = || symmetric::write_rows(&mut entries, rows, first, &band[..len(first)], false);
        threads::both(|| read(&mut next[..len(first + height)]), turn).0?;
        std::mem::swap(&mut band, &mut next);
    }
    Ok(Array::from_entries(rows, columns, entries))
}

pub(super) fn write(out: &mut dyn Write, Output { real, imaginary }: &Output) -> io::Result<()> {
    let entries = real.entries().iter().copied();
    match imaginary {
        Some(imaginary) => {
            write_entries(out, real.shape(), entries.zip(imaginary).map(|(re, im)| Complex::new(re, *im)))
        }
        None => write_entries(out, real.shape(), entries),
    }
}

/// A single column is written with one dimension, as NumPy users expect of a vector.
fn write_entries<T: AutoSerialize>(
    out: &mut dyn Write,
    (rows, columns): (usize, usize),
    entries: impl Iterator<Item = T>,
) -> io::Result<()> {
    let (shape, options) =
        ([rows as u64, columns as u64], npyz::WriteOptions::new().default_dtype().order(Order::Fortran));
    let mut writer = options.shape(&shape[..if columns == 1 { 1 } else { 2 }]).writer(out).begin_nd()?;
    writer.extend(entries)?;
    writer.finish()
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    /// A file as NumPy's format specification lays it out.
    fn read_made(descr: &str, shape: &str, body: &[u8]) -> Result<Array, String> {
        let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}\n");
        let file = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), body]
            .concat();
        read(&file[..], file.len() as u64)
    }

    #[test]
    fn reads_rows_in_any_type_and_across_bands() {
        let (expected, counts) = (DMatrix::from_fn(70, 1100, |i, j| (1100 * i + j) as f64), 0..77_000);
        let doubles: Vec<u8> = counts.clone().flat_map(|k| f64::from(k).to_le_bytes()).collect();
        assert_eq!(read_made("<f8", "(70, 1100)", &doubles).unwrap().dense(), &expected);
        let integers: Vec<u8> = counts.flat_map(i32::to_be_bytes).collect();
        assert_eq!(read_made(">i4", "(70, 1100)", &integers).unwrap().dense(), &expected);
    }

    #[test]
    fn a_square_matrix_is_turned_unless_it_is_symmetric() {
        let square = |entries: [f64; 4]| {
            read_made("<f8", "(2, 2)", entries.map(f64::to_le_bytes).as_flattened()).unwrap()
        };
        assert_eq!(square([1.0, 2.0, 3.0, 4.0]).entries(), [1.0, 3.0, 2.0, 4.0]);
        assert!(square([1.0, 2.0, 2.0, 4.0]).is_known_symmetric());
        assert!(square([1.0, f64::NAN, 2.0, 4.0]).entries()[2].is_nan());
    }

    #[test]
    fn refuses_what_is_not_a_real_matrix() {
        for (descr, shape, expected) in [
            ("<f8", "(4000000, 4000000)", "cut short"),
            ("<f8", "(18446744073709551615, 7)", "cut short"),
            ("<f8", "(1, 1, 2)", "3 dimensions"),
            ("<f8", "(0, 3)", "no numbers"),
            ("<c16", "(1,)", "<c16"),
        ] {
            assert!(read_made(descr, shape, &[0; 16]).unwrap_err().contains(expected), "{descr} {shape}");
        }
    }
}
