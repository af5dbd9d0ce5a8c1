//! Gzip files, of one member or of several in a row.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

pub(super) const MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The content of all members. Zeros after one are passed over, since tapes and block devices pad files with them.
pub(super) struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Members<R> {
    pub fn new(reader: R) -> Self {
        Self(Some(GzDecoder::new(reader)))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(out)?;
            if count > 0 || out.is_empty() {
                return Ok(count);
            }
            self.0 = match skip_zeros(member.get_mut())? {
                None => None,
                Some(byte) if byte == MAGIC[0] => self.0.take().map(|last| GzDecoder::new(last.into_inner())),
                Some(_) => return Err(io::Error::other("other data follows its end")),
            };
        }
        Ok(0)
    }
}

/// The next byte that is not zero, which stays unread.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let buffer = reader.fill_buf()?;
        match buffer.iter().take_while(|byte| **byte == 0).count() {
            0 => return Ok(buffer.first().copied()),
            zeros => reader.consume(zeros),
        }
    }
}
