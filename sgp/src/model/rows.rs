//! Turns linear rows on one variable into the sets that project fastest: bounds, sums along lines, or general rows.

use sgp_lang::atoms::Lines;

use crate::Array;
use crate::interior::FREE;
use crate::linalg::sparse::Sparse;
use crate::parts::evaluator::Block;
use crate::parts::{Set, Shape};
use crate::sets::Bounds;
use crate::sets::linear::{LineSums, Rows};

/// An entry of a constraint's matrix takes about this much while the matrix is found.
pub(super) const BYTES_PER_ENTRY: f64 = 24.0;
/// The entries that a matrix may have before the memory is asked.
pub(super) const FIRST_ALLOWANCE: usize = 1 << 22;

/// The points whose product with the matrix is within these limits. A row with one entry becomes a bound.
pub(super) fn as_set(matrix: &Sparse, limits: &[[f64; 2]], Block { offset, shape, .. }: Block) -> Set {
    let ([mut lower, mut upper], mut rows, mut sides) =
        (FREE.map(|open| vec![open; shape.size()]), Sparse::default(), Vec::new());
    for (i, &[low, high]) in limits.iter().enumerate() {
        let mut row = matrix.row(i).map(|(j, slope)| (j - offset, slope));
        match (row.len(), row.clone().next()) {
            (1, Some((k, slope))) => {
                let (low, high) = if slope > 0.0 { (low, high) } else { (high, low) };
                (lower[k], upper[k]) = (lower[k].max(low / slope), upper[k].min(high / slope));
            }
            (0, _) if low <= 0.0 && high >= 0.0 => {}
            _ => {
                rows.push(&mut row);
                sides.push((low, high));
            }
        }
    }
    let (mut set, shaped) = (Set::default(), |side| Array::from_entries(shape.rows, shape.columns, side));
    // One box for each side, so that sides which cross make an empty set, not a bad parameter.
    if lower.iter().any(|side| *side > FREE[0]) {
        set = set & Bounds::new().lower(shaped(lower));
    }
    if upper.iter().any(|side| *side < FREE[1]) {
        set = set & Bounds::new().upper(shaped(upper));
    }
    let by_line =
        |lines| as_line_sums(&rows, &sides, shape, lines).filter(|_| sides.len() > 1 && !shape.symmetric);
    match by_line(Lines::Columns).or_else(|| by_line(Lines::Rows)) {
        _ if sides.is_empty() => set,
        Some(sums) => set & sums,
        None => set & Rows::from_sparse(&rows, shape.size(), sides),
    }
}

/// The same constraints, if each has a line of its own.
fn as_line_sums(rows: &Sparse, sides: &[(f64, f64)], shape: Shape, lines: Lines) -> Option<LineSums> {
    let line_of = |k: usize| if lines == Lines::Rows { k % shape.rows } else { k / shape.rows };
    let mut found = vec![None; line_of(shape.size() - 1) + 1];
    for (i, own) in sides.iter().enumerate() {
        let line = line_of(rows.row(i).next()?.0);
        (rows.row(i).all(|(k, _)| line_of(k) == line) && found[line].replace(*own).is_none()).then_some(())?;
    }
    let mut slopes = vec![0.0; shape.size()];
    rows.entries().for_each(|(_, k, slope)| slopes[k] = slope);
    let sides = found.into_iter().map(|sides| sides.unwrap_or(FREE.into())).collect();
    Some(LineSums::of(lines, Array::from_entries(shape.rows, shape.columns, slopes), sides))
}
