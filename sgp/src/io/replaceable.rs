//! Finds out, without changing a file, whether another may be renamed over it.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

/// Fails if a file at this path must not or cannot be replaced, or if no file can have this name.
pub(super) fn check(path: &Path) -> io::Result<()> {
    if path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("its name is that of a folder"));
    }
    let found = match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
        found => found?,
    };
    // A rename ignores the file's permissions, and so does the superuser.
    if found.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    // Opening a pipe would wait for its reader, and closing it would end the reading.
    if !is_pipe(&found) {
        File::options().write(true).open(path)?;
    }
    if found.is_file() { check_removable(path) } else { Ok(()) }
}

#[cfg(unix)]
fn is_pipe(found: &Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type())
}

#[cfg(not(unix))]
fn is_pipe(found: &Metadata) -> bool {
    !found.is_file()
}

#[cfg(target_os = "linux")]
fn check_removable(file: &Path) -> io::Result<()> {
    use std::os::unix::ffi::OsStrExt;

    // This never removes a file. Linux tests the right to remove the name before it finds that it is no folder.
    if fs::remove_dir(file).is_err_and(|cause| cause.raw_os_error() == Some(libc::EPERM)) {
        return Err(io::Error::other("its folder does not let this user replace it"));
    }
    if is_mount_point(file.as_os_str().as_bytes(), &fs::read("/proc/self/mountinfo").unwrap_or_default()) {
        return Err(io::Error::other(
            "it is a mount point, which cannot be replaced; mount its folder instead",
        ));
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn check_removable(_: &Path) -> io::Result<()> {
    Ok(())
}

/// The table has a line for each mount. Its fifth word is the path, with separators in octal.
#[cfg(target_os = "linux")]
fn is_mount_point(path: &[u8], table: &[u8]) -> bool {
    let escaped = |byte: &u8| match byte {
        b' ' | b'\t' | b'\n' | b'\\' => format!("\\{byte:03o}").into_bytes(),
        _ => vec![*byte],
    };
    let path: Vec<u8> = path.iter().flat_map(escaped).collect();
    table.split(|byte| *byte == b'\n').any(|line| line.split(|byte| *byte == b' ').nth(4) == Some(&path))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn a_mounted_file_is_found_by_its_escaped_path() {
        let table = b"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n31 22 8:1 /x.csv /my\\040data/x.csv rw - ext4 /dev/sda1 rw\n";
        assert!(super::is_mount_point(b"/my data/x.csv", table));
        assert!(!super::is_mount_point(b"/x.csv", table));
    }
}
