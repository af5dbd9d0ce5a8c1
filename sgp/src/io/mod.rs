//! Files, one format a module. The extension picks the format.

mod delimited;
mod npy;
mod output;

use std::fs::File;
use std::io;
use std::path::Path;

use nalgebra::DMatrix;

pub(crate) use self::output::Output;
use crate::{Array, Error};

#[derive(Debug, Clone, Copy)]
enum Format {
    Csv,
    Npy,
}

impl Format {
    fn of(path: &Path) -> Result<Self, Error> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("csv") => Ok(Self::Csv),
            Some("npy") => Ok(Self::Npy),
            _ => Err(failure(path, "the format is not known from this name; use .csv or .npy")),
        }
    }
}

pub(crate) fn failure(path: &Path, reason: impl ToString) -> Error {
    Error::File { path: path.to_owned(), reason: reason.to_string() }
}

/// Reads a number, a vector or a matrix. It has at least one entry, and no NaN.
pub(crate) fn read(path: &Path) -> Result<Array, Error> {
    let file = File::open(path).map_err(|cause| failure(path, format!("cannot be opened: {cause}")))?;
    let read = match Format::of(path)? {
        Format::Csv => delimited::read(file),
        Format::Npy => npy::read(file),
    };
    let array = read.map_err(|reason| failure(path, reason))?;
    match array.find(f64::is_nan) {
        Some((i, j, _)) => Err(failure(path, format!("row {}, column {} is NaN", i + 1, j + 1))),
        None => Ok(array),
    }
}

/// A place for a matrix, checked before the work that produces it.
pub(crate) struct MatrixOutput(Output, Format);

impl MatrixOutput {
    pub fn new(path: &Path) -> Result<Self, Error> {
        let format = Format::of(path)?;
        Ok(Self(Output::new(path)?, format))
    }

    pub fn write(&self, matrix: &DMatrix<f64>) -> Result<(), Error> {
        self.0.write(|out: &mut dyn io::Write| match self.1 {
            Format::Csv => delimited::write(out, matrix),
            Format::Npy => npy::write(out, matrix),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn matrices() -> impl Strategy<Value = DMatrix<f64>> {
        let entry = prop::num::f64::ANY.prop_filter("NaN is refused", |value| !value.is_nan());
        (1..5usize, 1..5usize).prop_flat_map(move |(rows, columns)| {
            prop::collection::vec(entry.clone(), rows * columns)
                .prop_map(move |v| DMatrix::from_vec(rows, columns, v))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn files_round_trip_and_damage_never_panics(
            matrix in matrices(), name in "m\\.(csv|npy)", place: prop::sample::Index, byte: u8,
        ) {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join(&name);
            MatrixOutput::new(&path).unwrap().write(&matrix).unwrap();
            let back = read(&path).unwrap();
            prop_assert_eq!(back.dense(), &matrix);

            let mut bytes = std::fs::read(&path).unwrap();
            let place = place.index(bytes.len());
            std::fs::write(&path, &bytes[..place]).unwrap();
            prop_assert!(read(&path).is_err() || name == "m.csv");
            bytes[place] = byte;
            std::fs::write(&path, &bytes).unwrap();
            prop_assert!(read(&path).err().is_none_or(|error| error.to_string().contains(&name)));
        }
    }
}
