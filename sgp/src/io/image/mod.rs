//! Grey images. A pixel's value is its count, whatever the depth.

mod directory;
mod page;
mod read_tiff;
#[cfg(test)]
mod tests;

use std::io::{self, Cursor, Write};

use tiff::encoder::{TiffEncoder, colortype};

pub(super) use self::read_tiff::read_tiff;
use super::{Reading, Warnings, check_size, from_rows};
use crate::Output;

/// Below this largest count, rounding to whole ones would lose the picture.
const FAINT: f64 = 16.0;

fn damaged(cause: impl ToString) -> String {
    format!("is not a readable image: {}", cause.to_string())
}

/// The refusal of a picture whose pixel at this position is not grey.
fn coloured(position: usize, width: usize) -> String {
    let (row, column) = (position / width + 1, position % width + 1);
    format!("has colour at row {row}, column {column}; save one channel as a grey image")
}

/// The image from grey or RGB samples, either of which alpha may follow. Editors often save a grey picture as
/// colours that are all equal.
fn grey(mut samples: Vec<f64>, (width, height): (usize, usize), channels: usize) -> Reading {
    if samples.len() != channels * width * height {
        return Err(damaged("its pixels do not fit its size"));
    }
    let is_coloured = |pixel: &[f64]| channels > 2 && (pixel[0] != pixel[1] || pixel[0] != pixel[2]);
    if channels > 1 {
        if let Some(position) = samples.chunks_exact(channels).position(is_coloured) {
            return Err(coloured(position, width));
        }
        samples = samples.into_iter().step_by(channels).collect();
    }
    Ok(from_rows(&[samples], width))
}

pub(super) fn read_png(bytes: &[u8]) -> Reading {
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: 1 << 30 });
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    // With no frame control before it, the still picture is one more than the frames.
    let still = u32::from(reader.info().frame_control.is_none());
    if reader.info().animation_control.is_some_and(|animation| animation.num_frames > 1 - still) {
        return Err("is an animation; save one of its frames".to_owned());
    }
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    // Expanding a grey of fewer than 8 bits stretches its counts up to 255.
    let stretch = match (reader.info().color_type, reader.info().bit_depth as u8) {
        (png::ColorType::Grayscale, depth @ ..8) => u8::MAX / ((1 << depth) - 1),
        _ => 1,
    };
    let length = reader.output_buffer_size().unwrap_or(usize::MAX);
    check_size((height, width), 9.0 * length as f64 + 16.0 * height as f64 * width as f64)?;
    let mut buffer = vec![0; length];
    let samples = match reader.next_frame(&mut buffer).map_err(damaged)?.bit_depth {
        png::BitDepth::Sixteen => {
            buffer.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair).into()).collect()
        }
        _ => buffer.iter().map(|sample| f64::from(sample / stretch)).collect(),
    };
    grey(samples, (width, height), reader.output_color_type().0.samples())
}

/// The pixels row by row, the width and the height.
fn pixels(output: &Output) -> io::Result<(Vec<f64>, u32, u32)> {
    if output.imaginary.is_some() {
        return Err(io::Error::other("an image cannot hold complex numbers; use .npy, .mat or .csv"));
    }
    let (rows, columns) = output.real.shape();
    Ok((output.real.dense().transpose().data.into(), columns as u32, rows as u32))
}

fn are_counts(pixels: &[f64], most: u16) -> bool {
    pixels.iter().all(|pixel| pixel.fract() == 0.0 && (0.0..=f64::from(most)).contains(pixel))
}

/// Rounds to whole counts. Values that those cannot show are stretched over 16 bits.
pub(super) fn write_png(out: &mut dyn Write, output: &Output, warnings: &mut Warnings) -> io::Result<()> {
    let ((pixels, width, height), most) = (pixels(output)?, f64::from(u16::MAX));
    let (low, high) =
        pixels.iter().fold((0.0_f64, 0.0_f64), |(low, high), pixel| (low.min(*pixel), high.max(*pixel)));
    let fits = are_counts(&pixels, u16::MAX) || (low > -0.5 && (FAINT..most + 0.5).contains(&high));
    if !fits {
        warnings.push(format!("the values are no counts of 16 bits, so black stands for {low:?} and white for {high:?}; .tif keeps them"));
    }
    let counts: Vec<f64> = pixels
        .iter()
        .map(|pixel| if fits { *pixel } else { most * (pixel - low) / (high - low) }.round())
        .collect();
    let mut encoder = png::Encoder::new(out, width, height);
    let bytes: Vec<u8> = if are_counts(&counts, u8::MAX.into()) {
        counts.iter().map(|count| *count as u8).collect()
    } else {
        encoder.set_depth(png::BitDepth::Sixteen);
        counts.iter().flat_map(|count| (*count as u16).to_be_bytes()).collect()
    };
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}

/// Whole counts keep 8 or 16 bits. Anything else is written in single precision.
pub(super) fn write_tiff(out: &mut dyn Write, output: &Output) -> io::Result<()> {
    let ((pixels, width, height), mut buffer) = (pixels(output)?, Cursor::new(Vec::new()));
    if let Some(huge) = pixels.iter().find(|pixel| pixel.is_finite() && pixel.abs() > f32::MAX.into()) {
        return Err(io::Error::other(format!(
            "{huge:e} is beyond an image's single precision; use .npy, .mat or .csv"
        )));
    }
    let mut encoder = TiffEncoder::new(&mut buffer).map_err(io::Error::other)?;
    let each = pixels.iter().copied();
    if are_counts(&pixels, u8::MAX.into()) {
        encoder.write_image::<colortype::Gray8>(
            width,
            height,
            &each.map(|pixel| pixel as u8).collect::<Vec<_>>(),
        )
    } else if are_counts(&pixels, u16::MAX) {
        encoder.write_image::<colortype::Gray16>(
            width,
            height,
            &each.map(|pixel| pixel as u16).collect::<Vec<_>>(),
        )
    } else {
        encoder.write_image::<colortype::Gray32Float>(
            width,
            height,
            &each.map(|pixel| pixel as f32).collect::<Vec<_>>(),
        )
    }
    .map_err(io::Error::other)?;
    out.write_all(buffer.get_ref())
}
