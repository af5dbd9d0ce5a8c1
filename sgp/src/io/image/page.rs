//! Finds the one picture in a TIFF file, beside its thumbnails and masks.

use tiff::tags::Tag;

use super::damaged;
use super::directory::Directory;
use crate::io::Reading;

/// The bits of `NewSubfileType` that mark a smaller copy of another picture, and a mask for one.
const REDUCED_OR_MASK: u64 = 0b101;
/// The `SubfileType` of a smaller copy.
const REDUCED: u64 = 2;
/// SGI's number of slices in a volume.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);
/// MetaMorph's record, with a value for each plane.
const STACK_PLANES: Tag = Tag::Unknown(33629);

pub(super) fn only_page(file: &[u8]) -> Reading<Directory> {
    let is_page = |directory: &Directory| {
        directory.number(file, Tag::NewSubfileType).unwrap_or(0) & REDUCED_OR_MASK == 0
            && directory.number(file, Tag::SubfileType) != Some(REDUCED)
    };
    let mut count = 0;
    let mut pages = Directory::all(file, |directory| {
        count += usize::from(is_page(directory));
        count > 1
    })?;
    // A smaller copy that was saved alone is the picture.
    if count > 0 {
        pages.retain(is_page);
    }
    let page = pages.pop().ok_or_else(|| damaged("it holds no picture"))?;
    if !pages.is_empty() || heads_a_stack(file, &page) {
        return Err("is a stack of images; save one of them".to_owned());
    }
    Ok(page)
}

/// Whether more pictures follow this one with no directories of their own.
fn heads_a_stack(file: &[u8], page: &Directory) -> bool {
    let size = |tag: Tag| page.number(file, tag).unwrap_or(1) as f64;
    let samples = size(Tag::ImageWidth) * size(Tag::ImageLength) * size(Tag::SamplesPerPixel);
    let tells_of_more = |text: &String| {
        imagej_count(text).is_some_and(|count| count > 1)
            || tifffile_size(text).is_some_and(|size| size > samples)
    };
    size(IMAGE_DEPTH) > 1.0
        || page.count(STACK_PLANES) > 1
        || page.texts(file, Tag::ImageDescription).iter().any(tells_of_more)
}

/// The number of pictures, in a description by ImageJ.
fn imagej_count(text: &str) -> Option<u64> {
    let mut lines = text.strip_prefix("ImageJ=")?.split(['\n', '\0']);
    lines.find_map(|line| line.strip_prefix("images=")?.trim().parse().ok())
}

/// The number of samples in the whole array, in a description by Python's tifffile.
fn tifffile_size(text: &str) -> Option<f64> {
    let description: serde_json::Value = serde_json::from_str(text.trim_end_matches('\0')).ok()?;
    description.get("shape")?.as_array()?.iter().map(serde_json::Value::as_f64).product()
}
