//! Finds a file's format from its first bytes, and hands it to that reader.

use std::cell::Cell;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use super::{
    Reading, Warnings, failure, gzip, image, libsvm, market, matlab, npy, npz, octave, slurp, table, text,
    xlsx,
};
use crate::parts::entry::Gaps;
use crate::{Array, Error};

const ONE_ARRAY: &str = "holds one array; only .mat, .npz and .xlsx files take a name after `:`";

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside a reader, where a panic is caught and reported as a damaged file.
pub(crate) fn is_decoding() -> bool {
    IS_DECODING.get()
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Format {
    Npy,
    Zip,
    Matlab,
    Png,
    Tiff,
    Text,
}

impl Format {
    fn of(start: &[u8]) -> Reading<Self> {
        Ok(match start {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            [b'P', b'K', 3 | 5, 4 | 6, ..] => Self::Zip,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            _ if matlab::is_header(start) => Self::Matlab,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err("is an .xls workbook, or has a password; save it as a plain .xlsx".to_owned());
            }
            [0xff, 0xd8, 0xff, ..] => {
                return Err("is a JPEG image, which has lost its counts; use PNG or TIFF".to_owned());
            }
            _ => Self::Text,
        })
    }
}

/// Reads `FILE` or `FILE:VARIABLE`. The array has at least one entry, and NaN only where gaps are kept.
pub(crate) fn read(spelt: &Path, gaps: Gaps, warnings: &mut Warnings) -> Result<Array, Error> {
    let (path, variable) = split_variable(spelt);
    if path.is_dir() {
        return Err(failure(&path, "is a folder"));
    }
    let file = File::open(&path).map_err(|cause| failure(&path, format!("cannot be opened: {cause}")))?;
    // The decoders of other crates may panic on a damaged file.
    let (mut own, outer) = (Warnings::new(), IS_DECODING.replace(true));
    let decoded = catch_unwind(AssertUnwindSafe(|| decode(file, &path, (variable, gaps), &mut own)));
    IS_DECODING.set(outer);
    let array =
        decoded.unwrap_or_else(|_| Err("is damaged".to_owned())).map_err(|reason| failure(spelt, reason))?;
    warnings.extend(own.into_iter().map(|warning| format!("{}: {warning}", spelt.display())));
    match (gaps != Gaps::Kept).then(|| array.find_non_finite(f64::is_nan)).flatten() {
        Some((i, j, _)) => Err(failure(spelt, format!("{} is NaN", array.place(i, j)))),
        None => Ok(array),
    }
}

/// Reads a text file in any usual encoding.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = File::open(path).and_then(|file| slurp(file, 0));
    let bytes = bytes.map_err(|cause| failure(path, format!("cannot be read: {cause}")))?;
    text::decode(bytes).map_err(|reason| failure(path, reason))
}

/// A colon starts a variable's name, unless a file has the whole name. That of a drive does not.
pub(crate) fn split_variable(spelt: &Path) -> (PathBuf, Option<&str>) {
    let parts = spelt.to_str().filter(|_| !spelt.exists()).and_then(|text| text.rsplit_once(':'));
    match parts.filter(|(path, variable)| path.len() > 1 && !variable.contains(['/', '\\'])) {
        Some((path, variable)) => (path.into(), Some(variable)),
        None => (spelt.to_owned(), None),
    }
}

fn decode(
    file: File,
    path: &Path,
    (variable, gaps): (Option<&str>, Gaps),
    warnings: &mut Warnings,
) -> Reading {
    let unreadable = |cause: std::io::Error| format!("cannot be read: {cause}");
    let length = file.metadata().ok().filter(|found| found.is_file()).map(|found| found.len());
    let mut reader = BufReader::new(file);
    let start = reader.fill_buf().map_err(unreadable)?;
    // A large .npy file goes straight into place.
    if let (Ok(Format::Npy), Some(length), None) = (Format::of(start), length, variable) {
        return npy::read(reader, length);
    }
    let bytes = if start.starts_with(&gzip::MAGIC) {
        slurp(gzip::Members::new(reader), 0).map_err(|cause| format!("cannot be unzipped: {cause}"))?
    } else {
        slurp(reader, length.unwrap_or(0)).map_err(unreadable)?
    };
    let extension = extension(path);
    match (Format::of(&bytes)?, variable) {
        (Format::Zip, _) if npz::is_archive(&bytes, &extension) => npz::read(&bytes, variable),
        (Format::Zip, _) => xlsx::read(&bytes, variable, gaps, warnings),
        (Format::Matlab, _) => matlab::read(&bytes, variable),
        (Format::Text, _) if extension == "mat" && bytes.contains(&0) => {
            Err(matlab::OTHER_VERSION.to_owned())
        }
        (Format::Text, _) if ["npy", "npz", "xlsx", "png", "tif", "tiff"].contains(&&extension[..]) => {
            Err(format!("does not start as a .{extension} file does"))
        }
        (Format::Text, _) => parse_text(&text::decode(bytes)?, &extension, (variable, gaps), warnings),
        (_, Some(_)) => Err(ONE_ARRAY.to_owned()),
        (Format::Npy, _) => npy::read(&bytes[..], bytes.len() as u64),
        (Format::Png, _) => image::read_png(&bytes),
        (Format::Tiff, _) => image::read_tiff(bytes, warnings),
    }
}

/// In lower case, and before any `.gz`.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').unwrap_or_default().1.to_owned()
}

fn parse_text(
    text: &str,
    extension: &str,
    (variable, gaps): (Option<&str>, Gaps),
    warnings: &mut Warnings,
) -> Reading {
    if octave::is_likely(text, extension) {
        octave::read(text, variable)
    } else if variable.is_some() {
        Err(ONE_ARRAY.to_owned())
    } else if market::has_banner(text) || extension == "mtx" {
        market::read(text, gaps)
    } else if gaps != Gaps::Listed && libsvm::is_likely(text) {
        warnings.extend(libsvm::doubt(text, extension));
        libsvm::read(text)
    } else {
        table::read(text, gaps, warnings)
    }
}
