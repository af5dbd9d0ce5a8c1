//! The registered entries of one kind, and which of two namesakes is meant.

use super::entry::{About, Entry};
use super::param::Args;
use crate::Error;
use crate::names::find_name;

/// The crate that asks. Its own entries shadow all others.
#[derive(Clone, Copy)]
pub(crate) enum Standing<'a> {
    /// A binary, whose plugins shadow the library.
    Binary(&'a str),
    /// That of a `problem!`. The library shadows other crates, so that linking one changes no problem's meaning.
    Problem(&'a str),
}

impl Standing<'_> {
    fn rank(self, about: &About) -> usize {
        let (Self::Binary(home) | Self::Problem(home)) = self;
        match (about.package == env!("CARGO_PKG_NAME"), self) {
            (true, Self::Binary(_)) => 3,
            (true, Self::Problem(_)) => 1,
            _ if about.module.split("::").next() == Some(home) => 0,
            _ => 2,
        }
    }
}

/// The entries, sorted, one for each name.
pub(crate) struct Catalogue<T: 'static, I: 'static = Args> {
    kind: &'static str,
    entries: Vec<&'static Entry<T, I>>,
    /// Pairs of equal standing with one name, which means neither.
    clashes: Vec<[&'static About; 2]>,
}

impl<T, I> Clone for Catalogue<T, I> {
    fn clone(&self) -> Self {
        Self { kind: self.kind, entries: self.entries.clone(), clashes: self.clashes.clone() }
    }
}

impl<T, I> Catalogue<T, I> {
    pub fn new(
        kind: &'static str,
        standing: Standing,
        all: impl IntoIterator<Item = &'static Entry<T, I>>,
    ) -> Self {
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|Entry { about, .. }| {
            (about.name, standing.rank(about), about.package, about.module)
        });
        let (mut entries, mut clashes) = (Vec::new(), Vec::new());
        for namesakes in all.chunk_by(|a, b| a.about.name == b.about.name) {
            if let [first, second, ..] = namesakes
                && standing.rank(first.about) == standing.rank(second.about)
            {
                clashes.push([first.about, second.about]);
            }
            entries.push(namesakes[0]);
        }
        Self { kind, entries, clashes }
    }

    /// Refuses any clash.
    pub fn check(&self) -> Result<(), Error> {
        self.clashes.first().map_or(Ok(()), |pair| Err(self.duplicate(pair)))
    }

    pub fn find(&self, name: &str) -> Result<&'static Entry<T, I>, Error> {
        let entry =
            self.entries[find_name(self.kind, name, self.entries.iter().map(|entry| entry.about.name))?];
        let clash = self.clashes.iter().find(|[first, _]| first.name == entry.about.name);
        clash.map_or(Ok(entry), |pair| Err(self.duplicate(pair)))
    }

    fn duplicate(&self, pair: &[&About; 2]) -> Error {
        let is_one_package = pair[0].package == pair[1].package;
        let [first, second] =
            pair.map(|about| if is_one_package { about.module } else { about.package }.into());
        Error::Duplicate { kind: self.kind.to_owned(), name: pair[0].name.to_owned(), first, second }
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.about.name).collect()
    }

    pub fn abouts(&self) -> Vec<&'static About> {
        self.entries.iter().map(|entry| entry.about).collect()
    }
}
