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
}

impl<T, I> Clone for Catalogue<T, I> {
    fn clone(&self) -> Self {
        Self { kind: self.kind, entries: self.entries.clone() }
    }
}

impl<T, I> Catalogue<T, I> {
    /// Two entries of equal standing with one name are an error.
    pub fn new(
        kind: &'static str,
        standing: Standing,
        all: impl IntoIterator<Item = &'static Entry<T, I>>,
    ) -> Result<Self, Error> {
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|Entry { about, .. }| {
            (about.name, standing.rank(about), about.package, about.module)
        });
        let mut entries = Vec::new();
        for namesakes in all.chunk_by(|a, b| a.about.name == b.about.name) {
            if let [first, second, ..] = namesakes
                && standing.rank(first.about) == standing.rank(second.about)
            {
                let is_one_package = first.about.package == second.about.package;
                let [first_home, second_home] = [first, second]
                    .map(|entry| if is_one_package { entry.about.module } else { entry.about.package });
                let (kind, name) = (kind.to_owned(), first.about.name.to_owned());
                return Err(Error::Duplicate {
                    kind,
                    name,
                    first: first_home.into(),
                    second: second_home.into(),
                });
            }
            entries.push(namesakes[0]);
        }
        Ok(Self { kind, entries })
    }

    /// The entry of one name, whatever clashes there are among the others.
    pub fn only(
        kind: &'static str,
        standing: Standing,
        all: impl IntoIterator<Item = &'static Entry<T, I>>,
        name: &str,
    ) -> Result<&'static Entry<T, I>, Error> {
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|entry| entry.about.name);
        let name = all[find_name(kind, name, all.iter().map(|entry| entry.about.name))?].about.name;
        Self::new(kind, standing, all.into_iter().filter(|entry| entry.about.name == name))?.find(name)
    }

    pub fn find(&self, name: &str) -> Result<&'static Entry<T, I>, Error> {
        Ok(self.entries[find_name(self.kind, name, self.entries.iter().map(|entry| entry.about.name))?])
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.about.name).collect()
    }

    pub fn abouts(&self) -> Vec<&'static About> {
        self.entries.iter().map(|entry| entry.about).collect()
    }
}
