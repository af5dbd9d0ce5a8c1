//! LIBSVM text: on each line a label, and then `index:value` for each feature that is not zero.

use super::{Reading, from_triplets, quoted};

/// The fields of each line that has any, with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, std::str::SplitAsciiWhitespace<'_>)> {
    let bare = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or_default().trim_ascii()));
    bare.filter(|(_, line)| !line.is_empty()).map(|(number, line)| (number, line.split_ascii_whitespace()))
}

/// The lines that the format is judged by: enough to get past samples with no features.
const SAMPLE: usize = 100;

/// Whether a whole number starts with a zero, as in a time of day, and as no writer of LIBSVM has it.
fn is_padded(digits: &str) -> bool {
    digits.len() > 1 && digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the lines up to the first with features are a label and pairs, and no early pair is a time such as `09:30`.
pub(super) fn is_likely(text: &str) -> bool {
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let is_pair = |field: &str| {
        let pair = field.split_once(':');
        pair.is_some_and(|(index, value)| {
            index == "qid" || (index.parse::<u64>().is_ok() && is_number(value))
        })
    };
    let is_time = |field: &str| field.split(':').any(is_padded);
    for (_, mut fields) in lines(text).take(SAMPLE) {
        if !fields.next().is_some_and(|labels| labels.split(',').all(is_number)) {
            return false;
        }
        if fields.clone().next().is_some() {
            let mut firsts = lines(text).take(SAMPLE).filter_map(|(_, mut fields)| fields.nth(1));
            return fields.all(is_pair) && !firsts.any(|first| !first.starts_with("qid:") && is_time(first));
        }
    }
    false
}

/// A warning if the file's name or its pairs suggest a table with times of day instead.
pub(super) fn doubt(text: &str, extension: &str) -> Option<String> {
    let is_clock = |field: &str| {
        field.split_once(':').is_some_and(|(hour, minute)| {
            hour.parse().is_ok_and(|hour: u8| hour < 24)
                && minute.len() == 2
                && minute.parse().is_ok_and(|minute: u8| minute < 60)
        })
    };
    let are_clocks = lines(text).take(SAMPLE).all(|(_, fields)| fields.skip(1).all(is_clock));
    let (line, pair) = lines(text).find_map(|(line, mut fields)| Some((line, fields.nth(1)?)))?;
    (["csv", "tsv"].contains(&extension) || (are_clocks && !extension.ends_with("svm"))).then(|| {
        format!(
            "it is read as LIBSVM text, with {} in line {line} as `index:value`; if that is right, name it .libsvm",
            quoted(pair)
        )
    })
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
                .filter(|(index, _)| !is_padded(index))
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
