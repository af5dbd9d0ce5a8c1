//! Reads and writes the files that flags name, and prints what the readers and writers warn of.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::print;
use crate::io::{self, ArrayFile, Fingerprint, Warnings};
use crate::model::summary::IntoOutput;
use crate::parts::entry::Gaps;
use crate::{Array, Error};

/// The files that a command has read. Each is read once, so a study's runs all see the same data.
#[derive(Default)]
pub(super) struct Files {
    /// What paths are relative to.
    folder: PathBuf,
    loaded: Mutex<BTreeMap<(PathBuf, Gaps), Array>>,
    warned: Mutex<BTreeSet<String>>,
}

impl Files {
    pub fn beside(file: &Path) -> Self {
        Self { folder: file.parent().unwrap_or(file).to_owned(), ..Self::default() }
    }

    fn loaded(&self) -> MutexGuard<'_, BTreeMap<(PathBuf, Gaps), Array>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read(&self, path: &Path, gaps: Gaps) -> Result<Array, Error> {
        let (key, mut warnings) = ((path.to_owned(), gaps), Warnings::new());
        if let Some(array) = self.loaded().get(&key) {
            return Ok(array.clone());
        }
        let array = io::read(&self.folder.join(path), gaps, &mut warnings)?;
        warnings.iter().for_each(|warning| print::warning(warning));
        self.loaded().insert(key, array.clone());
        Ok(array)
    }

    /// A number stands for itself, unless a file has that name.
    pub fn data(&self, path: &Path, gaps: Gaps) -> Result<Array, Error> {
        let number = path.to_str().and_then(|text| text.parse::<f64>().ok());
        let number = number.filter(|_| !self.folder.join(path).is_file());
        number.map_or_else(|| self.read(path, gaps), |number| Ok(number.into()))
    }

    /// Reads the array behind `@FILE`.
    pub fn load(&self, path: &str) -> Result<Array, Error> {
        self.read(Path::new(path), Gaps::Refused)
    }

    /// Reads an array that will be expanded if it is sparse.
    pub fn load_dense(&self, path: &str) -> Result<Array, Error> {
        let array = self.load(path)?;
        array.check_expansion().map_err(|reason| io::failure(Path::new(path), reason))?;
        Ok(array)
    }

    /// Prints a warning, unless an earlier run of the study has.
    pub fn warn_once(&self, warning: &str) {
        if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.to_owned()) {
            print::warning(warning);
        }
    }

    /// For each time that this file was read, under any name, whether only a sheet or a variable of it was.
    fn readings(&self, path: &Path) -> Vec<bool> {
        let reading = |spelt: &Path| {
            let spelt = self.folder.join(spelt);
            let (file, part) = io::split_variable(&spelt);
            (path.is_file() && io::resolved(&file) == io::resolved(path)).then_some(part.is_some())
        };
        self.loaded().keys().filter_map(|(spelt, _)| reading(spelt)).collect()
    }

    pub fn has_read(&self, path: &Path) -> bool {
        !self.readings(path).is_empty()
    }

    /// A result may replace the array that it was made from, but not the others in the same file.
    pub fn check_replaceable(&self, path: &Path) -> Result<(), Error> {
        let reason = "is read in part, and its other sheets or variables would be lost; name another file";
        if self.readings(path).contains(&true) { Err(io::failure(path, reason)) } else { Ok(()) }
    }

    pub fn is_empty(&self) -> bool {
        self.loaded().is_empty()
    }

    /// A hash of each array that was read, in an order that does not depend on the paths.
    pub fn hashes(&self) -> BTreeSet<String> {
        let hash = |array: &Array| {
            let mut fingerprint = Fingerprint::default();
            fingerprint.array(array);
            fingerprint.finish()
        };
        self.loaded().values().map(hash).collect()
    }

    /// Adds all that was read, in the order of the paths.
    pub fn add_to(&self, fingerprint: &mut Fingerprint) {
        self.loaded().values().for_each(|array| fingerprint.array(array));
    }
}

/// Tells the user why a result was not written over an input.
pub(super) fn warn_of_kept_input(path: &Path) {
    let reason = "is an input and was left as it is, since there is no answer to replace it with";
    print::warning(&io::failure(path, reason).to_string());
}

pub(super) fn write(file: &ArrayFile, name: &str, output: impl IntoOutput) -> Result<(), Error> {
    let mut warnings = Warnings::new();
    file.write(name, &output.into_output(), &mut warnings)?;
    warnings.iter().for_each(|warning| print::warning(warning));
    Ok(())
}
