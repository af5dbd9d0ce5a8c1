//! The file that holds the state of a run.
//!
//! Version 1 is a line `sgp checkpoint 1`, a line with the hash of the instance, the records, and the XXH3 hash of
//! all that. A record is its name on a line, a count, and that many doubles. Numbers take 8 bytes, little-endian.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::slurp;
use super::{Reading, failure};
use crate::Error;

const FORMAT: u64 = 1;
const BANNER: &str = "sgp checkpoint ";

pub(crate) type Records = BTreeMap<String, Vec<f64>>;

pub(crate) fn write(out: &mut dyn Write, instance: &str, records: &Records) -> io::Result<()> {
    let mut hash = Xxh3::new();
    let mut put = |bytes: &[u8]| {
        hash.update(bytes);
        out.write_all(bytes)
    };
    put(format!("{BANNER}{FORMAT}\n{instance}\n").as_bytes())?;
    for (name, numbers) in records {
        put(&[name.as_bytes(), b"\n", &(numbers.len() as u64).to_le_bytes()].concat())?;
        for part in numbers.chunks(1 << 13) {
            put(part.iter().map(|number| number.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
    }
    out.write_all(&hash.digest().to_le_bytes())
}

/// Refuses a folder, a pipe or a device.
pub(crate) fn check_path(path: &Path) -> Result<(), Error> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(failure(path, "is not a regular file, so it cannot hold a checkpoint"));
    }
    Ok(())
}

/// The records of a checkpoint that bears one of an instance's hashes, or None if there is no file.
pub(crate) fn read(path: &Path, hashes: &[&str]) -> Result<Option<Records>, Error> {
    match std::fs::File::open(path).and_then(|file| slurp(file, 0)) {
        Ok(bytes) => parse(&bytes, hashes).map(Some).map_err(|reason| failure(path, reason)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(failure(path, format!("cannot be read: {cause}"))),
    }
}

fn parse(bytes: &[u8], hashes: &[&str]) -> Reading<Records> {
    const DAMAGED: &str = "is a damaged checkpoint; remove it to start afresh";
    let mut rest = bytes
        .strip_prefix(BANNER.as_bytes())
        .ok_or("is not a checkpoint; name a new file to start afresh")?;
    let version: u64 = line(&mut rest).and_then(|text| text.parse().ok()).ok_or(DAMAGED)?;
    if version > FORMAT {
        return Err(format!("is a checkpoint of format {version}, and this version reads up to {FORMAT}"));
    }
    let (mut rest, hash) = rest.split_last_chunk::<8>().ok_or(DAMAGED)?;
    if u64::from_le_bytes(*hash) != xxh3_64(&bytes[..bytes.len() - 8]) {
        return Err(DAMAGED.to_owned());
    }
    if !line(&mut rest).is_some_and(|instance| hashes.contains(&instance)) {
        return Err(
            "is the checkpoint of another problem, or of other parameters, data, sets, seed or start"
                .to_owned(),
        );
    }
    std::iter::from_fn(|| (!rest.is_empty()).then(|| record(&mut rest).ok_or(DAMAGED.to_owned()))).collect()
}

fn line<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    let end = rest.iter().position(|byte| *byte == b'\n')?;
    str::from_utf8(&rest.split_off(..=end)?[..end]).ok()
}

fn record(rest: &mut &[u8]) -> Option<(String, Vec<f64>)> {
    let name = line(rest)?.to_owned();
    let count = usize::try_from(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?)).ok()?;
    let (numbers, _) = rest.split_off(..count.checked_mul(8)?)?.as_chunks();
    Some((name, numbers.iter().copied().map(f64::from_le_bytes).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_whole_and_every_cut_or_changed_byte_is_noticed() {
        let records =
            Records::from([("x".to_owned(), vec![0.1, f64::INFINITY]), ("none".to_owned(), vec![])]);
        let mut bytes = Vec::new();
        write(&mut bytes, "abc", &records).unwrap();
        assert_eq!(parse(&bytes, &["abb", "abc"]), Ok(records));
        assert!(parse(&bytes, &["abd"]).unwrap_err().contains("another problem"));
        for k in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[k] ^= 1;
            assert!(parse(&bytes[..k], &["abc"]).is_err() && parse(&changed, &["abc"]).is_err(), "byte {k}");
        }
    }
}
