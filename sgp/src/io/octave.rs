//! The text that Octave's `save` writes by default.
//!
//! A variable is a line `# name: A`, further `# key: value` lines with its type and sizes, and then its numbers.

use rayon::prelude::*;

use super::{Reading, check_dense, from_rows, from_triplets, pick, quoted};
use crate::Array;

const NAME: &str = "# name: ";
/// The banner, a name, a type and a size come within this many lines, also below a header of the user's own.
const HEAD: usize = 20;

/// Whether a variable opens the text. A table's own comments may give a name and a type too, so it takes a third sign.
pub(super) fn is_likely(text: &str, extension: &str) -> bool {
    let is_comment = |line: &&str| line.is_empty() || line.starts_with('#');
    let has =
        |start: &str| text.lines().take(HEAD).take_while(is_comment).any(|line| line.starts_with(start));
    has(NAME)
        && has("# type: ")
        && (extension == "mat" || ["# Created by Octave", "# columns: ", "# ndims: "].into_iter().any(has))
}

struct Variable<'a> {
    name: &'a str,
    /// All that follows the name, up to the next one.
    text: &'a str,
}

impl<'a> Variable<'a> {
    fn field(&self, key: &str) -> Option<&'a str> {
        let mut head = self.text.lines().take(HEAD);
        head.find_map(|line| line.strip_prefix("# ")?.strip_prefix(key)?.strip_prefix(':')).map(str::trim)
    }

    fn kind(&self) -> &'a str {
        self.field("type").unwrap_or_default().trim_start_matches("global ")
    }

    fn holds_numbers(&self) -> bool {
        ["matrix", "scalar", "bool", "range"].iter().any(|end| self.kind().ends_with(end))
            && !self.kind().starts_with("null")
    }

    fn damaged(&self, cause: &str) -> String {
        format!("is damaged or cut short: {} {cause}", quoted(self.name))
    }

    fn size(&self, key: &str) -> Reading<usize> {
        let size = self.field(key).and_then(|size| size.parse().ok());
        size.ok_or_else(|| self.damaged(&format!("has no line `# {key}:` with a size")))
    }

    fn numbers(&self) -> Reading<Vec<f64>> {
        let lines = self.text.par_lines().filter(|line| !line.starts_with('#'));
        let parse = |word: &str| if word == "NA" { Some(f64::NAN) } else { fast_float2::parse(word).ok() };
        let numbers: Option<Vec<f64>> =
            lines.clone().flat_map_iter(str::split_ascii_whitespace).map(parse).collect();
        numbers.ok_or_else(|| {
            let wrong =
                lines.flat_map_iter(str::split_ascii_whitespace).find_first(|word| parse(word).is_none());
            self.damaged(&format!("holds {}, which is not a number", quoted(wrong.unwrap_or_default())))
        })
    }

    fn expect_count(&self, numbers: &[f64], count: usize) -> Reading<()> {
        if numbers.len() == count {
            return Ok(());
        }
        Err(self.damaged(&format!("has {} numbers, but its sizes call for {count}", numbers.len())))
    }

    fn array(&self) -> Reading {
        let is_precision =
            |word: &&str| *word == "float" || word.starts_with("int") || word.starts_with("uint");
        let words: Vec<&str> = self.kind().split(' ').filter(|word| !is_precision(word)).collect();
        match words[..] {
            ["scalar" | "bool"] => {
                let numbers = self.numbers()?;
                self.expect_count(&numbers, 1).map(|()| Array::from_entries(1, 1, numbers))
            }
            ["matrix"] | ["bool", "matrix"] => self.dense(),
            ["diagonal", "matrix"] => self.diagonal(),
            ["sparse", "matrix"] | ["sparse", "bool", "matrix"] => self.sparse(),
            _ => Err(format!(
                "holds {} as Octave's type {}, which is not read; save it as a full real matrix",
                quoted(self.name),
                quoted(self.kind())
            )),
        }
    }

    /// Row by row, or under `ndims` the sizes and then column by column.
    fn dense(&self) -> Reading {
        let mut numbers = self.numbers()?;
        if self.field("ndims").is_none() {
            let (rows, columns) = (self.size("rows")?, self.size("columns")?);
            check_dense(rows, columns)?;
            self.expect_count(&numbers, rows * columns)?;
            return Ok(from_rows(&[numbers], columns));
        }
        match (self.size("ndims")?, &numbers[..]) {
            (2, &[rows, columns, ..]) => {
                let (rows, columns) = (rows as usize, columns as usize);
                check_dense(rows, columns)?;
                numbers.drain(..2);
                self.expect_count(&numbers, rows * columns)?;
                Ok(Array::from_entries(rows, columns, numbers))
            }
            (2, _) => Err(self.damaged("has no sizes")),
            (count, _) => Err(format!("holds {} with {count} dimensions, and not two", quoted(self.name))),
        }
    }

    fn diagonal(&self) -> Reading {
        let (shape, values) = ((self.size("rows")?, self.size("columns")?), self.numbers()?);
        self.expect_count(&values, shape.0.min(shape.1))?;
        let places: Vec<usize> = (0..values.len()).collect();
        from_triplets(shape, places.clone(), places, values)
    }

    /// A row, a column and a value for each entry, counted from 1.
    fn sparse(&self) -> Reading {
        let (shape, numbers) = ((self.size("rows")?, self.size("columns")?), self.numbers()?);
        self.expect_count(&numbers, self.size("nnz")?.saturating_mul(3))?;
        let part = |first: usize| numbers.iter().copied().skip(first).step_by(3);
        // What is no index becomes one that fits nothing.
        let index = |at: f64| if at >= 1.0 && at.fract() == 0.0 { at as usize - 1 } else { usize::MAX };
        from_triplets(shape, part(0).map(index).collect(), part(1).map(index).collect(), part(2).collect())
    }
}

/// The variables that hold numbers. The members of cells and structures are written alike, and are left out.
fn variables(text: &str) -> Vec<Variable<'_>> {
    let opens_line = |start: &usize| *start == 0 || text.as_bytes()[start - 1] == b'\n';
    let starts: Vec<usize> = text.match_indices(NAME).map(|found| found.0).filter(opens_line).collect();
    let (mut found, mut members) = (Vec::new(), 0_usize);
    for (k, start) in starts.iter().enumerate() {
        let part = &text[start + NAME.len()..starts.get(k + 1).copied().unwrap_or(text.len())];
        let (name, rest) = part.split_once('\n').unwrap_or((part, ""));
        let variable = Variable { name: name.trim(), text: rest };
        let is_element = variable.name == "<cell-element>";
        let is_own = !is_element && members == 0;
        members = members.saturating_sub(usize::from(!is_element));
        if ["struct", "class", "function handle"].iter().any(|end| variable.kind().ends_with(end)) {
            members = members.saturating_add(variable.size("length").unwrap_or(0));
        } else if is_own && variable.holds_numbers() {
            found.push(variable);
        }
    }
    found
}

pub(super) fn read(text: &str, wanted: Option<&str>) -> Reading {
    let variables = variables(text);
    let names: Vec<String> = variables.iter().map(|variable| variable.name.to_owned()).collect();
    variables[pick(&names, wanted, "variable")?].array()
}
