//! The picture of a sweep.

use super::canvas::{Canvas, shortened};
use super::{Chart, Join, Scale, Series};
use crate::Array;
use crate::linalg::sweep::max_abs;

/// The most entries in one panel. More could not be told apart.
const MOST_LINES: usize = 14;
/// Up to this many values, each has a symbol.
const MOST_MARKS: usize = 12;
/// An array that stays below this share of the largest would show only rounding, and is left out.
const ROUNDING: f64 = 1e-13;

pub(crate) struct Sweep<'a> {
    pub problem: &'a str,
    pub key: &'a str,
    pub values: &'a [String],
    pub is_logarithmic: bool,
}

/// The entries of each array, which has a row for each value, and then each figure.
pub(crate) fn sweep(sweep: &Sweep, paths: &[(&str, Array)], figures: &[(String, Vec<f64>)]) -> String {
    let Sweep { problem, key, values, is_logarithmic } = *sweep;
    let numbers: Option<Vec<f64>> = values.iter().map(|value| value.parse().ok()).collect();
    let across = match numbers {
        Some(_) => (key.to_owned(), if is_logarithmic { Scale::Logarithmic } else { Scale::Linear }),
        None => (format!("{key}: {}", values.join(", ")), Scale::Count),
    };
    let places = numbers.unwrap_or_else(|| (1..=values.len()).map(|k| k as f64).collect());
    let series = |label: &str, heights: &[f64]| {
        let mut points: Vec<_> = places.iter().copied().zip(heights.iter().copied()).collect();
        points.retain(|point| point.1.is_finite());
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { label: shortened(label, 24), points }
    };
    let chart = |title: String, up: &str, series: Vec<Series>| {
        let join = if values.len() <= MOST_MARKS { Join::Marked } else { Join::Line };
        Chart { title, across: across.clone(), up: (up.to_owned(), Scale::Linear), join, series }.draw()
    };
    let of_path = |(name, path): &(&str, Array)| {
        let (columns, labels): (Vec<_>, _) =
            (path.entries().chunks(values.len()).collect(), path.column_labels());
        let sizes: Vec<f64> =
            columns.iter().map(|own| max_abs(own.iter().copied().filter(|x| x.is_finite()))).collect();
        let mut order: Vec<usize> = (0..columns.len()).collect();
        order.sort_by(|&j, &k| sizes[k].total_cmp(&sizes[j]));
        let title = match order.len() {
            ..=MOST_LINES => format!("{problem}: {name}"),
            count => format!("{problem}: the {MOST_LINES} largest of {count} in {name}"),
        };
        let label = |k: usize| labels.filter(|all| all.len() > 1).map_or("", |all| &all[k]);
        chart(title, name, order.iter().take(MOST_LINES).map(|&k| series(label(k), columns[k])).collect())
    };
    let of_figure = |(name, heights): &(String, Vec<f64>)| {
        let name = name.replace('_', " ");
        chart(name.clone(), &name, vec![series("", heights)])
    };
    let size = |(_, path): &(&str, Array)| max_abs(path.entries().iter().copied().filter(|x| x.is_finite()));
    let noise = ROUNDING * max_abs(paths.iter().map(size));
    Canvas::grid(
        &paths
            .iter()
            .filter(|path| size(path) >= noise)
            .map(of_path)
            .chain(figures.iter().map(of_figure))
            .collect::<Vec<_>>(),
    )
    .svg()
}
