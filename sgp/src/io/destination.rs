//! Writing a file so that a failure never damages what was there.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, PersistError};

use super::{failure, replaceable};
use crate::Error;

/// The one spelling of the file that a path leads to, even if that file is yet to be made.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    if path.exists() {
        return fs::canonicalize(&path).unwrap_or(path);
    }
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.with_file_name(target);
    }
    let in_its_folder = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    let is_meant_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    in_its_folder().filter(|_| !is_meant_as_folder).unwrap_or(path)
}

/// Standard output or standard error, if it goes to this file. Replacing that would lose all else that it gets.
#[cfg(unix)]
fn standard_stream(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let identity = |found: fs::Metadata| found.is_file().then(|| (found.dev(), found.ino()));
    let wanted = identity(fs::metadata(path).ok()?)?;
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams
        .into_iter()
        .flatten()
        .map(File::from)
        .find(|file| file.metadata().ok().and_then(identity) == Some(wanted))
}

#[cfg(not(unix))]
fn standard_stream(_: &Path) -> Option<File> {
    None
}

/// A path that was found writable.
pub(crate) struct Destination {
    /// As the user spelt it.
    shown: PathBuf,
    /// With links followed, so that a link stays one.
    target: PathBuf,
    /// Whether a complete draft stays if it cannot take the place of the file.
    keeps_draft: bool,
}

impl Destination {
    pub fn new(path: &Path) -> Result<Self, Error> {
        let destination = Self { shown: path.to_owned(), target: resolved(path), keeps_draft: true };
        if destination.target.is_dir() {
            return Err(failure(path, "is a folder"));
        }
        if standard_stream(&destination.target).is_none() {
            destination.rehearse().map_err(|cause| destination.unwritable(&cause))?;
        }
        Ok(destination)
    }

    /// Tries all that a write needs, short of changing the file.
    fn rehearse(&self) -> io::Result<()> {
        replaceable::check(&self.target)?;
        if self.is_stream() { Ok(()) } else { self.draft()?.close() }
    }

    /// For a file that is written again and again, whose drafts must not pile up.
    pub fn periodic(self) -> Self {
        Self { keeps_draft: false, ..self }
    }

    /// Replaces the file, all at once, by what `content` writes.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let fill = |file: &File| {
            let mut buffered = BufWriter::with_capacity(1 << 16, file);
            content(&mut buffered).and_then(|()| buffered.flush())
        };
        let written = if let Some(stream) = standard_stream(&self.target) {
            fill(&stream)
        } else if self.is_stream() {
            File::create(&self.target).and_then(|file| fill(&file))
        } else {
            self.draft().and_then(|draft| {
                fill(draft.as_file())?;
                self.replace_by(draft)
            })
        };
        written.map_err(|cause| self.unwritable(&cause))
    }

    /// Waits for the disk first, so that a power cut leaves the old file or the new one.
    fn replace_by(&self, draft: NamedTempFile) -> io::Result<()> {
        match draft.as_file().sync_all() {
            // Some file systems cannot sync.
            Err(cause)
                if matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {}
            synced => synced?,
        }
        let Err(PersistError { error, file }) = draft.persist(&self.target) else { return Ok(()) };
        if self.keeps_draft
            && file.path().exists()
            && let Ok((_, kept)) = file.keep()
        {
            return Err(io::Error::other(format!("{error}; its contents are in {}", kept.display())));
        }
        Err(error)
    }

    /// Whether it is a pipe or a device, which must be written to and not replaced.
    fn is_stream(&self) -> bool {
        fs::metadata(&self.target).is_ok_and(|found| !found.is_file())
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder =
            self.target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opened as any other file is, it gets the usual permissions instead of private ones.
        let draft =
            tempfile::Builder::new().prefix(".sgp-").make_in(folder, |path| File::create_new(path))?;
        if let Ok(old) = fs::metadata(&self.target) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        Ok(draft)
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        let is_folder_missing = cause.kind() == io::ErrorKind::NotFound;
        let reason =
            if is_folder_missing { "its folder does not exist".to_owned() } else { cause.to_string() };
        failure(&self.shown, format!("cannot be written: {reason}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_outlives_a_rename_that_fails_after_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x.csv");
        let destination = Destination::new(&path).unwrap();
        let error = destination.write(|out| fs::create_dir(&path).and_then(|()| out.write_all(b"1\n")));
        let said = error.unwrap_err().to_string();
        assert_eq!(fs::read(said.split_once("its contents are in ").unwrap().1).unwrap(), b"1\n");
    }
}
