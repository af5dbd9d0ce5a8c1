//! MATLAB's level 5 format, which `save` writes in versions 5 to 7.
//!
//! After a header of 128 bytes come elements, each a type, a length and that many bytes. A variable is an element
//! that holds elements, and may be compressed as a whole.

use std::io::{self, Read, Write};

use flate2::read::ZlibDecoder;

use super::{Reading, check_dense, expanded, from_flags, from_triplets, indices, pick};
use crate::memory::can_allocate;
use crate::{Array, Output};

pub(super) const OTHER_VERSION: &str =
    "is not a .mat file of version 5 to 7; save it with `save(FILE, '-v7')`";

const HEADER: usize = 128;
const INT8: u32 = 1;
const UINT8: u32 = 2;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes from sparse and double up to 64-bit integers hold numbers.
const SPARSE_CLASS: u32 = 5;
const DOUBLE_CLASS: u32 = 6;
const LAST_NUMERIC_CLASS: u32 = 15;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;

pub(super) fn is_header(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

fn damaged(cause: impl ToString) -> String {
    format!("is damaged or cut short: {}", cause.to_string())
}

/// The elements of a file, or of one variable.
struct Elements<'a> {
    bytes: Box<dyn Read + 'a>,
    is_big_endian: bool,
}

/// A numeric variable, read up to its entries.
struct Variable<'a> {
    name: String,
    flags: u32,
    sizes: Vec<usize>,
    rest: Elements<'a>,
}

impl<'a> Elements<'a> {
    fn word(&mut self) -> Reading<u32> {
        let mut word = [0; 4];
        self.bytes.read_exact(&mut word).map_err(damaged)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
    }

    /// The next element's type and bytes. One of up to four bytes may share its first word with its length.
    fn next(&mut self) -> Reading<(u32, Vec<u8>)> {
        let first = self.word()?;
        let (kind, length, stored) = match first >> 16 {
            0 => {
                self.word().map(|length| (first, u64::from(length), u64::from(length).next_multiple_of(8)))?
            }
            length => (first & 0xffff, u64::from(length), 4),
        };
        if !can_allocate(3.0 * stored as f64) {
            return Err("holds a variable that is too large for the memory".to_owned());
        }
        let mut bytes = Vec::with_capacity(stored as usize);
        if (self.bytes.by_ref().take(stored).read_to_end(&mut bytes).map_err(damaged)? as u64) < length {
            return Err(damaged("a variable ends early"));
        }
        bytes.truncate(length as usize);
        Ok((kind, bytes))
    }

    fn numbers(&mut self) -> Reading<Vec<f64>> {
        self.next().and_then(|(kind, bytes)| self.convert(kind, &bytes))
    }

    /// The entries of a logical sparse matrix. MATLAB stores each as one byte, and says that they are doubles.
    fn flags(&mut self) -> Reading<Vec<f64>> {
        let (kind, bytes) = self.next()?;
        // The double 1 has larger bytes than these.
        let is_mislabelled = kind == DOUBLE && bytes.iter().all(|byte| *byte <= 1);
        self.convert(if is_mislabelled { UINT8 } else { kind }, &bytes)
    }

    fn convert(&self, kind: u32, bytes: &[u8]) -> Reading<Vec<f64>> {
        let is_big_endian = self.is_big_endian;
        macro_rules! convert {
            ($type:ty) => {{
                let from = if is_big_endian { <$type>::from_be_bytes } else { <$type>::from_le_bytes };
                bytes.as_chunks().0.iter().map(|chunk| from(*chunk) as f64).collect()
            }};
        }
        Ok(match kind {
            INT8 => convert!(i8),
            UINT8 => convert!(u8),
            3 => convert!(i16),
            4 => convert!(u16),
            INT32 => convert!(i32),
            UINT32 => convert!(u32),
            7 => convert!(f32),
            DOUBLE => convert!(f64),
            12 => convert!(i64),
            13 => convert!(u64),
            _ => return Err(damaged("its numbers are of no known type")),
        })
    }

    fn variable(mut self) -> Reading<Option<Variable<'a>>> {
        let flags = self.numbers()?.first().map_or(0, |flags| *flags as u32);
        if !(SPARSE_CLASS..=LAST_NUMERIC_CLASS).contains(&(flags & 0xff)) {
            return Ok(None);
        }
        let (sizes, name) =
            (indices(&self.numbers()?), String::from_utf8_lossy(&self.next()?.1).into_owned());
        // The one with no name holds MATLAB's own records of objects.
        Ok((!name.is_empty()).then_some(Variable { name, flags, sizes, rest: self }))
    }
}

impl Variable<'_> {
    fn array(mut self) -> Reading {
        let [rows, columns] = self.sizes[..] else {
            return Err(format!(
                "`{}` has {} dimensions; give a vector or a matrix",
                self.name,
                self.sizes.len()
            ));
        };
        if self.flags & COMPLEX_FLAG != 0 {
            return Err(format!("`{}` is complex; give real numbers", self.name));
        }
        let array = if self.flags & 0xff == SPARSE_CLASS {
            let mut i = indices(&self.rest.numbers()?);
            let j = expanded(&indices(&self.rest.numbers()?), i.len())?;
            let is_logical = self.flags & LOGICAL_FLAG != 0;
            let mut values = if is_logical { self.rest.flags()? } else { self.rest.numbers()? };
            i.truncate(j.len());
            values.truncate(j.len());
            let assemble = if is_logical { from_flags } else { from_triplets };
            assemble((rows, columns), i, j, values)?
        } else {
            let entries = check_dense(rows, columns).and_then(|()| self.rest.numbers())?;
            if entries.len() != rows * columns {
                return Err(damaged(format!(
                    "`{}` is {rows}×{columns}, but has {} entries",
                    self.name,
                    entries.len()
                )));
            }
            Array::from_entries(rows, columns, entries)
        };
        // The checksum of a compressed variable comes last.
        io::copy(&mut self.rest.bytes, &mut io::sink()).map_err(damaged)?;
        Ok(array)
    }
}

pub(super) fn read(bytes: &[u8], wanted: Option<&str>) -> Reading {
    let (mut rest, is_big_endian, mut variables) = (&bytes[HEADER..], bytes[HEADER - 2] == b'M', Vec::new());
    if bytes[124..126].contains(&2) {
        return Err(OTHER_VERSION.to_owned());
    }
    while rest.iter().any(|byte| *byte != 0) {
        let mut tag = Elements { bytes: Box::new(rest), is_big_endian };
        let (kind, length) = (tag.word()?, tag.word()? as usize);
        let body;
        (body, rest) = rest[8..].split_at_checked(length).ok_or_else(|| damaged("a variable ends early"))?;
        let mut elements = Elements { bytes: Box::new(body), is_big_endian };
        if kind == COMPRESSED {
            elements.bytes = Box::new(ZlibDecoder::new(body));
            elements.word().and(elements.word())?;
        } else if kind != MATRIX {
            return Err(damaged("it holds something that is no variable"));
        }
        variables.extend(elements.variable()?);
    }
    let names: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
    variables.swap_remove(pick(&names, wanted, "variable")?).array()
}

/// Writes one variable, uncompressed, in this machine's byte order.
pub(super) fn write(out: &mut dyn Write, name: &str, Output { real, imaginary }: &Output) -> io::Result<()> {
    let flags = [DOUBLE_CLASS | if imaginary.is_some() { COMPLEX_FLAG } else { 0 }, 0];
    let sizes = [real.shape().0 as i32, real.shape().1 as i32];
    let mut elements: Vec<(u32, &[u8])> = vec![
        (UINT32, bytemuck::cast_slice(&flags)),
        (INT32, bytemuck::cast_slice(&sizes)),
        (INT8, name.as_bytes()),
        (DOUBLE, bytemuck::cast_slice(real.entries())),
    ];
    elements.extend(imaginary.iter().map(|imaginary| (DOUBLE, bytemuck::cast_slice(imaginary.as_slice()))));
    let length: usize = elements.iter().map(|(_, bytes)| 8 + bytes.len().next_multiple_of(8)).sum();

    write!(out, "{:116}\0\0\0\0\0\0\0\0", "MATLAB 5.0 MAT-file, written by sgp")?;
    out.write_all(bytemuck::cast_slice(&[0x0100, u16::from_be_bytes(*b"MI")]))?;
    out.write_all(bytemuck::cast_slice(&[MATRIX, length as u32]))?;
    for (kind, bytes) in elements {
        out.write_all(bytemuck::cast_slice(&[kind, bytes.len() as u32]))?;
        out.write_all(bytes)?;
        out.write_all(&[0; 8][..bytes.len().next_multiple_of(8) - bytes.len()])?;
    }
    Ok(())
}
