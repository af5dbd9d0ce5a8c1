//! Labelled samples for a classifier: a table with the class first.

use sgp::Error;
use sgp::nalgebra_sparse::CooMatrix;
use sgp::prelude::*;

/// The two classes, the smaller first. That one counts as −1.
enum Classes {
    Numbers([f64; 2]),
    /// They arrive as the labels of the rows.
    Words([String; 2]),
}

pub(crate) struct Samples {
    /// One row for each sample.
    pub features: Array,
    /// ±1, or NaN where the class is not known.
    pub signs: Vec<f64>,
    /// The squared norm of each sample's features that the training samples never have.
    pub beyond: Vec<f64>,
}

/// The samples to learn from, and any to test on.
pub(crate) struct Split {
    pub train: Samples,
    pub test: Option<Samples>,
    classes: Classes,
}

impl Split {
    pub fn new(samples: &Array, test: Option<&Array>) -> Result<Self, Error> {
        let samples = without_empty_rows(samples);
        let classes = Classes::of(&samples)?;
        let train = classes.separate("samples", &samples, true)?;
        if let Some(row) = train.signs.iter().position(|sign| sign.is_nan()) {
            return Err(Error::data("samples", format!("has no class at {}", samples.place(row, 0))));
        }
        let test =
            test.map(|test| classes.test_samples(&without_empty_rows(test), &train.features)).transpose()?;
        Ok(Self { train, test, classes })
    }

    /// The samples that predictions are for.
    pub fn queries(&self) -> &Samples {
        self.test.as_ref().unwrap_or(&self.train)
    }

    /// The class of each score, as the data spells it. A word is the label of its row, beside ±1.
    pub fn predictions(&self, scores: &DVector<f64>) -> Result<Array, Error> {
        let sides = || scores.iter().map(|score| usize::from(*score > 0.0));
        let (numbers, words) = match &self.classes {
            Classes::Numbers(numbers) => (*numbers, None),
            Classes::Words(words) => {
                ([-1.0, 1.0], Some(sides().map(|side| words[side].clone()).collect::<Vec<_>>()))
            }
        };
        let column = Array::from(sides().map(|side| numbers[side]).collect::<Vec<_>>());
        column.labelled(words.as_deref().or(self.queries().features.row_labels()), None)
    }
}

impl Samples {
    /// One number for each sample, under its label.
    pub fn labelled(&self, column: impl Into<Array>) -> Result<Array, Error> {
        column.into().labelled(self.features.row_labels(), None)
    }

    /// The share of the known classes that the scores get right.
    pub fn accuracy(&self, scores: &DVector<f64>) -> Option<f64> {
        let known = || self.signs.iter().zip(scores).filter(|(sign, _)| !sign.is_nan());
        let right = known().filter(|(sign, score)| (**sign > 0.0) == (**score > 0.0)).count();
        (known().count() > 0).then(|| right as f64 / known().count() as f64)
    }
}

impl Classes {
    fn of(table: &Array) -> Result<Self, Error> {
        let (labels, first) = (table.row_labels().unwrap_or_default(), column(table, 0));
        let (words, numbers) = (
            distinct(labels.iter().enumerate()),
            distinct(first.iter().enumerate().filter(|(_, class)| !class.is_nan())),
        );
        let repeats_words = labels.len() > 2 && labels[1..].contains(&labels[0]);
        let too_many = |shown: Vec<String>, row: usize| {
            let is_last = distinct(column(table, table.shape().1 - 1).iter().enumerate()).len() == 2;
            let hint = if is_last { "; if the last column is the class, move it to the front" } else { "" };
            let reason = format!(
                "has a third class at row {}: its first column holds {}, but there must be two labels{hint}",
                row + 1,
                shown.join(", ")
            );
            Error::data("samples", reason)
        };
        match (&words[..], &numbers[..]) {
            ([(_, a), (_, b)], _) if labels.len() > 2 => {
                Ok(Self::Words([(*a).min(b).clone(), (*a).max(b).clone()]))
            }
            (_, [(_, a), (_, b)]) => Ok(Self::Numbers([a.min(**b), a.max(**b)])),
            ([_, _, (row, _)], _) if repeats_words => {
                Err(too_many(words.iter().map(|(_, word)| format!("`{word}`")).collect(), *row))
            }
            ([_], _) if repeats_words => {
                Err(Error::data("samples", "has only one class, but there must be two labels"))
            }
            (_, [_, _, (row, _)]) => {
                Err(too_many(numbers.iter().map(|(_, number)| number.to_string()).collect(), *row))
            }
            _ => Err(Error::data("samples", "has only one class, but there must be two labels")),
        }
    }

    /// Takes the classes off a table, if it `has_classes`.
    fn separate(&self, name: &str, table: &Array, has_classes: bool) -> Result<Samples, Error> {
        let (rows, columns) = table.shape();
        // Each class as text, or nothing where it is left out.
        let spell = |number: &f64| if number.is_nan() { String::new() } else { (number + 0.0).to_string() };
        let names = match self {
            Self::Numbers(numbers) => numbers.each_ref().map(spell),
            Self::Words(words) => words.clone(),
        };
        let (found, first): (Vec<String>, usize) = match (self, table.row_labels()) {
            _ if !has_classes => (vec![String::new(); rows], 0),
            (Self::Words(_), Some(labels)) => (labels.to_vec(), 0),
            _ => (column(table, 0).iter().map(spell).collect(), 1),
        };
        let sign = |class: &String| {
            names.iter().position(|name| name == class).map_or(f64::NAN, |side| [-1.0, 1.0][side])
        };
        let signs: Vec<f64> = found.iter().map(sign).collect();
        // One made-up class for all is how a LIBSVM file says that the classes are not known.
        let is_filler = found.iter().all(|class| *class == found[0]);
        if let Some(row) = (0..rows).find(|&row| signs[row].is_nan() && !found[row].is_empty() && !is_filler)
        {
            let reason = format!(
                "has the class `{}` at row {}, but those of `samples` are `{}` and `{}`",
                found[row],
                row + 1,
                names[0],
                names[1]
            );
            return Err(Error::data(name, reason));
        }
        if columns <= first {
            return Err(Error::data(name, "has no features after its column of classes"));
        }
        let mut features =
            table.select(&(0..rows).collect::<Vec<_>>(), &(first..columns).collect::<Vec<_>>());
        if let Some((i, j, _)) = features.find(f64::is_nan) {
            return Err(Error::data(name, format!("has no number at {}", table.place(i, j + first))));
        }
        if has_classes && first == 0 {
            features = features.clone().labelled(None, features.column_labels())?;
        }
        Ok(Samples { features, signs, beyond: vec![0.0; rows] })
    }

    fn test_samples(&self, table: &Array, known: &Array) -> Result<Samples, Error> {
        let (count, columns) = (known.shape().1, table.shape().1);
        let has_classes = match self {
            Self::Numbers(_) => table.sparse().is_some() || columns != count,
            Self::Words(words) => {
                let is_class = |label: &String| words.iter().any(|word| word.eq_ignore_ascii_case(label));
                let labels = table.row_labels().unwrap_or_default();
                columns != count
                    || labels.iter().any(is_class)
                    || labels.iter().skip(1).any(|label| *label == labels[0])
            }
        };
        let samples = self.separate("test", table, has_classes)?;
        match samples.features.shape().1 {
            _ if table.sparse().is_some() => Ok(samples.widened(known)),
            found if found == count => Ok(Samples {
                features: samples.features.with_columns_like("test", known, "samples")?,
                ..samples
            }),
            _ => {
                Err(Error::data("test", format!("has {columns} columns, but `samples` has {count} features")))
            }
        }
    }
}

impl Samples {
    /// Sparse samples with the columns of the `known` ones. Their files end at the last feature that they happen to have.
    fn widened(mut self, known: &Array) -> Self {
        let starts_at_zero = |features: &Array| {
            features.sparse().and(features.column_labels()).is_some_and(|names| names[0] == "0")
        };
        let shift = if known.sparse().is_some() {
            isize::from(starts_at_zero(known)) - isize::from(starts_at_zero(&self.features))
        } else {
            0
        };
        let mut kept = CooMatrix::new(self.signs.len(), known.shape().1);
        for (i, j, value) in self.features.sparse().iter().flat_map(|sparse| sparse.triplet_iter()) {
            match j.checked_add_signed(shift).filter(|j| *j < kept.ncols()) {
                Some(j) => kept.push(i, j, *value),
                None => self.beyond[i] += value * value,
            }
        }
        Self { features: kept.into(), ..self }
    }
}

/// The first three values that differ, each with its first position.
fn distinct<T: PartialEq>(values: impl Iterator<Item = (usize, T)>) -> Vec<(usize, T)> {
    let mut found: Vec<(usize, T)> = Vec::new();
    for (position, value) in values {
        if found.len() < 3 && found.iter().all(|(_, other)| *other != value) {
            found.push((position, value));
        }
    }
    found
}

fn column(table: &Array, j: usize) -> Vec<f64> {
    table.select(&(0..table.shape().0).collect::<Vec<_>>(), &[j]).entries().to_vec()
}

fn without_empty_rows(table: &Array) -> Array {
    if table.sparse().is_some() || table.find(f64::is_nan).is_none() {
        return table.clone();
    }
    let (rows, columns) = table.shape();
    let has_label = |i: usize| table.row_labels().is_some_and(|labels| !labels[i].is_empty());
    let is_filled = |&i: &usize| has_label(i) || table.dense().row(i).iter().any(|entry| !entry.is_nan());
    let filled: Vec<usize> = (0..rows).filter(is_filled).collect();
    table.select(&filled, &(0..columns).collect::<Vec<_>>())
}

/// Two overlapping classes, from normal draws. The first column is noise, and gives way to the class.
pub(crate) fn example(draws: &DMatrix<f64>) -> DMatrix<f64> {
    let mut table = draws.clone();
    table.row_iter_mut().for_each(|mut row| row[0] = (0.5 * row[0] + 2.0 * row[1] - row[2] + 0.3).signum());
    table
}
