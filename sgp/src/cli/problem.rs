//! Finds the problem that a command names: a registered one, or a file of text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use sgp_lang::text::MOST_BYTES;

use super::Context;
use crate::io::{self, failure};
use crate::model::builder::Definition;
use crate::registry::Registry;
use crate::{Error, text};

pub(super) fn is_file(name: &str) -> bool {
    Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sgp"))
}

/// A file is relative to the `folder`.
pub(super) fn find(registry: &Registry, name: &str, folder: &Path) -> Result<Definition, Error> {
    if !is_file(name) {
        return registry.problems.find(name).map(Definition::from);
    }
    let (path, mut bytes) = (folder.join(name), Vec::new());
    // In UTF-16 a text within the limit is twice as long.
    let most = 2 * MOST_BYTES + 4;
    File::open(&path)
        .and_then(|file| file.take(most as u64).read_to_end(&mut bytes))
        .map_err(|cause| failure(&path, cause))?;
    let text = io::decode_text(bytes).map_err(|reason| failure(&path, reason))?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    text::compile(&text, &path.to_string_lossy(), &stem, registry.names())
}

impl Context {
    pub fn problem(&self, name: &str) -> Result<Definition, Error> {
        find(&self.registry, name, Path::new(""))
    }
}
