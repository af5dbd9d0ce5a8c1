//! Judges whether a first row of numbers is a header, as of years or of identifiers.

use super::super::cell::Cell;
use super::super::rows::Row;
use super::Sample;

/// What the first row of numbers may be instead.
pub(super) enum Verdict {
    Header,
    /// With what it holds, and whether the column below its corner holds labels.
    DoubtfulHeader {
        what: &'static str,
        heads_labels: bool,
    },
    /// With the way to make it a header.
    DoubtfulData(&'static str),
    Data,
}

impl Sample<'_> {
    /// Judges a row that is mostly numbers, with `rest` below it.
    pub(super) fn numeric_header(&self, row: &Row, rest: &[Row], left: usize) -> Verdict {
        let corner = self.cell(row, left);
        let columns = left + usize::from(corner.number().is_none())..row.extent();
        let names: Vec<String> = columns.clone().map(|column| row.label(column)).collect();
        let labels: Vec<String> = rest.iter().map(|row| row.label(left)).collect();
        if rest.is_empty()
            || names.is_empty()
            || names.contains(&String::new())
            || labels.contains(&String::new())
        {
            return Verdict::Data;
        }
        let has_years =
            |row: &Row| columns.clone().all(|column| self.cell(row, column).number().is_some_and(is_year));
        let are_years = names.len() > 1
            && has_years(row)
            && names.is_sorted_by(|a, b| a < b)
            && !rest.iter().any(has_years);
        let has_fractions = |row: &Row| {
            row.filled()
                .filter(|column| columns.contains(column))
                .all(|column| row.text(column).contains(['.', ',', 'e']))
        };
        let (is_count, are_rest_reals) = (counts_from(&names, 0), rest.iter().all(has_fractions));
        // The first row of any symmetric matrix repeats its first column, but it is seldom a list of identifiers.
        let are_identifiers = names
            .iter()
            .enumerate()
            .all(|(k, name)| name.parse::<u64>().is_ok() && !names[..k.min(100)].contains(name));
        let is_square = are_identifiers
            && names.len() > 1
            && labels.len() > 1
            && names.iter().zip(&labels).all(|(name, label)| name == label);
        let has_names = columns.clone().any(|column| self.is_name(row, column));
        let is_index = (are_identifiers || has_names)
            && labels.len() > 1
            && (counts_from(&labels, 0) || counts_from(&labels, 1));
        // Identifiers and wavelengths rise along the row, and are unlike the numbers below them.
        let values = |row: &Row| {
            columns.clone().filter_map(|column| self.cell(row, column).number()).collect::<Vec<f64>>()
        };
        let (own, below): (Vec<f64>, Vec<f64>) = (values(row), rest.iter().flat_map(values).collect());
        let rises = own.len() == names.len() && own.len() > 1 && own.is_sorted_by(|a, b| a < b);
        let is_beyond = rises && below.iter().all(|value| 3.0 * value.abs() < own[0]);
        let is_unlike = are_identifiers && below.iter().any(|value| value.fract() != 0.0);
        let is_corner = corner == Cell::Empty || self.is_name(row, left);
        match (corner, self.is_mostly_text(rest, left)) {
            (Cell::Empty, has_text) if has_text || is_count || are_years || is_index => Verdict::Header,
            (Cell::Text, false) if is_corner && (is_count || are_years) => Verdict::Header,
            _ if is_corner && is_square => {
                Verdict::DoubtfulHeader { what: "the rows' labels", heads_labels: true }
            }
            (Cell::Number(_) | Cell::Text, _) if are_years => {
                Verdict::DoubtfulHeader { what: "years", heads_labels: false }
            }
            (Cell::Number(_) | Cell::Text, _) if is_count && are_rest_reals && names.len() > 2 => {
                Verdict::DoubtfulHeader { what: "pandas' numbers of the columns", heads_labels: false }
            }
            (Cell::Number(_), _) if is_count && (names.len() > 2 || (are_rest_reals && rest.len() > 1)) => {
                Verdict::DoubtfulData("if it is the header that pandas makes up, save with `header=False`")
            }
            (Cell::Text, _) if is_corner && is_beyond && (names.len() > 2 || is_unlike) => {
                Verdict::DoubtfulHeader { what: "identifiers", heads_labels: true }
            }
            (Cell::Text, false) if is_corner && rises && are_identifiers && names.len() > 2 => {
                Verdict::DoubtfulHeader { what: "identifiers", heads_labels: true }
            }
            (Cell::Text, true)
                if is_beyond
                    || (are_identifiers && (is_unlike || (rises && names.len() > 2))) && names.len() > 1 =>
            {
                Verdict::DoubtfulData("if it is a header, empty its first cell")
            }
            _ => Verdict::Data,
        }
    }
}

pub(super) fn doubtful_data(row: &Row, advice: &str) -> String {
    format!("line {} is taken as data; {advice}", row.line)
}

pub(super) fn is_year(value: f64) -> bool {
    (1900.0..=2100.0).contains(&value) && value.fract() == 0.0
}

pub(super) fn counts_from(texts: &[String], first: usize) -> bool {
    (first..).zip(texts).all(|(k, text)| *text == k.to_string())
}
