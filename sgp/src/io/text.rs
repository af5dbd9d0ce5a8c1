//! Turns bytes in any usual encoding into text whose lines end in `\n` or `\r\n`.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Reading;

pub(crate) fn decode(bytes: Vec<u8>) -> Reading<String> {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(match bytes[..] {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    });
    let mut text = match marked {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|wrong| guess(wrong.as_bytes()).decode(wrong.as_bytes()).0.into_owned()),
    };
    // DOS ends a file with Ctrl-Z, and a crash may pad one with zeros.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    let start = &text.as_bytes()[..text.len().min(1 << 16)];
    if start.contains(&0) {
        return Err("is not text, nor in any other format that is known".to_owned());
    }
    if text.contains('\r')
        && text.match_indices('\r').any(|(k, _)| text.as_bytes().get(k + 1) != Some(&b'\n'))
    {
        // Python on Windows writes `\r\r\n`, and old Macs `\r`.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// The code page of text that is not Unicode.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(100);
    let sample = &bytes[first..bytes.len().min(first + (1 << 16))];
    // A few accents among plain letters are too little to go by, and are nearly always Western.
    if !sample.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()))
        && sample.iter().filter(|byte| !byte.is_ascii()).count() < 20
    {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}
