//! Reads a TIFF picture whose tags are all understood, and refuses any other.
//!
//! The `tiff` crate overlooks some tags and misreads others. So it is told that the picture is grey, which makes it
//! give the samples as they are stored, and their meaning is settled here.

use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::directory::{Directory, cut_short};
use super::page::only_page;
use super::{coloured, damaged, grey};
use crate::io::{Reading, Warnings, check_size};

const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;

const UNSIGNED: u64 = 1;
const SIGNED: u64 = 2;
const FLOAT: u64 = 3;

const UNCOMPRESSED: u64 = 1;
/// None, LZW, Deflate under its two codes, and PackBits.
const COMPRESSIONS: [u64; 5] = [UNCOMPRESSED, 5, 8, 32946, 32773];
/// The `PlanarConfiguration` in which each channel is stored whole.
const PLANAR: u64 = 2;
/// The `FillOrder` in which the bits of each byte run backwards.
const LOW_BIT_FIRST: u64 = 2;

/// What the tags say of the samples.
struct Pixels {
    width: usize,
    height: usize,
    /// The samples that are stored together for each pixel.
    channels: usize,
    bits: usize,
    photometric: u64,
}

impl Pixels {
    fn of(file: &[u8], page: &Directory) -> Reading<Self> {
        let tag = |tag: Tag, default: u64| page.number(file, tag).unwrap_or(default);
        let (samples, bits, format) =
            (tag(Tag::SamplesPerPixel, 1), tag(Tag::BitsPerSample, 1), tag(Tag::SampleFormat, UNSIGNED));
        let photometric = tag(Tag::PhotometricInterpretation, u64::MAX);
        let colours = match photometric {
            WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => 1,
            RGB => 3,
            _ => return Err(format!("has {}; save it as a grey image", colour_space(photometric))),
        };
        let has_alpha = match page.numbers(file, Tag::ExtraSamples)?[..] {
            [1 | 2] => true,
            // Older writers leave the fourth channel of RGBA undeclared.
            [] => photometric == RGB,
            _ => false,
        };
        if samples != colours && !(has_alpha && samples == colours + 1) {
            return Err(format!("has {samples} channels; save one of them as a grey image"));
        }
        let is_planar = tag(Tag::PlanarConfiguration, 1) == PLANAR;
        if is_planar && colours > 1 {
            return Err("has colour planes; save one channel as a grey image".to_owned());
        }
        match (photometric, format, bits) {
            (_, UNSIGNED, 1 | 2 | 4 | 8 | 16)
            | (WHITE_IS_ZERO, UNSIGNED, 32)
            | (BLACK_IS_ZERO | RGB, UNSIGNED | SIGNED, 8 | 16 | 32 | 64)
            | (BLACK_IS_ZERO | RGB, FLOAT, 16 | 32 | 64) => {}
            (WHITE_IS_ZERO, SIGNED | FLOAT, _) | (WHITE_IS_ZERO, _, 64) => {
                return Err(
                    "has white as its zero, but no count for black; save it with black as zero".into()
                );
            }
            _ => {
                return Err(format!("has {bits}-bit pixels of a rare kind; save it with 8 or 16 bits"));
            }
        }
        if !COMPRESSIONS.contains(&tag(Tag::Compression, UNCOMPRESSED)) {
            return Err("has a compression that is not read; save it with none, LZW or Deflate".to_owned());
        }
        // Some programs obey this tag and others do not, so either reading would surprise someone.
        if tag(Tag::Orientation, 1) > 1 {
            return Err("is stored turned or mirrored, by its orientation tag; save it upright".to_owned());
        }
        let [width, height] = [Tag::ImageWidth, Tag::ImageLength].map(|side| tag(side, 0) as usize);
        let (channels, bits) = (if is_planar { 1 } else { samples as usize }, bits as usize);
        // The decoder holds a row of a tile, which may be wider than the picture.
        let count = width as f64 * height as f64 + tag(Tag::TileWidth, 0) as f64;
        check_size((height, width), count * (8 * channels + (channels * bits / 8).max(8)) as f64)?;
        Ok(Self { width, height, channels, bits, photometric })
    }

    /// Each row starts on a whole byte.
    fn row_bytes(&self) -> usize {
        (self.width * self.channels * self.bits).div_ceil(8)
    }

    /// The samples of fewer than 8 bits that some bytes hold, from the high bits down.
    fn unpacked(&self, bytes: &[u8]) -> Vec<f64> {
        let (bits, count) = (self.bits, self.width * self.channels);
        let mut samples = Vec::with_capacity(count * self.height);
        for row in bytes.chunks_exact(self.row_bytes()) {
            samples.extend((0..count).map(|k| f64::from(row[k * bits / 8] << (k * bits % 8) >> (8 - bits))));
        }
        samples
    }
}

fn colour_space(photometric: u64) -> &'static str {
    match photometric {
        5 => "CMYK colours",
        6 => "YCbCr colours",
        8..=10 => "Lab colours",
        _ => "colours of no known kind",
    }
}

/// Checks that the file holds every strip or tile, and puts their bits in the usual order.
fn prepare_strips(file: &mut [u8], page: &Directory, pixels: &Pixels) -> Reading<()> {
    let either = |strips, tiles| page.numbers(file, if page.count(strips) > 0 { strips } else { tiles });
    let starts = either(Tag::StripOffsets, Tag::TileOffsets)?;
    let lengths = either(Tag::StripByteCounts, Tag::TileByteCounts)?;
    let is_raw = page.number(file, Tag::Compression).is_none_or(|code| code == UNCOMPRESSED);
    // The decoder would take the bytes that follow a short strip for pixels.
    let stored: f64 = lengths.iter().map(|length| *length as f64).sum();
    let is_short = is_raw && stored < pixels.row_bytes() as f64 * pixels.height as f64;
    if is_short || starts.contains(&0) || lengths.contains(&0) {
        return Err(damaged("some of its pixels are not stored"));
    }
    if page.number(file, Tag::FillOrder) == Some(LOW_BIT_FIRST) {
        let mut strips: Vec<(u64, u64)> = starts.into_iter().zip(lengths).collect();
        strips.sort_unstable();
        // Equal strips may share their bytes, which must be turned only once.
        let mut done = 0;
        for (start, length) in strips {
            let (start, end) = (done.max(start as usize), done.max(start.saturating_add(length) as usize));
            let bytes = file.get_mut(start..end).ok_or_else(cut_short)?;
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            done = end;
        }
    }
    Ok(())
}

fn reals<T: Into<f64>>(samples: Vec<T>) -> Vec<f64> {
    samples.into_iter().map(Into::into).collect()
}

/// The samples as they are stored, row by row.
fn stored_samples(mut file: Vec<u8>, page: &Directory, pixels: &Pixels) -> Reading<Vec<f64>> {
    prepare_strips(&mut file, page, pixels)?;
    page.overwrite(&mut file, Tag::PhotometricInterpretation, BLACK_IS_ZERO as u16);
    page.make_first(&mut file);
    // The size has been checked against the memory.
    let mut decoder = Decoder::new(Cursor::new(file)).map_err(damaged)?.with_limits(Limits::unlimited());
    let samples = decoder.read_image().map_err(damaged)?;
    drop(decoder);
    Ok(match samples {
        DecodingResult::U8(bytes) if pixels.bits < 8 => pixels.unpacked(&bytes),
        DecodingResult::U8(samples) => reals(samples),
        DecodingResult::U16(samples) => reals(samples),
        DecodingResult::U32(samples) => reals(samples),
        DecodingResult::U64(samples) => samples.into_iter().map(|sample| sample as f64).collect(),
        DecodingResult::I8(samples) => reals(samples),
        DecodingResult::I16(samples) => reals(samples),
        DecodingResult::I32(samples) => reals(samples),
        DecodingResult::I64(samples) => samples.into_iter().map(|sample| sample as f64).collect(),
        DecodingResult::F16(samples) => reals(samples),
        DecodingResult::F32(samples) => reals(samples),
        DecodingResult::F64(samples) => samples,
    })
}

/// The count of each entry of a palette that is grey. `map` has all the reds, then the greens, then the blues.
fn grey_levels(map: &[u64]) -> Vec<Option<f64>> {
    // A palette has 16 bits. Writers widen counts of 8 by repeating the byte, or by shifting it.
    let unit = [257, 256].into_iter().find(|unit| map.iter().all(|level| level % unit == 0)).unwrap_or(1);
    let count = map.len() / 3;
    let is_grey = |k: usize| map[k] == map[count + k] && map[k] == map[2 * count + k];
    (0..count).map(|k| is_grey(k).then(|| (map[k] / unit) as f64)).collect()
}

pub(in crate::io) fn read_tiff(file: Vec<u8>, warnings: &mut Warnings) -> Reading {
    let page = only_page(&file)?;
    let pixels = Pixels::of(&file, &page)?;
    let map = if pixels.photometric == PALETTE { page.numbers(&file, Tag::ColorMap)? } else { Vec::new() };
    let mut samples = stored_samples(file, &page, &pixels)?;
    if pixels.photometric == PALETTE {
        if map.len() != 3 << pixels.bits {
            return Err(damaged("its palette does not fit its pixels"));
        }
        let levels = grey_levels(&map);
        for (k, sample) in samples.iter_mut().step_by(pixels.channels).enumerate() {
            let level = levels.get(*sample as usize).copied().flatten();
            *sample = level.ok_or_else(|| coloured(k, pixels.width))?;
        }
    } else if pixels.photometric == WHITE_IS_ZERO {
        let black = ((1_u64 << pixels.bits) - 1) as f64;
        samples.iter_mut().for_each(|sample| *sample = black - *sample);
        // Python's tifffile saves booleans so unless it is told otherwise.
        if pixels.bits == 1 {
            warnings.push("its zero is white, so each stored 1 is read as 0, and each 0 as 1".to_owned());
        }
    }
    grey(samples, (pixels.width, pixels.height), pixels.channels)
}
