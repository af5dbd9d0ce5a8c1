//! The directories of a TIFF file: the lists of tags that describe each of its pictures.

use std::collections::HashSet;
use std::ops::Range;

use tiff::tags::Tag;

use super::damaged;
use crate::io::Reading;

const SHORT: u64 = 3;

/// How a file stores its numbers and its offsets.
#[derive(Clone, Copy)]
struct Encoding {
    is_big_endian: bool,
    /// The bytes of an offset: 4, or 8 in BigTIFF. The first offset also lies this far into the file.
    word: usize,
}

impl Encoding {
    fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    fn read(self, file: &[u8], place: usize, width: usize) -> Reading<usize> {
        let bytes = file.get(place..place.saturating_add(width)).ok_or_else(cut_short)?;
        usize::try_from(self.number(bytes)).map_err(|_| cut_short())
    }

    fn write(self, bytes: &mut [u8], number: u64) {
        bytes.copy_from_slice(&number.to_le_bytes()[..bytes.len()]);
        if self.is_big_endian {
            bytes.reverse();
        }
    }
}

pub(super) fn cut_short() -> String {
    damaged("it is cut short")
}

struct Entry {
    tag: usize,
    place: usize,
    /// The bytes of one value.
    width: usize,
    values: Range<usize>,
}

pub(super) struct Directory {
    encoding: Encoding,
    place: usize,
    entries: Vec<Entry>,
    next: usize,
}

impl Directory {
    fn read(file: &[u8], encoding: Encoding, place: usize) -> Reading<Self> {
        let word = encoding.word;
        let (head, stride) = (if word == 8 { 8 } else { 2 }, 4 + 2 * word);
        let (count, mut entries) = (encoding.read(file, place, head)?, Vec::new());
        for place in (place + head..).step_by(stride).take(count) {
            let width = match encoding.read(file, place + 2, 2)? {
                3 | 8 => 2,
                4 | 9 | 11 | 13 => 4,
                5 | 10 | 12 | 16..=18 => 8,
                _ => 1,
            };
            let length = encoding.read(file, place + 4, word)?.saturating_mul(width);
            let (tag, field) = (encoding.read(file, place, 2)?, place + 4 + word);
            let offset = encoding.read(file, field, word)?;
            // Values that fit in the place of their offset stand there.
            let start = if length <= word { field } else { offset };
            entries.push(Entry { tag, place, width, values: start..start.saturating_add(length) });
        }
        let next = encoding.read(file, place + head + count * stride, word)?;
        Ok(Self { encoding, place, entries, next })
    }

    /// The directories of a file that starts as a TIFF does, nested ones too, up to the first that is `enough`.
    pub fn all(file: &[u8], mut enough: impl FnMut(&Self) -> bool) -> Reading<Vec<Self>> {
        let word = if file[2..4].contains(&43) { 8 } else { 4 };
        let encoding = Encoding { is_big_endian: file[0] == b'M', word };
        let (mut waiting, mut seen) = (vec![encoding.read(file, word, word)?], HashSet::from([0]));
        let mut all = Vec::new();
        while let Some(place) = waiting.pop() {
            if seen.insert(place) {
                let directory = Self::read(file, encoding, place)?;
                waiting.extend(directory.numbers(file, Tag::SubIfd)?.iter().map(|place| *place as usize));
                waiting.push(directory.next);
                if enough(&directory) {
                    waiting.clear();
                }
                all.push(directory);
            }
        }
        Ok(all)
    }

    fn entries(&self, tag: Tag) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| entry.tag == usize::from(tag.to_u16()))
    }

    /// A tag's whole numbers, or none if it is absent. Of a repeated tag the last counts, as in the decoder.
    pub fn numbers(&self, file: &[u8], tag: Tag) -> Reading<Vec<u64>> {
        let Some(entry) = self.entries(tag).next_back() else { return Ok(Vec::new()) };
        let bytes = file.get(entry.values.clone()).ok_or_else(cut_short)?;
        Ok(bytes.chunks_exact(entry.width).map(|bytes| self.encoding.number(bytes)).collect())
    }

    /// A tag's first number.
    pub fn number(&self, file: &[u8], tag: Tag) -> Option<u64> {
        self.numbers(file, tag).ok()?.first().copied()
    }

    /// How many values a tag has.
    pub fn count(&self, tag: Tag) -> usize {
        self.entries(tag).next_back().map_or(0, |entry| entry.values.len() / entry.width)
    }

    /// The text of each tag of this kind.
    pub fn texts(&self, file: &[u8], tag: Tag) -> Vec<String> {
        let stored = self.entries(tag).filter_map(|entry| file.get(entry.values.clone()));
        stored.map(|bytes| String::from_utf8_lossy(bytes).into_owned()).collect()
    }

    /// Gives a tag, if it is there, one short number in the file.
    pub fn overwrite(&self, file: &mut [u8], tag: Tag, number: u16) {
        let (encoding, word) = (self.encoding, self.encoding.word);
        for Entry { place, .. } in self.entries(tag) {
            encoding.write(&mut file[place + 2..][..2], SHORT);
            encoding.write(&mut file[place + 4..][..word], 1);
            encoding.write(&mut file[place + 4 + word..][..2], number.into());
        }
    }

    /// Points the file's header here.
    pub fn make_first(&self, file: &mut [u8]) {
        let word = self.encoding.word;
        self.encoding.write(&mut file[word..2 * word], self.place as u64);
    }
}
