//! Pictures that are laid out by their formats' specifications.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const GREY: [u8; 6] = [1, 2, 3, 40, 50, 200];

/// The tags of a picture in one strip, as short numbers, and that strip.
#[derive(Clone)]
struct Page {
    tags: Vec<(u16, Vec<u16>)>,
    description: &'static str,
    strip: Vec<u8>,
}

impl Page {
    fn new(width: u16, height: u16, bits: u16, strip: &[u8]) -> Self {
        let tags = vec![(256, vec![width]), (257, vec![height]), (258, vec![bits]), (262, vec![1])];
        Self { tags, description: "", strip: strip.to_vec() }
    }

    fn grey() -> Self {
        Self::new(3, 2, 8, &GREY)
    }

    fn with(mut self, tag: u16, values: &[u16]) -> Self {
        self.tags.retain(|(other, _)| *other != tag);
        self.tags.push((tag, values.to_vec()));
        self
    }

    fn described(self, description: &'static str) -> Self {
        Self { description, ..self }
    }
}

/// A file whose offsets take a `word` of 4 bytes, or of 8 for BigTIFF.
fn tiff(pages: &[Page], word: usize, is_big_endian: bool) -> Vec<u8> {
    let number = |number: usize, width: usize| {
        let bytes = (number as u64).to_le_bytes().into_iter().take(width);
        if is_big_endian { bytes.rev().collect() } else { bytes.collect::<Vec<u8>>() }
    };
    let version =
        if word == 8 { [number(43, 2), number(8, 2), number(0, 2)].concat() } else { number(42, 2) };
    let mut file = [if is_big_endian { b"MM" } else { b"II" }, &version[..], &number(0, word)].concat();
    let mut link = word;
    for page in pages {
        let mut entries = vec![(273, 4, 1, number(file.len(), 4)), (279, 4, 1, number(page.strip.len(), 4))];
        file.extend(&page.strip);
        for (tag, values) in &page.tags {
            let bytes = values.iter().flat_map(|value| number(usize::from(*value), 2)).collect();
            entries.push((usize::from(*tag), 3, values.len(), bytes));
        }
        entries.push((270, 2, page.description.len() + 1, [page.description.as_bytes(), &[0]].concat()));
        entries.sort();
        let mut directory = number(entries.len(), if word == 8 { 8 } else { 2 });
        for (tag, kind, count, mut bytes) in entries {
            if bytes.len() > word {
                let place = number(file.len(), word);
                file.extend(std::mem::replace(&mut bytes, place));
            }
            bytes.resize(word, 0);
            directory.extend([number(tag, 2), number(kind, 2), number(count, word), bytes].concat());
        }
        let place = number(file.len(), word);
        file[link..][..word].copy_from_slice(&place);
        file.extend(directory);
        link = file.len();
        file.extend(number(0, word));
    }
    file
}

/// The pixels row by row, which must be the same in every encoding.
fn read(pages: &[Page]) -> Reading<Vec<f64>> {
    let readings = [(4, false), (4, true), (8, false), (8, true)].map(|(word, is_big_endian)| {
        let array = read_tiff(tiff(pages, word, is_big_endian), &mut Warnings::new())?;
        Ok(array.dense().transpose().data.into())
    });
    assert!(readings.iter().all(|reading| *reading == readings[0]), "{readings:?}");
    readings[0].clone()
}

fn palette(level: impl Fn(u16) -> u16) -> Page {
    Page::grey().with(262, &[3]).with(320, &(0..256).map(level).collect::<Vec<u16>>().repeat(3))
}

#[test]
fn one_picture_reads_the_same_however_it_was_saved() {
    let thumbnail = Page::new(1, 1, 8, &[9]).with(254, &[1]).with(259, &[7]);
    let spread = |pixel: fn(u8) -> Vec<u8>| Page::new(3, 2, 8, &GREY.map(pixel).concat());
    for pages in [
        vec![Page::grey().described("ImageJ=1.54\nimages=1\n").with(274, &[1])],
        vec![Page::grey().described("{\"shape\": [1, 2, 3]}")],
        vec![spread(|count| vec![count.reverse_bits()]).with(266, &[2])],
        vec![spread(|count| vec![255 - count]).with(262, &[0])],
        vec![spread(|count| vec![count, 7]).with(277, &[2]).with(338, &[2])],
        vec![spread(|count| vec![count; 3]).with(277, &[3]).with(262, &[2])],
        vec![spread(|count| vec![count, count, count, 7]).with(277, &[4]).with(262, &[2]).with(338, &[2])],
        vec![palette(|k| 257 * k)],
        vec![palette(|k| 256 * k)],
        vec![Page { strip: GREY.map(|count| 255 - count).into(), ..palette(|k| 257 * (255 - k)) }],
        vec![Page::grey(), thumbnail.clone()],
        vec![thumbnail, Page::grey()],
        vec![Page::grey().with(254, &[1])],
    ] {
        assert_eq!(read(&pages), Ok(GREY.map(f64::from).into()), "{:?}", pages[0].tags);
    }
}

#[test]
fn samples_of_few_bits_and_of_many_are_read() {
    assert_eq!(read(&[Page::new(1, 3, 1, &[0x80, 0x7f, 0xff])]), Ok(vec![1.0, 0.0, 1.0]));
    assert_eq!(read(&[Page::new(3, 2, 1, &[0x20, 0xc0])]), Ok(vec![0.0, 0.0, 1.0, 1.0, 1.0, 0.0]));
    assert_eq!(read(&[Page::new(3, 1, 4, &[0x12, 0xf0])]), Ok(vec![1.0, 2.0, 15.0]));
    assert_eq!(read(&[Page::new(1, 1, 64, &[0xff; 8]).with(339, &[2])]), Ok(vec![-1.0]));
    assert_eq!(read(&[Page::new(1, 1, 64, &[0xff; 8])]), Ok(vec![u64::MAX as f64]));

    let (mask, mut warnings) = (tiff(&[Page::new(2, 1, 1, &[0x80]).with(262, &[0])], 4, false), Vec::new());
    assert_eq!(read_tiff(mask, &mut warnings).unwrap().entries(), [0.0, 1.0]);
    assert!(warnings[0].contains("zero is white"));
}

#[test]
fn a_strip_above_128_mib_is_read() {
    let strip = 1.5_f64.to_le_bytes().repeat(4100 * 4100);
    let file = tiff(&[Page { strip, ..Page::new(4100, 4100, 64, &[]).with(339, &[3]) }], 4, false);
    assert_eq!(read_tiff(file, &mut Warnings::new()).unwrap().entries().last(), Some(&1.5));
}

#[test]
fn what_is_not_one_grey_picture_is_refused() {
    let channels = |count: u16| Page::new(1, 1, 8, &GREY[..count.into()]).with(277, &[count]);
    for (page, expected) in [
        (channels(4).with(262, &[5]), "CMYK"),
        (channels(3).with(262, &[6]), "YCbCr"),
        (channels(2).with(338, &[0]), "2 channels"),
        (channels(2).with(284, &[2]), "2 channels"),
        (channels(3), "3 channels"),
        (channels(3).with(262, &[2]), "colour at row 1, column 1"),
        (palette(|k| k).with(320, &(0..768).collect::<Vec<u16>>()), "colour at row 1, column 1"),
        (palette(|k| k).with(320, &[0; 6]), "palette"),
        (Page::new(1, 1, 32, &[0; 4]).with(339, &[3]).with(262, &[0]), "white as its zero"),
        (Page::new(2, 2, 12, &GREY), "12-bit"),
        (Page::grey().with(259, &[4]), "compression"),
        (Page::grey().with(274, &[3]), "orientation"),
        (Page::grey().with(257, &[3]), "not stored"),
        (Page::grey().described("ImageJ=1.11a\nimages=5\nslices=5\n"), "stack"),
        (Page::grey().described("{\"shape\": [5, 2, 3], \"truncated\": true}"), "stack"),
        (Page::grey().with(32997, &[5]), "stack"),
        (Page::grey().with(33629, &[0; 5]), "stack"),
    ] {
        let outcome = read(&[page]);
        assert!(outcome.as_ref().is_err_and(|error| error.contains(expected)), "{expected}: {outcome:?}");
    }
    assert!(read(&[Page::grey(), Page::grey()]).unwrap_err().contains("stack"));
}

#[test]
fn an_animation_is_refused_unless_it_has_one_picture() {
    for (frames, has_still) in [(1, false), (2, false), (1, true)] {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, 3, 2);
        encoder.set_animated(frames, 0).and_then(|()| encoder.set_sep_def_img(has_still)).unwrap();
        let (mut writer, pictures) = (encoder.write_header().unwrap(), frames + u32::from(has_still));
        (0..pictures).for_each(|_| writer.write_image_data(&GREY).unwrap());
        writer.finish().unwrap();
        let outcome = read_png(&file).map(|_| ());
        assert_eq!(
            outcome.map_err(|error| error.contains("animation")),
            if pictures == 1 { Ok(()) } else { Err(true) }
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_directories_cause_no_panic(is_big: bool, damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mask = Page::new(3, 2, 1, &[1, 2]).with(262, &[3]).with(320, &[0, 9, 0, 9, 0, 9]).with(266, &[2]);
        let mut file = tiff(&[mask, Page::grey().with(254, &[1])], if is_big { 8 } else { 4 }, false);
        damage.iter().for_each(|(place, byte)| *place.get_mut(&mut file[4..]) = *byte);
        let _ = read_tiff(file, &mut Warnings::new());
    }
}
