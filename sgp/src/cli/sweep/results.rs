//! What a sweep keeps of each run, and the table, the arrays and the picture that it makes of that.

use nalgebra::DMatrix;

use super::super::outputs::{Outputs, has_answer};
use super::super::report::Ending;
use super::super::{files, print};
use super::values::Values;
use crate::error::too_large;
use crate::io::{Record, number};
use crate::memory::can_allocate;
use crate::plot::{self, Sweep};
use crate::{Array, Error, Model, Output, Status};

/// The most entries of a variable that the picture follows.
const MOST_DRAWN: usize = 100_000;

/// The entries of one result in every run.
struct Path {
    name: &'static str,
    labels: Option<Vec<String>>,
    /// The real and the imaginary entries of each run that has an answer.
    rows: Vec<Option<[Vec<f64>; 2]>>,
}

pub(super) struct Results {
    key: &'static str,
    is_logarithmic: bool,
    outputs: Outputs,
    first: Model,
    values: Vec<String>,
    statuses: Vec<Status>,
    /// The objective, the figures and the duals that are numbers. A run that lacks one has NaN.
    columns: Vec<(String, Vec<f64>)>,
    paths: Vec<Path>,
}

impl Results {
    pub fn new(key: &'static str, values: &Values, outputs: Outputs, first: &Model) -> Result<Self, Error> {
        let size_of = |name: &str| {
            first.variables.iter().find(|own| own.name == name).map_or(1, |own| own.block.shape.size())
        };
        let count = values.texts.len();
        outputs.results.iter().try_for_each(|(name, file)| file.admits((count, size_of(name))))?;
        let mut names: Vec<_> = outputs.results.iter().map(|(name, _)| *name).collect();
        let drawn = first.variables.iter().map(|variable| variable.name);
        names.extend(drawn.filter(|name| outputs.plot.is_some() && size_of(name) <= MOST_DRAWN));
        let mut paths: Vec<Path> = Vec::new();
        for name in names {
            if paths.iter().all(|path| path.name != name) {
                paths.push(Path { name, labels: None, rows: Vec::new() });
            }
        }
        let bytes = 24.0 * count as f64 * paths.iter().map(|path| size_of(path.name)).sum::<usize>() as f64;
        if !can_allocate(bytes) {
            return Err(
                format!("keeping the entries for {count} values of `{key}` is {}", too_large(bytes)).into()
            );
        }
        let (is_logarithmic, first, (values, statuses, columns)) =
            (values.is_logarithmic, first.clone(), Default::default());
        Ok(Self { key, is_logarithmic, outputs, first, values, statuses, columns, paths })
    }

    /// Refuses a value under which the rows of `--out` would not match.
    pub fn admit(&self, model: &Model) -> Result<(), Error> {
        if self.outputs.results.is_empty() || model.has_variables_of(&self.first) {
            return Ok(());
        }
        Err(Error::parameter(
            self.key,
            "changes the variables' sizes, so its sweep takes --table but not --out",
        ))
    }

    /// The outputs of the problem's `report` that must be waited for.
    pub fn needed(&self, model: &Model) -> Vec<&'static str> {
        self.outputs.needed(model)
    }

    pub fn add(&mut self, value: &str, ending: &Ending) {
        let (report, done) = (ending.report, self.values.len());
        let is_answer = has_answer(report);
        let figures = ending.figures().iter().map(|(name, value)| ((*name).to_owned(), *value));
        let duals =
            report.constraints.iter().filter_map(|(name, own)| Some((format!("{name}_dual"), own.dual?)));
        // A figure may have any name, so a column is taken only once in a run.
        for (name, number) in
            [("objective".to_owned(), report.objective)].into_iter().chain(figures).chain(duals)
        {
            let place = self.columns.iter().position(|(own, cells)| *own == name && cells.len() == done);
            let place = place.unwrap_or_else(|| {
                self.columns.push((name, vec![f64::NAN; done]));
                self.columns.len() - 1
            });
            self.columns[place].1.push(if is_answer { number } else { f64::NAN });
        }
        self.columns.iter_mut().for_each(|(_, cells)| cells.resize(done + 1, f64::NAN));
        for path in &mut self.paths {
            let duals =
                || Some(Output { real: report.constraints.get(path.name)?.duals.clone()?, imaginary: None });
            let found = ending.result(path.name).or_else(duals);
            if path.labels.is_none() {
                path.labels = found.as_ref().map(|found| entry_labels(path.name, &found.real));
            }
            let fits = |found: &Output| {
                path.labels.as_ref().is_some_and(|own| own.len() == found.real.entries().len())
            };
            path.rows.push(found.filter(|found| is_answer && fits(found)).map(
                |Output { real, imaginary }| {
                    [real.entries().to_vec(), imaginary.map(|part| part.data.into()).unwrap_or_default()]
                },
            ));
        }
        self.values.push(value.to_owned());
        self.statuses.push(report.status);
    }

    /// A row for each run, and a column for each entry. None if no run has had it.
    fn as_output(&self, name: &str) -> Option<Output> {
        let Path { labels, rows, .. } = self.paths.iter().find(|path| path.name == name)?;
        let labels = labels.as_ref()?;
        let part = |part: usize| {
            let entry = |i: usize, j: usize| rows[i].as_ref().and_then(|row| row[part].get(j).copied());
            DMatrix::from_fn(rows.len(), labels.len(), |i, j| entry(i, j).unwrap_or(f64::NAN))
        };
        let is_complex = rows.iter().flatten().any(|[_, imaginary]| !imaginary.is_empty());
        let real = Array::from(part(0)).with_labels([Some(self.values[..].into()), Some(labels[..].into())]);
        Some(Output { real, imaginary: is_complex.then(|| part(1)) })
    }

    fn header(&self) -> Vec<String> {
        let names = self.columns.iter().map(|(name, _)| name.clone());
        [self.key, "status"].map(String::from).into_iter().chain(names).collect()
    }

    pub fn as_text(&self) -> String {
        let row = |(k, value): (usize, &String)| {
            let cell =
                |(_, cells): &(_, Vec<f64>)| if cells[k].is_nan() { "-".into() } else { number(cells[k], 7) };
            let value = value.parse().map_or_else(|_| value.clone(), |value| number(value, 7));
            [value, self.statuses[k].to_string()].into_iter().chain(self.columns.iter().map(cell)).collect()
        };
        print::table([self.header()].into_iter().chain(self.values.iter().enumerate().map(row)))
    }

    /// Writes every file, whatever becomes of the others. With no run done, none changes.
    pub fn write(&self, problem: &str) -> Vec<Result<(), Error>> {
        if self.values.is_empty() {
            return Vec::new();
        }
        let arrays = self.outputs.results.iter().map(|(name, file)| match self.as_output(name) {
            Some(output) => files::write(file, name, output),
            None => Err(format!("no run has `{name}`, so {} is not written", file.path().display()).into()),
        });
        let record = |(k, value): (usize, &String)| {
            let value = value.parse().map_or_else(|_| Record::Text(value.clone()), Record::Number);
            let numbers = self.columns.iter().map(|(_, cells)| Record::Number(cells[k]));
            [value, Record::Text(self.statuses[k].to_string())].into_iter().chain(numbers).collect()
        };
        let table = self.outputs.table.iter().map(|file| {
            file.write_records(
                &self.header(),
                &self.values.iter().enumerate().map(record).collect::<Vec<_>>(),
            )
        });
        let picture = self.outputs.plot.iter().map(|file| {
            let paths: Vec<_> = self
                .paths
                .iter()
                .filter_map(|path| Some((path.name, self.as_output(path.name)?.real)))
                .collect();
            let Self { key, values, is_logarithmic, columns, .. } = self;
            let sweep = Sweep { problem, key, values, is_logarithmic: *is_logarithmic };
            file.write(|out| out.write_all(plot::sweep(&sweep, &paths, columns).as_bytes()))
        });
        arrays.chain(table).chain(picture).collect()
    }
}

/// The label of each entry, down the columns. Where there is none it is the entry as the language writes it.
fn entry_labels(name: &str, array: &Array) -> Vec<String> {
    let (rows, columns) = array.shape();
    let own = |labels: Option<&[String]>, k: usize| {
        labels.map_or_else(|| k.to_string(), |labels| labels[k].clone())
    };
    let label = |k: usize| match (array.row_labels(), array.column_labels()) {
        (Some(labels), _) if columns == 1 => labels[k].clone(),
        (_, Some(labels)) if rows == 1 => labels[k].clone(),
        _ if rows * columns == 1 => name.to_owned(),
        _ if rows == 1 || columns == 1 => format!("{name}[{k}]"),
        (down, across) => format!("{name}[{}, {}]", own(down, k % rows), own(across, k / rows)),
    };
    (0..rows * columns).map(label).collect()
}
