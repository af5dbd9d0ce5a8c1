//! `sgp run --save-data`.

use std::path::{Path, PathBuf};

use super::files;
use crate::io::{ArrayFile, failure};
use crate::parts::entry::{About, Gaps};
use crate::{Array, Error, Model};

/// The data and the starts of an instance, each with its name and its file.
pub(super) struct Saved {
    folder: PathBuf,
    arrays: Vec<(String, PathBuf, Array)>,
}

impl Saved {
    /// Sparse data goes to a .mtx file and a table with labels to a .csv file, since .npy would lose those.
    pub fn new(model: &Model, about: &About, folder: &Path) -> Self {
        let data = model.data.iter().map(|(name, array)| ((*name).to_owned(), array.clone()));
        let start_name =
            |k: usize| if k == 0 { "x0".to_owned() } else { format!("x0-{}", model.variables[k].name) };
        let starts = (0..).map(start_name).take(model.variables.len());
        let starts = starts.zip(model.split(model.start()).into_iter().map(Array::from));
        let placed = |(name, array): (String, Array)| {
            let is_table = about.data.iter().any(|data| data.name == name && data.gaps == Gaps::Kept);
            let extension = match array.sparse() {
                Some(_) => "mtx",
                None if is_table && array.labels().iter().any(Option::is_some) => "csv",
                None => "npy",
            };
            let path = folder.join(format!("{name}.{extension}"));
            (name, path, array)
        };
        Self { folder: folder.to_owned(), arrays: data.chain(starts).map(placed).collect() }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.arrays.iter().map(|(_, path, _)| path.as_path())
    }

    pub fn write(self) -> Result<(), Error> {
        let Self { folder, arrays } = self;
        std::fs::create_dir_all(&folder)
            .map_err(|cause| failure(&folder, format!("cannot be made: {cause}")))?;
        // A refusal must come before any file has changed.
        let places = arrays.iter().map(|(_, path, _)| ArrayFile::new(path)).collect::<Result<Vec<_>, _>>()?;
        arrays
            .into_iter()
            .zip(places)
            .try_for_each(|((name, _, array), file)| files::write(&file, &name, array))
    }
}
