//! A hash that tells whether stored work belongs to some inputs. Files hold it, so it must never change.

use xxhash_rust::xxh3::Xxh3;

use crate::Array;

#[derive(Default)]
pub(crate) struct Fingerprint(Xxh3);

impl Fingerprint {
    fn words(&mut self, words: impl Iterator<Item = u64>) {
        words.for_each(|word| self.0.update(&word.to_le_bytes()));
    }

    pub fn text(&mut self, text: &str) {
        self.words([text.len() as u64].into_iter());
        self.0.update(text.as_bytes());
    }

    pub fn array(&mut self, array: &Array) {
        let (offsets, rows, values) = match array.sparse() {
            Some(sparse) => sparse.csc_data(),
            None => (&[][..], &[][..], array.entries()),
        };
        self.words([array.shape().0, array.shape().1].iter().chain(offsets).chain(rows).map(|k| *k as u64));
        self.words(values.iter().map(|value| value.to_bits()));
        array.labels().iter().flatten().flat_map(|labels| labels.iter()).for_each(|label| self.text(label));
    }

    pub fn finish(&self) -> String {
        format!("{:016x}", self.0.digest())
    }
}
