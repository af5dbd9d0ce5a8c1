//! Look-up of everything that the macros have registered.

mod spec;

use std::sync::Arc;

use self::spec::{Spec, Value};
use crate::model::inputs::Inputs;
use crate::names::find_name;
use crate::parts::entry::{About, Entry};
use crate::parts::param::{Arg, Args};
use crate::parts::{LineSearch, Scaling, Set, StepRule};
use crate::{Array, Error, Model};

/// Reads the file behind `@FILE`.
pub(crate) type Loader<'a> = &'a dyn Fn(&str) -> Result<Array, Error>;

/// The kinds of entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Problem,
    Set,
    LineSearch,
    Step,
    Scaling,
}

impl Kind {
    pub const ALL: [Self; 5] = [Self::Problem, Self::Set, Self::LineSearch, Self::Step, Self::Scaling];

    pub fn singular(self) -> &'static str {
        ["problem", "set", "line-search", "step", "scaling"][self as usize]
    }

    pub fn plural(self) -> &'static str {
        ["problems", "sets", "line-searches", "steps", "scalings"][self as usize]
    }

    /// The kind with this name, in the singular or the plural.
    pub fn named(name: &str) -> Result<Self, Error> {
        let among = |form: fn(Self) -> &'static str| find_name("kind", name, Self::ALL.into_iter().map(form));
        among(Self::singular).or_else(|_| among(Self::plural)).map(|index| Self::ALL[index])
    }
}

/// The entries of one kind, sorted, one for each name.
pub(crate) struct Catalogue<T: 'static, I: 'static = Args> {
    kind: Kind,
    entries: Vec<&'static Entry<T, I>>,
}

impl<T, I> Catalogue<T, I> {
    /// The binary's own entries shadow those of its plugins, and both shadow the library's.
    fn new(
        kind: Kind,
        binary: &str,
        all: impl IntoIterator<Item = &'static Entry<T, I>>,
    ) -> Result<Self, Error> {
        let rank = |about: &About| match about.module.split("::").next() {
            _ if about.package == env!("CARGO_PKG_NAME") => 2,
            home => usize::from(home != Some(binary)),
        };
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|entry| {
            (entry.about.name, rank(entry.about), entry.about.package, entry.about.module)
        });
        let mut entries = Vec::new();
        for namesakes in all.chunk_by(|a, b| a.about.name == b.about.name) {
            if let [first, second, ..] = namesakes
                && rank(first.about) == rank(second.about)
            {
                let is_one_package = first.about.package == second.about.package;
                let [first_home, second_home] = [first, second]
                    .map(|entry| if is_one_package { entry.about.module } else { entry.about.package });
                let (kind, name) = (kind.singular().to_owned(), first.about.name.to_owned());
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

    pub fn find(&self, name: &str) -> Result<&'static Entry<T, I>, Error> {
        Ok(self.entries
            [find_name(self.kind.singular(), name, self.entries.iter().map(|entry| entry.about.name))?])
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.about.name).collect()
    }

    fn abouts(&self) -> Vec<&'static About> {
        self.entries.iter().map(|entry| entry.about).collect()
    }
}

impl<T> Catalogue<T> {
    /// Builds the part that `name(key=value, ...)` describes.
    pub fn make(&self, text: &str, load: Loader) -> Result<T, Error> {
        self.make_from(spec::parse_one(text)?, load)
    }

    fn make_from(&self, spec: Spec, load: Loader) -> Result<T, Error> {
        let entry = self.find(&spec.name)?;
        let made = arguments(spec.arguments, entry.about, load).and_then(|args| (entry.make)(&args));
        made.map_err(|error| error.within(entry.about.name))
    }
}

fn arguments(given: Vec<(String, Value)>, about: &About, load: Loader) -> Result<Args, Error> {
    let typed = |(name, value)| match value {
        Value::Text(text) => Ok((name, Arg::Text(text))),
        Value::File(path) => load(&path).map(|array| (name, Arg::Array(array))),
    };
    Args::matched(given.into_iter().map(typed).collect::<Result<_, _>>()?, about.params)
}

/// The parameter that a key means.
pub(crate) fn declared_name(key: &str, about: &About) -> Result<&'static str, Error> {
    Ok(about.params[find_name("parameter", key, about.params.iter().map(|param| param.name))?].name)
}

/// Parameters given as `KEY=VALUE`, by the names that an entry declares.
pub(crate) fn parameters(pairs: &[(String, String)], about: &About, load: Loader) -> Result<Args, Error> {
    arguments(pairs.iter().map(|(name, value)| (name.clone(), Value::new(value))).collect(), about, load)
}

/// Everything that is linked into a binary.
pub(crate) struct Registry {
    pub problems: Catalogue<Model, Inputs>,
    pub sets: Catalogue<Set>,
    pub line_searches: Catalogue<Arc<dyn LineSearch>>,
    pub steps: Catalogue<Arc<dyn StepRule>>,
    pub scalings: Catalogue<Arc<dyn Scaling>>,
}

impl Registry {
    /// Collects the entries for the binary crate of this name. Two of equal standing with one name are an error.
    pub fn collect(binary: &str) -> Result<Self, Error> {
        Ok(Self {
            problems: Catalogue::new(Kind::Problem, binary, inventory::iter::<Entry<Model, Inputs>>)?,
            sets: Catalogue::new(Kind::Set, binary, inventory::iter::<Entry<Set>>)?,
            line_searches: Catalogue::new(
                Kind::LineSearch,
                binary,
                inventory::iter::<Entry<Arc<dyn LineSearch>>>,
            )?,
            steps: Catalogue::new(Kind::Step, binary, inventory::iter::<Entry<Arc<dyn StepRule>>>)?,
            scalings: Catalogue::new(Kind::Scaling, binary, inventory::iter::<Entry<Arc<dyn Scaling>>>)?,
        })
    }

    pub fn list(&self, kind: Kind) -> Vec<&'static About> {
        match kind {
            Kind::Problem => self.problems.abouts(),
            Kind::Set => self.sets.abouts(),
            Kind::LineSearch => self.line_searches.abouts(),
            Kind::Step => self.steps.abouts(),
            Kind::Scaling => self.scalings.abouts(),
        }
    }

    /// The entry for `NAME` or `KIND:NAME`, among some kinds.
    pub fn find(&self, text: &str, kinds: &[Kind]) -> Result<(Kind, &'static About), Error> {
        let (kinds, name) = match text.split_once(':') {
            Some((kind, name)) => (vec![Kind::named(kind)?], name),
            None => (kinds.to_vec(), text),
        };
        let all: Vec<_> = kinds
            .iter()
            .flat_map(|&kind| self.list(kind).into_iter().map(move |about| (kind, about)))
            .collect();
        let what = if let [only] = kinds[..] { only.singular() } else { "name" };
        let found = all[find_name(what, name, all.iter().map(|(_, about)| about.name))?];
        let namesakes = all.iter().filter(|(_, about)| about.name == found.1.name);
        let spellings: Vec<String> =
            namesakes.map(|(kind, about)| format!("`{}:{}`", kind.singular(), about.name)).collect();
        if spellings.len() > 1 {
            return Err(Error::Invalid(format!(
                "`{name}` names several things; write {}",
                spellings.join(" or ")
            )));
        }
        Ok(found)
    }

    /// Builds the set that `name(key=value, ...) & ...` describes.
    pub fn set(&self, text: &str, load: Loader) -> Result<Set, Error> {
        spec::parse_intersection(text)?.into_iter().map(|spec| self.sets.make_from(spec, load)).collect()
    }

    /// Each `key=@FILE` in such a text: the position of its member, the parameter as declared, and the path.
    pub fn files_of_set(&self, text: &str) -> Result<Vec<(usize, &'static str, String)>, Error> {
        let mut files = Vec::new();
        for (member, spec) in spec::parse_intersection(text)?.into_iter().enumerate() {
            let about = self.sets.find(&spec.name)?.about;
            for (key, value) in spec.arguments {
                if let Value::File(path) = value {
                    files.push((member, declared_name(&key, about)?, path));
                }
            }
        }
        Ok(files)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(package: &'static str, module: &'static str) -> &'static Entry<Set> {
        let about = About {
            name: "box",
            doc: "",
            package,
            module,
            params: &[],
            data: &[],
            variables: &[],
            figures: &[],
            outputs: &[],
        };
        Box::leak(Box::new(Entry { about: Box::leak(Box::new(about)), make: |_| Ok(Set::default()) }))
    }

    fn winner(entries: Vec<&'static Entry<Set>>) -> Result<&'static str, Error> {
        Ok(Catalogue::new(Kind::Set, "mine", entries)?.find("BOX")?.about.package)
    }

    #[test]
    fn the_binary_shadows_plugins_and_plugins_shadow_the_library() {
        let [library, a, b] =
            [("inexact-sgp", "sgp::sets"), ("a", "a"), ("b", "b")].map(|(p, m)| entry(p, m));
        assert_eq!(winner(vec![library, a]), Ok("a"));
        assert_eq!(winner(vec![a, b, entry("mine", "mine::sets"), library]), Ok("mine"));
    }

    #[test]
    fn a_clash_names_both() {
        let between = winner(vec![entry("plugin-b", "plugin_b"), entry("plugin-a", "plugin_a")]).unwrap_err();
        assert_eq!(
            between.to_string(),
            "the set `box` is registered twice, by `plugin-a` and by `plugin-b`; rename one"
        );
        let inside = winner(vec![entry("mine", "mine::old"), entry("mine", "mine::new")]).unwrap_err();
        assert!(inside.to_string().contains("`mine::new` and by `mine::old`"));
    }
}
