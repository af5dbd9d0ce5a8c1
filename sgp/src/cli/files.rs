//! Reads and writes the files that flags name, and prints what the readers and writers warn of.

use std::path::Path;

use super::print;
use crate::io::{self, ArrayFile, Warnings};
use crate::linalg::{Labels, can_allocate};
use crate::model::labels::align_to_points;
use crate::model::summary::IntoOutput;
use crate::parts::entry::Gaps;
use crate::{Array, Error};

pub(super) fn read(path: &Path, gaps: Gaps) -> Result<Array, Error> {
    let mut warnings = Warnings::new();
    let array = io::read(path, gaps, &mut warnings)?;
    warnings.iter().for_each(|warning| print::warning(warning));
    Ok(array)
}

/// Reads an array that will be expanded if it is sparse, such as the one behind `@FILE`.
pub(super) fn load(path: &str) -> Result<Array, Error> {
    let array = read(Path::new(path), Gaps::Refused)?;
    let (rows, columns) = array.shape();
    if array.sparse().is_some() && !can_allocate(32.0 * rows as f64 * columns as f64) {
        let reason = format!(
            "is {rows}×{columns}, which is too large for the memory as the dense matrix that is needed"
        );
        return Err(io::failure(Path::new(path), reason));
    }
    Ok(array)
}

/// The same, in the order of the labels that some points have from their owner.
pub(super) fn load_like(path: &str, points: (&str, &[Labels; 2])) -> Result<Array, Error> {
    align_to_points(path, load(path)?, points)
}

pub(super) fn write(file: &ArrayFile, name: &str, output: impl IntoOutput) -> Result<(), Error> {
    let mut warnings = Warnings::new();
    file.write(name, &output.into_output(), &mut warnings)?;
    warnings.iter().for_each(|warning| print::warning(warning));
    Ok(())
}
