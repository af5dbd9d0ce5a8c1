//! The Matrix Market exchange format.

use std::io::{self, Write};

use super::{Reading, check_dense, from_triplets, quoted};
use crate::linalg::zeros;
use crate::parts::entry::Gaps;
use crate::{Array, Output};

const BANNER: &str = "%%matrixmarket";

pub(super) fn has_banner(text: &str) -> bool {
    text.trim_start().get(..BANNER.len()).is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
}

struct Banner {
    is_sparse: bool,
    is_pattern: bool,
    /// The factor from an entry to its mirror image, if only one triangle is stored.
    mirror: Option<f64>,
}

impl Banner {
    fn read(line: &str) -> Reading<Self> {
        let line = line.to_lowercase();
        let [BANNER, "matrix", layout @ ("coordinate" | "array"), field, symmetry] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(
                "line 1 must be a banner such as `%%MatrixMarket matrix coordinate real general`".to_owned()
            );
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => return Err(format!("line 1: the symmetry {} is not known", quoted(symmetry))),
        };
        match (field, layout) {
            ("real" | "double" | "integer" | "unsigned-integer", _) | ("pattern", "coordinate") => {
                Ok(Self { is_sparse: layout == "coordinate", is_pattern: field == "pattern", mirror })
            }
            _ => Err(format!("line 1: it holds {} entries; give real ones", quoted(field))),
        }
    }
}

/// One line of fields.
struct Line<'a> {
    number: usize,
    fields: std::str::SplitAsciiWhitespace<'a>,
    column: usize,
}

impl Line<'_> {
    fn next<T>(&mut self, wanted: &str, parse: impl FnOnce(&str) -> Option<T>) -> Reading<T> {
        let field = self.fields.next();
        self.column += 1;
        field.and_then(parse).ok_or_else(|| {
            let found = field.map_or("nothing".to_owned(), quoted);
            format!("line {}, column {}: expected {wanted}, but found {found}", self.number, self.column)
        })
    }

    fn size(&mut self) -> Reading<usize> {
        self.next("a size", |field| field.parse().ok())
    }

    /// From 0.
    fn index(&mut self, count: usize) -> Reading<usize> {
        let index = self.next("an index", |field| field.parse::<usize>().ok())?;
        let outside = || {
            format!(
                "line {}, column {}: the index {index} is not from 1 to {count}",
                self.number, self.column
            )
        };
        (1..=count).contains(&index).then(|| index - 1).ok_or_else(outside)
    }

    fn value(&mut self) -> Reading<f64> {
        self.next("a number", |field| {
            let value = fast_float2::parse::<f64, _>(field)
                .or_else(|_| fast_float2::parse(field.replace(['d', 'D'], "e")));
            value
                .ok()
                .or_else(|| super::number::with_bare_exponent(field))
                .filter(|value| value.is_finite() || (value.is_infinite() && field.contains(['i', 'I'])))
        })
    }

    fn end(mut self) -> Reading<()> {
        let extra = self.fields.next().filter(|field| !field.starts_with('%'));
        extra.map_or(Ok(()), |field| {
            Err(format!(
                "line {}, column {}: {} is one field too many",
                self.number,
                self.column + 1,
                quoted(field)
            ))
        })
    }
}

pub(super) fn read(text: &str, gaps: Gaps) -> Reading {
    let banner = Banner::read(text.trim_start().lines().next().unwrap_or_default())?;
    let filled = (1..)
        .zip(text.lines().map(str::trim_ascii_start))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('%'));
    let mut lines =
        filled.map(|(number, line)| Line { number, fields: line.split_ascii_whitespace(), column: 0 });
    let mut sizes = lines.next().ok_or("is cut short: it has no line of sizes")?;
    let (rows, columns) = (sizes.size()?, sizes.size()?);
    let stated = banner.is_sparse.then(|| sizes.size()).transpose()?;
    sizes.end()?;
    if banner.mirror.is_some() && rows != columns {
        return Err(format!("is symmetric by its banner, but {rows}×{columns}"));
    }
    let array = match stated {
        Some(count) => coordinates(&mut lines, &banner, (rows, columns), (count, gaps))?,
        None => dense(&mut lines, &banner, (rows, columns), text.len())?,
    };
    lines.next().map_or(Ok(array), |line| {
        Err(format!("line {} holds more entries than the line of sizes states", line.number))
    })
}

fn coordinates<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    banner: &Banner,
    shape: (usize, usize),
    (count, gaps): (usize, Gaps),
) -> Reading {
    let (mut rows, mut columns, mut values, mut found) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for mut line in lines.take(count) {
        let (i, j) = (line.index(shape.0)?, line.index(shape.1)?);
        let value = if banner.is_pattern { 1.0 } else { line.value()? };
        line.end()?;
        for (i, j, value) in [(i, j, value)]
            .into_iter()
            .chain(banner.mirror.filter(|_| i != j).map(|sign| (j, i, sign * value)))
        {
            rows.push(i);
            columns.push(j);
            values.push(value);
        }
        found += 1;
    }
    if found < count {
        return Err(format!("is cut short: it has {found} of the {count} entries that it states"));
    }
    // Repeated entries add up, as in SciPy. That is never what known entries mean, nor both halves of a symmetric file.
    if matches!(gaps, Gaps::Kept | Gaps::Listed) || banner.mirror.is_some() {
        let mut places: Vec<(usize, usize)> = rows.iter().copied().zip(columns.iter().copied()).collect();
        places.sort_unstable();
        if let Some([(i, j), _]) = places.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("gives the entry at row {}, column {} twice", i + 1, j + 1));
        }
    }
    from_triplets(shape, rows, columns, values)
}

fn dense<'a>(
    mut lines: impl Iterator<Item = Line<'a>>,
    banner: &Banner,
    (rows, columns): (usize, usize),
    length: usize,
) -> Reading {
    let short = || format!("is cut short: it has too few entries for a {rows}×{columns} matrix");
    if rows as f64 * columns as f64 > 2.0 * length as f64 {
        return Err(short());
    }
    check_dense(rows, columns)?;
    let mut entries = zeros(rows * columns);
    for j in 0..columns {
        for i in banner.mirror.map_or(0, |sign| j + usize::from(sign < 0.0))..rows {
            let mut line = lines.next().ok_or_else(short)?;
            entries[i + j * rows] = line.value()?;
            line.end()?;
            if let Some(sign) = banner.mirror {
                entries[j + i * rows] = sign * entries[i + j * rows];
            }
        }
    }
    Ok(Array::from_entries(rows, columns, entries))
}

pub(super) fn write(out: &mut dyn Write, Output { real, imaginary }: &Output) -> io::Result<()> {
    let (rows, columns) = real.shape();
    match (real.sparse(), imaginary) {
        (_, Some(imaginary)) => {
            writeln!(out, "%%MatrixMarket matrix array complex general\n{rows} {columns}")?;
            real.entries().iter().zip(imaginary).try_for_each(|(re, im)| writeln!(out, "{re:?} {im:?}"))
        }
        (Some(sparse), None) => {
            writeln!(
                out,
                "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}",
                sparse.nnz()
            )?;
            sparse.triplet_iter().try_for_each(|(i, j, value)| writeln!(out, "{} {} {value:?}", i + 1, j + 1))
        }
        (None, None) => {
            writeln!(out, "%%MatrixMarket matrix array real general\n{rows} {columns}")?;
            real.entries().iter().try_for_each(|entry| writeln!(out, "{entry:?}"))
        }
    }
}
