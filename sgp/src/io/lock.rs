//! Keeps a file to one process, even if it does not exist yet or is replaced by renaming.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::{failure, resolved};
use crate::Error;

/// A lock on a hidden file beside the guarded one. The system releases it when the process ends, however it ends.
pub(crate) struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    pub fn take(guarded: &Path) -> Result<Self, Error> {
        let target = resolved(guarded);
        // The name itself may be too long to add to.
        let name = xxh3_64(target.file_name().unwrap_or_default().as_encoded_bytes());
        let path = target.with_file_name(format!(".sgp-{name:016x}.lock"));
        loop {
            let file = open(&path).map_err(|cause| failure(guarded, format!("cannot be locked: {cause}")))?;
            // A file system without locks, as on some clusters, is no reason to refuse.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(failure(guarded, "is in use by a run that is still going; name another file"));
            }
            // The last holder may have removed the file since it was opened.
            if is_at(&file, &path) {
                return Ok(Self { path, _file: file });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // One that stays does no harm.
        let _ = fs::remove_file(&self.path);
    }
}

/// NFS locks only what is open for writing, but a file that another user left may only be readable.
fn open(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path).or_else(|cause| File::open(path).map_err(|_| cause))
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    match (file.metadata(), fs::metadata(path)) {
        (Ok(held), Ok(named)) => held.ino() == named.ino(),
        (_, Err(cause)) => cause.kind() != io::ErrorKind::NotFound,
        (Err(_), _) => true,
    }
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
