//! Writes an array in the format of a file's extension.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::{Destination, Record, Warnings, failure, image, market, matlab, npy, table, xlsx};
use crate::{Error, Output};

#[derive(Debug, Clone, Copy)]
enum Format {
    /// With this separator.
    Delimited(u8),
    Market,
    Xlsx,
    Npy,
    Matlab,
    Png,
    Tiff,
}

/// A place for an array, checked before the work that produces it.
pub(crate) struct ArrayFile {
    path: PathBuf,
    destination: Destination,
    format: Format,
    is_zipped: bool,
}

impl ArrayFile {
    pub fn new(path: &Path) -> Result<Self, Error> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (name, is_zipped) = name.strip_suffix(".gz").map_or((&name[..], false), |name| (name, true));
        let format = match (name.rsplit_once('.').unwrap_or_default().1, is_zipped) {
            ("csv", _) => Format::Delimited(b','),
            ("tsv" | "txt" | "dat", _) => Format::Delimited(b'\t'),
            ("mtx", _) => Format::Market,
            ("xlsx", false) => Format::Xlsx,
            ("npy", false) => Format::Npy,
            ("mat", false) => Format::Matlab,
            ("png", false) => Format::Png,
            ("tif" | "tiff", false) => Format::Tiff,
            _ => {
                let known =
                    ".csv, .tsv, .txt, .dat or .mtx, each also with .gz, or .xlsx, .npy, .mat, .png or .tif";
                return Err(failure(path, format!("the format is not known from this name; use {known}")));
            }
        };
        Ok(Self { path: path.to_owned(), destination: Destination::new(path)?, format, is_zipped })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Refuses a shape that the format cannot hold, with room for labels.
    pub fn admits(&self, (rows, columns): (usize, usize)) -> Result<(), Error> {
        let limit = match self.format {
            Format::Xlsx if rows >= 1 << 20 || columns >= 1 << 14 => "a sheet holds 1048575×16383 numbers",
            Format::Matlab if rows as f64 * columns as f64 > 1.3e8 => "a .mat file holds 2 GB",
            _ => return Ok(()),
        };
        Err(failure(&self.path, format!("cannot hold a {rows}×{columns} matrix, since {limit}; use .npy")))
    }

    /// `name` is that of a MATLAB variable, and the header of a labelled vector.
    pub fn write(&self, name: &str, output: &Output, warnings: &mut Warnings) -> Result<(), Error> {
        self.admits(output.real.shape())?;
        let mut own = Warnings::new();
        let content = |out: &mut dyn Write| -> io::Result<()> {
            match self.format {
                Format::Delimited(separator) => table::write(out, name, output, separator),
                Format::Market => market::write(out, output),
                Format::Xlsx => xlsx::write(out, name, output),
                Format::Npy => npy::write(out, output),
                Format::Matlab => matlab::write(out, name, output),
                Format::Png => image::write_png(out, output, &mut own),
                Format::Tiff => image::write_tiff(out, output),
            }
        };
        self.write_with(content)?;
        warnings.extend(own.into_iter().map(|warning| format!("{}: {warning}", self.path.display())));
        Ok(())
    }

    /// A place for a table with words in it.
    pub fn for_records(path: &Path) -> Result<Self, Error> {
        let file = Self::new(path)?;
        match file.format {
            Format::Delimited(_) | Format::Xlsx => Ok(file),
            _ => Err(failure(path, "cannot hold words; use .csv, .tsv or .xlsx")),
        }
    }

    pub fn write_records(&self, header: &[String], rows: &[Vec<Record>]) -> Result<(), Error> {
        self.write_with(|out| match self.format {
            Format::Delimited(separator) => table::write_records(out, header, rows, separator),
            _ => xlsx::write_records(out, header, rows),
        })
    }

    fn write_with(&self, mut content: impl FnMut(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        self.destination.write(|out| {
            if !self.is_zipped {
                return content(out);
            }
            let mut zipped = io::BufWriter::new(GzEncoder::new(out, Compression::fast()));
            content(&mut zipped)?;
            zipped.into_inner().map_err(io::IntoInnerError::into_error)?.finish().map(drop)
        })
    }
}
