//! Files, one format a module. A file is read by what it holds, and written by its extension.

pub(crate) mod checkpoint;
mod destination;
mod fingerprint;
mod gzip;
mod image;
mod libsvm;
mod lock;
mod market;
mod matlab;
mod npy;
mod npz;
mod number;
mod octave;
mod read;
mod replaceable;
#[cfg(test)]
mod sparse_tests;
mod table;
#[cfg(test)]
mod tests;
mod text;
#[cfg(test)]
mod text_tests;
mod trace;
mod write;
mod xlsx;

use std::io::Read;
use std::path::Path;

use nalgebra_sparse::CooMatrix;

pub(crate) use self::destination::{Destination, resolved};
pub(crate) use self::fingerprint::Fingerprint;
pub(crate) use self::lock::Lock;
pub(crate) use self::number::{number, real_cell, spelt, typed};
pub(crate) use self::read::{is_decoding, read, read_text, split_variable};
pub(crate) use self::table::text_cell;
pub(crate) use self::text::decode as decode_text;
pub(crate) use self::trace::write_trace;
pub(crate) use self::write::ArrayFile;
use crate::error::too_large;
use crate::linalg::{symmetric, zeros};
use crate::memory::can_allocate;
use crate::{Array, Error};

/// What a reader found, or the reason why it could not, which follows the file's name in a message.
type Reading<T = Array> = Result<T, String>;

/// What a reader or a writer had to assume, for the user to check.
pub(crate) type Warnings = Vec<String>;

/// A cell of a table that is no array. NaN is an empty one.
pub(crate) enum Record {
    Text(String),
    Number(f64),
}

pub(crate) fn failure(path: &Path, reason: impl ToString) -> Error {
    Error::File { path: path.to_owned(), reason: reason.to_string() }
}

/// All that a reader gives, unless the memory could not hold it and its numbers.
fn slurp(mut reader: impl Read, expected: u64) -> std::io::Result<Vec<u8>> {
    let (mut bytes, mut more) = (Vec::new(), expected.max(1 << 16) + 1);
    loop {
        if !can_allocate(2.0 * (bytes.len() as f64 + more as f64)) {
            return Err(std::io::Error::other("it is too large for the memory"));
        }
        bytes.reserve_exact(more as usize);
        if (reader.by_ref().take(more).read_to_end(&mut bytes)? as u64) < more {
            return Ok(bytes);
        }
        more = bytes.len() as u64;
    }
}

/// Refuses a matrix that needs more bytes than the memory has, or that has no entries.
fn check_size((rows, columns): (usize, usize), bytes: f64) -> Reading<()> {
    if rows == 0 || columns == 0 {
        return Err("holds no numbers".to_owned());
    }
    let refusal = || format!("holds a {rows}×{columns} matrix, which is {}", too_large(bytes));
    can_allocate(bytes).then_some(()).ok_or_else(refusal)
}

/// The same for a dense matrix, and one copy of it.
fn check_dense(rows: usize, columns: usize) -> Reading<()> {
    check_size((rows, columns), 16.0 * rows as f64 * columns as f64)
}

/// The rows that are turned into columns at once: few enough for the cache, and enough to share between threads.
fn band_height(columns: usize) -> usize {
    ((1 << 17) / columns).max(32)
}

/// A matrix from its entries row by row, in parts of whole rows.
fn from_rows(parts: &[Vec<f64>], columns: usize) -> Array {
    let rows = parts.iter().map(Vec::len).sum::<usize>() / columns;
    let (mut entries, mut first) = (zeros(rows * columns), 0);
    for band in parts.iter().flat_map(|part| part.chunks(band_height(columns) * columns)) {
        symmetric::write_rows(&mut entries, rows, first, band, false);
        first += band.len() / columns;
    }
    Array::from_entries(rows, columns, entries)
}

/// A sparse matrix from its rows, columns and values. Entries in one place add up.
fn from_triplets((rows, columns): (usize, usize), i: Vec<usize>, j: Vec<usize>, values: Vec<f64>) -> Reading {
    check_size((rows, columns), 24.0 * (rows as f64 + columns as f64) + 48.0 * values.len() as f64)?;
    let matrix = CooMatrix::try_from_triplets(rows, columns, i, j, values);
    matrix
        .map(Array::from)
        .map_err(|_| format!("is damaged: its entries do not fit a {rows}×{columns} matrix"))
}

/// The same for booleans. An entry is 1 if any in its place is true.
fn from_flags(shape: (usize, usize), i: Vec<usize>, j: Vec<usize>, flags: Vec<f64>) -> Reading {
    let counts = from_triplets(shape, i, j, flags)?;
    let Some(mut matrix) = counts.sparse().cloned() else { return Ok(counts) };
    matrix.values_mut().iter_mut().for_each(|count| *count = f64::from(*count != 0.0));
    Ok(matrix.into())
}

/// The outer index of each entry of a compressed sparse matrix, from where each column or row starts.
fn expanded(starts: &[usize], count: usize) -> Reading<Vec<usize>> {
    if starts.first() != Some(&0) || !starts.is_sorted() || starts.last().is_some_and(|last| *last > count) {
        return Err("is damaged: the offsets of its sparse matrix are out of order".to_owned());
    }
    Ok(starts
        .windows(2)
        .enumerate()
        .flat_map(|(k, ends)| std::iter::repeat_n(k, ends[1] - ends[0]))
        .collect())
}

/// Indices that a file stores as numbers of any type. One that is no index becomes one that fits nothing.
fn indices(numbers: &[f64]) -> Vec<usize> {
    numbers.iter().map(|&number| if number >= 0.0 { number as usize } else { usize::MAX }).collect()
}

/// The position of the `wanted` variable or sheet among a file's, or of the only one.
fn pick(names: &[String], wanted: Option<&str>, kind: &str) -> Reading<usize> {
    match (wanted, names) {
        (_, []) => Err(format!("holds no {kind} with numbers")),
        (Some(wanted), _) => {
            let same = |name: &String| name.to_lowercase() == wanted.to_lowercase();
            let found = names.iter().position(|name| name == wanted).or_else(|| names.iter().position(same));
            found.ok_or_else(|| {
                format!("has no {kind} `{wanted}` with numbers; choose from {}", names.join(", "))
            })
        }
        (None, [_]) => Ok(0),
        (None, [first, ..]) => Err(format!(
            "holds the {kind}s {}; pick one by adding it to the file's name, as in `:{first}`",
            names.join(", ")
        )),
    }
}

/// Some text from a file, short and on one line, for a message.
fn quoted(text: &str) -> String {
    let shown: String = text.trim().chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}`")
}
