//! LIBSVM text: on each line a label, and then `index:value` for each feature that is not zero.

use super::{Reading, from_triplets, quoted};

/// The fields of each line that has any, with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, std::str::SplitAsciiWhitespace<'_>)> {
    let bare = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or_default().trim_ascii()));
    bare.filter(|(_, line)| !line.is_empty()).map(|(number, line)| (number, line.split_ascii_whitespace()))
}

/// Whether the first line with two fields has a number and then a pair.
pub(super) fn is_likely(text: &str) -> bool {
    let first_two = |(_, mut fields): (usize, std::str::SplitAsciiWhitespace<'_>)| {
        let (label, pair) = (fields.next()?, fields.next()?);
        let is_pair =
            pair.split_once(':').is_some_and(|(index, _)| index == "qid" || index.parse::<u64>().is_ok());
        Some(is_pair && label.split(',').all(|label| label.parse::<f64>().is_ok()))
    };
    lines(text).take(100).find_map(first_two).unwrap_or(false)
}

/// A sparse matrix with the label first. If the indices start at 0, as scikit-learn's do, they label the columns.
pub(super) fn read(text: &str) -> Reading {
    let (mut rows, mut columns, mut values, mut labels) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let number = |text: &str| fast_float2::parse::<f64, _>(text).ok().filter(|value| value.is_finite());
    for (line, mut fields) in lines(text) {
        let wrong = |column: usize, field: &str, wanted: &str| {
            format!("line {line}, column {column}: {} is not {wanted}", quoted(field))
        };
        let (label, start) = (fields.next().unwrap_or_default(), columns.len());
        for (column, field) in (2..).zip(fields).filter(|(_, field)| !field.starts_with("qid:")) {
            let pair = field
                .split_once(':')
                .and_then(|(index, value)| Some((index.parse::<u32>().ok()?, number(value)?)));
            let (index, value) = pair.ok_or_else(|| wrong(column, field, "`index:value`"))?;
            rows.push(labels.len());
            columns.push(index as usize);
            values.push(value);
        }
        labels.push(number(label).ok_or_else(|| wrong(1, label, "one label"))?);
        if !columns[start..].is_sorted_by(|a, b| a < b) {
            let mut sorted = columns[start..].to_vec();
            sorted.sort_unstable();
            if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(format!("line {line} gives the feature {} twice", pair[0]));
            }
        }
    }
    let (count, starts_at_zero) = (labels.len(), columns.contains(&0));
    columns.iter_mut().for_each(|column| *column += usize::from(starts_at_zero));
    let width = columns.iter().max().map_or(1, |last| last + 1);
    rows.extend(0..count);
    columns.resize(rows.len(), 0);
    values.extend(labels);
    super::check_size((count, width), 100.0 * width as f64)?;
    let names = starts_at_zero
        .then(|| ["label".to_owned()].into_iter().chain((0..width - 1).map(|k| k.to_string())).collect());
    Ok(from_triplets((count, width), rows, columns, values)?.with_labels([None, names]))
}
