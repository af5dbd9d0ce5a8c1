//! The runs of a study: every variant on every instance.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::settings::{Choice, Place, Range, Setting};
use crate::Error;
use crate::io::spelt;
use crate::linalg::random::Random;

/// The record of every run is held in memory, for the report.
pub(super) const MOST_RUNS: usize = 10_000_000;
/// Every variant is spelt out for the hash before the first run, and is a row and a curve of the report.
pub(super) const MOST_VARIANTS: usize = 100_000;
/// Setting a variant up builds its instance, so trying more than this many would delay the first run.
const MOST_TRIED: usize = 1000;

/// One line of `[vary]`.
pub(super) struct Dimension {
    pub name: String,
    pub levels: Vec<Level>,
}

/// One of its values.
pub(super) struct Level {
    pub label: String,
    pub number: Option<f64>,
    pub settings: Vec<Setting>,
}

/// One level of each dimension.
pub(crate) struct Variant {
    pub label: String,
    pub(super) levels: Vec<usize>,
}

pub(crate) struct Plan {
    pub problem: &'static str,
    pub instances: usize,
    seed: u64,
    fixed: Vec<Setting>,
    pub(super) dimensions: Vec<Dimension>,
    pub variants: Vec<Variant>,
    /// The text of the file.
    pub(super) source: String,
}

/// All that one run needs.
#[derive(Debug, PartialEq)]
pub(crate) struct Trial {
    pub seed: u64,
    /// The place, the name and the value of each.
    pub settings: Vec<(Place, String, String)>,
}

impl Trial {
    /// The same, ended after its first step.
    pub(super) fn brief(mut self) -> Self {
        self.settings.retain(|(place, name, _)| (*place, &name[..]) != (Place::Flag, "max-iter"));
        self.settings.push((Place::Flag, "max-iter".to_owned(), "1".to_owned()));
        self
    }
}

impl Plan {
    pub(super) fn new(
        problem: &'static str,
        (instances, seed): (usize, u64),
        fixed: Vec<Setting>,
        dimensions: Vec<Dimension>,
        source: String,
    ) -> Result<Self, Error> {
        let mut varied = BTreeSet::new();
        for dimension in &dimensions {
            let settings = dimension.levels.iter().flat_map(|level| &level.settings);
            let own: BTreeSet<_> = settings.map(Setting::target).collect();
            if let Some((_, name, _)) = own.into_iter().find(|key| !varied.insert(*key)) {
                return Err(Error::parameter(name, "is set by two lines of [vary]"));
            }
        }
        let combinations = dimensions.iter().fold(vec![Vec::new()], |earlier: Vec<Vec<usize>>, dimension| {
            let extended = |levels: &Vec<usize>| {
                (0..dimension.levels.len()).map(|k| [levels, &[k][..]].concat()).collect::<Vec<_>>()
            };
            earlier.iter().flat_map(extended).collect()
        });
        let variant = |levels: Vec<usize>| {
            let labels: Vec<&str> = dimensions
                .iter()
                .zip(&levels)
                .map(|(dimension, &k)| &dimension.levels[k].label[..])
                .collect();
            Variant {
                label: if labels.is_empty() { "default".to_owned() } else { labels.join(", ") },
                levels,
            }
        };
        let variants: Vec<Variant> = combinations.into_iter().map(variant).collect();
        let mut labels = BTreeSet::new();
        if let Some(twice) = variants.iter().find(|variant| !labels.insert(&variant.label)) {
            return Err(format!("[vary] lists `{}` twice", twice.label).into());
        }
        Ok(Self { problem, instances, seed, fixed, dimensions, variants, source })
    }

    /// The number of runs. They are numbered instance by instance, so that a drift in speed meets all variants.
    pub fn runs(&self) -> usize {
        self.instances * self.variants.len()
    }

    /// The instance and the variant of a run.
    pub fn split(&self, run: usize) -> (usize, usize) {
        (run / self.variants.len(), run % self.variants.len())
    }

    /// A variant's own settings take the place of fixed ones for the same target.
    fn settings(&self, variant: usize) -> Vec<&Setting> {
        let levels = self.dimensions.iter().zip(&self.variants[variant].levels);
        let own: Vec<&Setting> = levels.flat_map(|(dimension, &k)| &dimension.levels[k].settings).collect();
        let stays = |fixed: &&Setting| own.iter().all(|own| own.target() != fixed.target());
        self.fixed.iter().filter(stays).chain(own.iter().copied()).collect()
    }

    fn trial_with(
        &self,
        (instance, variant): (usize, usize),
        pick: impl Fn(Range, &mut Random) -> f64,
    ) -> Trial {
        let stream = |name: &str| Random::new(self.seed, &format!("instance {instance} {name}"));
        let spell = |Setting { place, name, choice, .. }: &Setting| match choice {
            Choice::Fixed(text) => (*place, name.clone(), text.clone()),
            Choice::Drawn(range) => (*place, name.clone(), spelt(pick(*range, &mut stream(name)))),
        };
        // So small a seed passes unchanged through any reader of JSON.
        let seed = stream("").uniform(0.0, (1_u64 << 48) as f64) as u64;
        Trial { seed, settings: self.settings(variant).into_iter().map(spell).collect() }
    }

    pub fn trial(&self, run: usize) -> Trial {
        self.trial_with(self.split(run), Range::draw)
    }

    /// The variants to set up before any run: all, or if they are many, the fewest that hold every level.
    pub fn variants_to_try(&self) -> Vec<usize> {
        if self.variants.len() <= MOST_TRIED {
            return (0..self.variants.len()).collect();
        }
        let counts = || self.dimensions.iter().map(|dimension| dimension.levels.len());
        // The last dimension varies fastest.
        let with_level = |k: usize| counts().fold(0, |variant, count| variant * count + k % count);
        (0..counts().max().unwrap_or(1)).map(with_level).collect()
    }

    /// A variant with all its ranges at their least, and at their greatest.
    pub fn extremes(&self, variant: usize) -> Vec<Trial> {
        let mut both = vec![
            self.trial_with((0, variant), |range, _| range.min),
            self.trial_with((0, variant), |range, _| range.max),
        ];
        both.dedup();
        both
    }

    /// All that decides the runs, whatever the file's layout. Logs hold its hash, so its form must never change.
    pub fn canonical(&self) -> String {
        let line = |Setting { place, name, choice, .. }: &Setting| match choice {
            Choice::Fixed(text) => format!("{} {name} = {text}", place.table()),
            Choice::Drawn(Range { min, max, is_logarithmic, .. }) => {
                format!("{} {name} ~ {} {} {is_logarithmic}", place.table(), min.to_bits(), max.to_bits())
            }
        };
        let variant = |(k, variant): (usize, &Variant)| {
            let lines: BTreeSet<String> = self.settings(k).into_iter().map(line).collect();
            format!("{}\n{}\n", variant.label, Vec::from_iter(lines).join("\n"))
        };
        let variants: BTreeSet<String> = self.variants.iter().enumerate().map(variant).collect();
        format!("{} {} {}\n{}", self.problem, self.instances, self.seed, String::from_iter(variants))
    }
}

/// One of several equal parts of a study, numbered from 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    /// Its runs are consecutive, so that only an instance at its edge has variants timed on two machines.
    pub fn runs(self, all: usize) -> std::ops::Range<usize> {
        let bound = |k: usize| (k as u128 * all as u128 / self.count as u128) as usize;
        bound(self.index - 1)..bound(self.index)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let (index, count) = numbers
            .filter(|(index, count)| (1..=*count).contains(index))
            .ok_or("expected I/N, with 1 <= I <= N")?;
        Ok(Self { index, count })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_varied_set_replaces_only_that_of_its_own_variable() {
        let set = |variable, text: &str| Setting {
            place: Place::Flag,
            name: "set".into(),
            variable,
            choice: Choice::Fixed(text.into()),
        };
        let levels = vec![Level { label: "ball".into(), number: None, settings: vec![set(0, "x=ball")] }];
        let (fixed, varied) =
            (vec![set(0, "simplex"), set(1, "y=box")], Dimension { name: "set".into(), levels });
        let trial = Plan::new("any", (1, 0), fixed, vec![varied], String::new()).unwrap().trial(0);
        assert_eq!(Vec::from_iter(trial.settings.iter().map(|setting| &setting.2[..])), ["y=box", "x=ball"]);
    }
}
