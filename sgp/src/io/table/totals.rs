//! Leaves out the sums that spreadsheets put below a table, or beside it.

use crate::Array;
use crate::io::Warnings;

const NAMES: [&str; 10] =
    ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totale", "totaal", "somme"];

/// Drops a last row or column that is named as a total and is one. One that is only named so stays, with a warning.
pub(super) fn without_totals(mut array: Array, warnings: &mut Warnings) -> Array {
    for (axis, what) in ["row", "column"].into_iter().enumerate() {
        let labels = array.labels()[axis].clone().filter(|labels| labels.len() > 2).unwrap_or_default();
        let Some(name) =
            labels.last().filter(|name| NAMES.contains(&name.trim_end_matches(':').to_lowercase().as_str()))
        else {
            continue;
        };
        let (last, dense) = (labels.len() - 1, array.dense());
        let mut kept: [Vec<usize>; 2] = [dense.nrows(), dense.ncols()].map(|count| (0..count).collect());
        let adds_up = |&line: &usize| {
            let entry = |k: usize| {
                Some(if axis == 0 { dense[(k, line)] } else { dense[(line, k)] })
                    .filter(|entry| !entry.is_nan())
            };
            let (sum, size) = (0..last)
                .filter_map(entry)
                .fold((0.0, 0.0), |(sum, size), entry| (sum + entry, size + entry.abs()));
            entry(last).is_none_or(|total| (total - sum).abs() <= 1e-2 * size)
        };
        if kept[1 - axis].iter().all(adds_up) {
            warnings.push(format!(
                "the last {what}, `{name}`, is left out, since it sums the others; rename it to keep it"
            ));
            kept[axis].pop();
            array = array.select(&kept[0], &kept[1]);
        } else {
            warnings.push(format!(
                "the last {what}, `{name}`, is taken as data, since it does not sum the others"
            ));
        }
    }
    array
}
