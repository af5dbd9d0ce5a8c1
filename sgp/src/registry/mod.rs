//! Look-up of everything that the macros have registered.

mod options;
mod spec;

use std::sync::Arc;

use self::spec::{Member, Spec, Value};
use crate::model::inputs::Inputs;
use crate::names::find_name;
use crate::parts::catalogue::{Catalogue, Standing};
use crate::parts::entry::{About, Entry};
use crate::parts::param::{Arg, Args};
use crate::parts::{LineSearch, Scaling, Set, StepRule};
use crate::penalties::ConvexAtom;
use crate::sets::Each;
use crate::{Array, Builder, Error, Model, text};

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
    Penalty,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Problem, Self::Set, Self::Penalty, Self::LineSearch, Self::Step, Self::Scaling];

    pub fn singular(self) -> &'static str {
        ["problem", "set", "line-search", "step", "scaling", "penalty"][self as usize]
    }

    pub fn plural(self) -> &'static str {
        ["problems", "sets", "line-searches", "steps", "scalings", "penalties"][self as usize]
    }

    /// The kind with this name, in the singular or the plural.
    pub fn named(name: &str) -> Result<Self, Error> {
        let among = |form: fn(Self) -> &'static str| find_name("kind", name, Self::ALL.into_iter().map(form));
        among(Self::singular).or_else(|_| among(Self::plural)).map(|index| Self::ALL[index])
    }
}

impl<T> Catalogue<T> {
    /// Builds the part that `name(key=value, ...)` describes.
    pub(crate) fn make(&self, text: &str, load: Loader) -> Result<T, Error> {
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

/// Every problem, set and rule that is linked into the program, by name.
///
/// ```
/// let registry = sgp::Registry::new();
/// let text = "data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b); subject to x in simplex;";
/// let problem = registry.parse(text)?.set("b", [3.0, 0.0])?.build()?;
/// assert!((sgp::solve(&problem, &Default::default())?.solution[0][0] - 1.0).abs() < 1e-12);
/// # Ok::<(), sgp::Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    pub(crate) problems: Catalogue<Model, Inputs>,
    pub(crate) sets: Catalogue<Set>,
    pub(crate) penalties: Catalogue<ConvexAtom>,
    pub(crate) line_searches: Catalogue<Arc<dyn LineSearch>>,
    pub(crate) steps: Catalogue<Arc<dyn StepRule>>,
    pub(crate) scalings: Catalogue<Arc<dyn Scaling>>,
}

/// Only the command line reads files.
fn no_files(path: &str) -> Result<Array, Error> {
    Err(format!("`@{path}` names a file, which only the command line reads; make this part in Rust").into())
}

impl Registry {
    /// Collects the entries. Those of other crates shadow the library's, and a name that two others share is an error to use.
    pub fn new() -> Self {
        Self::gather("")
    }

    /// A registered problem, to be given its inputs.
    pub fn problem(&self, name: &str) -> Result<Builder, Error> {
        Ok(Builder::new(self.problems.find(name)?.into()))
    }

    /// A problem from text: what stands inside `problem!`, or bare statements.
    pub fn parse(&self, text: &str) -> Result<Builder, Error> {
        text::compile(text, "text", "problem", self.names()).map(Builder::new)
    }

    /// The set that `name(key=value, ...) & ...` describes, as on the command line.
    pub fn set(&self, text: &str) -> Result<Set, Error> {
        self.set_with(text, &no_files)
    }

    /// The names of all problems, in order.
    pub fn problem_names(&self) -> Vec<&'static str> {
        self.problems.names()
    }

    /// The names of all sets, in order.
    pub fn set_names(&self) -> Vec<&'static str> {
        self.sets.names()
    }

    /// That of a command line, where any two entries with one name are an error.
    pub(crate) fn collect(binary: &str) -> Result<Self, Error> {
        let all = Self::gather(binary);
        all.problems.check().and(all.sets.check()).and(all.penalties.check())?;
        all.line_searches.check().and(all.steps.check()).and(all.scalings.check())?;
        Ok(all)
    }

    /// The entries of the binary crate of this name shadow all others.
    fn gather(binary: &str) -> Self {
        fn all<T, I>(kind: Kind, binary: &str) -> Catalogue<T, I>
        where
            Entry<T, I>: inventory::Collect,
        {
            Catalogue::new(kind.singular(), Standing::Binary(binary), inventory::iter::<Entry<T, I>>)
        }
        Self {
            problems: all(Kind::Problem, binary),
            sets: all(Kind::Set, binary),
            penalties: all(Kind::Penalty, binary),
            line_searches: all(Kind::LineSearch, binary),
            steps: all(Kind::Step, binary),
            scalings: all(Kind::Scaling, binary),
        }
    }

    pub(crate) fn names(&self) -> text::Names {
        text::Names { sets: self.sets.clone(), penalties: self.penalties.clone() }
    }

    pub(crate) fn list(&self, kind: Kind) -> Vec<&'static About> {
        match kind {
            Kind::Problem => self.problems.abouts(),
            Kind::Set => self.sets.abouts(),
            Kind::Penalty => self.penalties.abouts(),
            Kind::LineSearch => self.line_searches.abouts(),
            Kind::Step => self.steps.abouts(),
            Kind::Scaling => self.scalings.abouts(),
        }
    }

    /// The entry for `NAME` or `KIND:NAME`, among some kinds.
    pub(crate) fn find(&self, text: &str, kinds: &[Kind]) -> Result<(Kind, &'static About), Error> {
        let (kinds, name) = match text.split_once(':') {
            Some((kind, name)) => (vec![Kind::named(kind)?], name),
            None => (kinds.to_vec(), text),
        };
        let mut all: Vec<_> = kinds
            .iter()
            .flat_map(|&kind| self.list(kind).into_iter().map(move |about| (kind, about)))
            .collect();
        // A penalty gives way to any namesake, as `max` does to the line search.
        let others: Vec<_> =
            all.iter().filter(|(kind, _)| *kind != Kind::Penalty).map(|(_, about)| about.name).collect();
        all.retain(|(kind, about)| *kind != Kind::Penalty || !others.contains(&about.name));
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

    pub(crate) fn set_with(&self, text: &str, load: Loader) -> Result<Set, Error> {
        self.intersection(spec::parse_intersection(text)?, load)
    }

    fn intersection(&self, members: Vec<Member>, load: Loader) -> Result<Set, Error> {
        let made = |member| match member {
            Member::Registered(spec) => self.sets.make_from(spec, load),
            Member::Each(lines, inner) => Ok(Each { lines, set: self.intersection(inner, load)? }.into()),
        };
        members.into_iter().map(made).collect()
    }

    /// Each `key=@FILE` in such a text: the position of its member, the parameter as declared, and the path.
    pub(crate) fn files_of_set(&self, text: &str) -> Result<Vec<(usize, &'static str, String)>, Error> {
        let mut files = Vec::new();
        for (member, spec) in
            spec::parse_intersection(text)?.into_iter().flat_map(Member::into_specs).enumerate()
        {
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

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Registry").field("problems", &self.problem_names()).finish_non_exhaustive()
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
            constraints: &[],
        };
        Box::leak(Box::new(Entry { about: Box::leak(Box::new(about)), make: |_| Ok(Set::default()) }))
    }

    fn winner(entries: Vec<&'static Entry<Set>>) -> Result<&'static str, Error> {
        Ok(Catalogue::new("set", Standing::Binary("mine"), entries).find("BOX")?.about.package)
    }

    #[test]
    fn the_binary_shadows_plugins_and_plugins_shadow_the_library() {
        let [library, a, b] =
            [("inexact-sgp", "sgp::sets"), ("a", "a"), ("b", "b")].map(|(p, m)| entry(p, m));
        assert_eq!(winner(vec![library, a]), Ok("a"));
        assert_eq!(winner(vec![a, b, entry("mine", "mine::sets"), library]), Ok("mine"));
    }

    #[test]
    fn linking_a_plugin_does_not_change_what_a_problems_set_means() {
        let [library, plugin, own] =
            [("inexact-sgp", "sgp::sets"), ("a", "a"), ("mine", "mine")].map(|(p, m)| entry(p, m));
        let meant = |all: Vec<_>| {
            Catalogue::new("set", Standing::Problem("mine"), all).find("box").unwrap().about.package
        };
        assert_eq!(meant(vec![plugin, library]), "inexact-sgp");
        assert_eq!(meant(vec![plugin, library, own]), "mine");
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
