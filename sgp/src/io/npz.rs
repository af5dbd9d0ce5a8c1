//! NumPy's `.npz`: a zip archive of `.npy` files, or the parts of one of SciPy's sparse matrices.

use std::io::Cursor;

use zip::ZipArchive;

use super::slurp;
use super::{Reading, expanded, from_flags, from_triplets, indices, npy, pick};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Whether a zip file is such an archive, and no workbook.
pub(super) fn is_archive(bytes: &[u8], extension: &str) -> bool {
    extension == "npz" || ZipArchive::new(Cursor::new(bytes)).is_ok_and(|archive| !names(&archive).is_empty())
}

fn names(archive: &Archive) -> Vec<String> {
    archive.file_names().flatten().filter_map(|name| name.strip_suffix(".npy").map(str::to_owned)).collect()
}

fn damaged(cause: impl ToString) -> String {
    format!("is not a readable .npz archive: {}", cause.to_string())
}

/// A member's bytes. Reading to the end verifies its checksum.
fn member(archive: &mut Archive, name: &str) -> Reading<Vec<u8>> {
    slurp(archive.by_name(&format!("{name}.npy")).map_err(damaged)?, 0).map_err(damaged)
}

fn array(archive: &mut Archive, name: &str) -> Reading {
    member(archive, name).and_then(|bytes| npy::read(&bytes[..], bytes.len() as u64))
}

pub(super) fn read(bytes: &[u8], wanted: Option<&str>) -> Reading {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = names(&archive);
    if wanted.is_none()
        && ["format", "shape", "data"].iter().all(|part| names.iter().any(|name| name == part))
    {
        return sparse(&mut archive);
    }
    array(&mut archive, &names[pick(&names, wanted, "variable")?])
}

/// What `scipy.sparse.save_npz` writes.
fn sparse(archive: &mut Archive) -> Reading {
    let format = member(archive, "format")?;
    let mut list = |name: &str| npy::read_list(&member(archive, name)?);
    let (values, is_boolean) = list("data")?;
    let mut whole = |name: &str| list(name).map(|(numbers, _)| indices(&numbers));
    let [rows, columns] = whole("shape")?[..] else {
        return Err("holds a sparse array that is no matrix".to_owned());
    };
    let (i, j) = match &format[format.len().saturating_sub(3)..] {
        b"csr" => (expanded(&whole("indptr")?, values.len())?, whole("indices")?),
        b"csc" => (whole("indices")?, expanded(&whole("indptr")?, values.len())?),
        b"coo" => (whole("row")?, whole("col")?),
        _ => return Err("holds a sparse matrix in a rare format; save its `.tocsr()`".to_owned()),
    };
    let assemble = if is_boolean { from_flags } else { from_triplets };
    assemble((rows, columns), i, j, values)
}
