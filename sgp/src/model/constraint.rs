//! Lowers affine constraints, written as mathematics, to bounds and linear rows.

use sgp_lang::atoms::Lines;

use super::assembly::Assembly;
use crate::linalg::random::Random;
use crate::linalg::zeros;
use crate::parts::evaluator::Block;
use crate::parts::{Set, Shape};
use crate::sets::Bounds;
use crate::sets::linear::{LineSums, Rows};
use crate::{Array, Error};

/// What a back end is asked about an affine function e of one variable.
pub enum Probe<'a> {
    /// Write e at the point, which holds all variables.
    Value(&'a [f64], &'a mut [f64]),
    /// Add the gradient of ⟨seed, e⟩ to the second slice, which holds all variables.
    Adjoint(&'a [f64], &'a mut [f64]),
}

/// The constraint lower ≤ e(x) ≤ upper.
pub struct Constraint<'a> {
    /// Its source, for messages.
    pub source: &'a str,
    /// The variable.
    pub block: Block,
    /// The number of entries of e.
    pub count: usize,
    /// Whether each entry of e depends on the same entry of x alone.
    pub is_entrywise: bool,
    /// One number, or one for each entry of e.
    pub lower: Array,
    /// One number, or one for each entry of e.
    pub upper: Array,
}

/// The bounds and the rows found so far.
struct Lowered {
    lower: Vec<f64>,
    upper: Vec<f64>,
    normals: Vec<f64>,
    sides: (Vec<f64>, Vec<f64>),
    lines: Option<LineSums>,
}

impl Lowered {
    /// Adds lower ≤ slope · x[k] ≤ upper, for a slope that is not 0.
    fn bound(&mut self, k: usize, slope: f64, (lower, upper): (f64, f64)) {
        let (low, high) = if slope > 0.0 { (lower, upper) } else { (upper, lower) };
        (self.lower[k], self.upper[k]) = (self.lower[k].max(low / slope), self.upper[k].min(high / slope));
    }

    fn row(&mut self, normal: &[f64], (lower, upper): (f64, f64)) {
        self.normals.extend_from_slice(normal);
        self.sides.0.push(lower);
        self.sides.1.push(upper);
    }

    fn into_set(self, block: Block) -> Set {
        let (size, shaped) =
            (block.shape.size(), |side| Array::from_entries(block.shape.rows, block.shape.columns, side));
        let mut set = Set::default();
        // One box for each side, so that sides which cross make an empty set, not a bad parameter.
        if self.lower.iter().any(|side| *side > f64::NEG_INFINITY) {
            set = set & Bounds::new().lower(shaped(self.lower));
        }
        if self.upper.iter().any(|side| *side < f64::INFINITY) {
            set = set & Bounds::new().upper(shaped(self.upper));
        }
        if !self.normals.is_empty() {
            set = set
                & Rows::new(
                    Array::from_entries(size, self.sides.0.len(), self.normals),
                    self.sides.0,
                    self.sides.1,
                );
        }
        self.lines.into_iter().fold(set, |set, lines| set & lines)
    }
}

impl Assembly<'_> {
    /// Adds an affine constraint. An entry that involves one entry of the variable becomes a bound.
    pub fn constrain(
        &mut self,
        constraint: Constraint,
        mut function: impl FnMut(Probe),
    ) -> Result<(), Error> {
        let Constraint { source, block, count, is_entrywise, lower, upper } = constraint;
        let (size, mut gradient, mut offsets) = (block.shape.size(), zeros(self.total_size()), zeros(count));
        function(Probe::Value(&gradient, &mut offsets));
        // An open side stays open, even if the function's constant part is infinite too.
        let side = |array: &Array, k: usize, open: f64| {
            let side = array.uniform().unwrap_or_else(|| array.entries()[k]);
            if side == open && !offsets[k].is_nan() { open } else { side - offsets[k] }
        };
        let sides = |k: usize| (side(&lower, k, f64::NEG_INFINITY), side(&upper, k, f64::INFINITY));
        let undefined =
            || Error::Invalid(format!("the constraint `{source}` has a coefficient that is not finite"));
        if (0..count).map(sides).any(|(lower, upper)| lower.is_nan() || upper.is_nan()) {
            return Err(undefined());
        }

        let (unbounded, mut seed) = (|sign: f64| vec![sign * f64::INFINITY; size], zeros(count));
        let mut lowered = Lowered {
            lower: unbounded(-1.0),
            upper: unbounded(1.0),
            normals: Vec::new(),
            sides: Default::default(),
            lines: None,
        };
        let mut adjoint = |seed: &[f64]| {
            gradient.fill(0.0);
            function(Probe::Adjoint(seed, &mut gradient));
            Some(gradient[block.range()].to_vec())
                .filter(|row| row.iter().all(|entry| entry.is_finite()))
                .ok_or_else(undefined)
        };
        let owners =
            if is_entrywise { Some((0..size).collect()) } else { owners(&mut adjoint, count, size)? };
        if let Some(owners) = owners {
            let slopes = adjoint(&vec![1.0; count])?;
            self.lower_disjoint(&mut lowered, (&owners, slopes), (count, &sides), block.shape)?;
        } else {
            for k in 0..count {
                seed[k] = 1.0;
                let normal = adjoint(&seed)?;
                seed[k] = 0.0;
                let mut involved = normal.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
                if let (Some((entry, &slope)), None) = (involved.next(), involved.next()) {
                    lowered.bound(entry, slope, sides(k));
                } else {
                    self.context.reserve(size, 1, 3.0)?;
                    lowered.row(&normal, sides(k));
                }
            }
        }
        self.restrict(block, lowered.into_set(block));
        Ok(())
    }

    /// Lowers `count` constraints that share no entry, from each entry's constraint and its slope in that.
    fn lower_disjoint(
        &mut self,
        lowered: &mut Lowered,
        (owners, mut slopes): (&[usize], Vec<f64>),
        (count, sides): (usize, &dyn Fn(usize) -> (f64, f64)),
        shape: Shape,
    ) -> Result<(), Error> {
        let mut members = vec![0_usize; count];
        (0..slopes.len()).filter(|&k| slopes[k] != 0.0).for_each(|k| members[owners[k]] += 1);
        for (k, slope) in
            slopes.iter_mut().enumerate().filter(|(k, slope)| **slope != 0.0 && members[owners[*k]] == 1)
        {
            lowered.bound(k, std::mem::take(slope), sides(owners[k]));
        }
        if let Some(broken) =
            (0..count).find(|&row| members[row] == 0 && (sides(row).0 > 0.0 || sides(row).1 < 0.0))
        {
            lowered.row(&zeros(slopes.len()), sides(broken));
        }
        let sums: Vec<usize> = (0..count).filter(|&row| members[row] > 1).collect();
        let by_line = |lines| Some((lines, owner_of_each_line(owners, &slopes, shape, lines)?));
        if sums.len() > 1
            && !shape.symmetric
            && let Some((lines, rows)) = by_line(Lines::Columns).or_else(|| by_line(Lines::Rows))
            && rows.iter().flatten().count() == sums.len()
        {
            let sides = rows.into_iter().map(|row| row.map_or((f64::NEG_INFINITY, f64::INFINITY), sides));
            lowered.lines = Some(LineSums::of(
                lines,
                Array::from_entries(shape.rows, shape.columns, slopes),
                sides.collect(),
            ));
            return Ok(());
        }
        for row in sums {
            self.context.reserve(slopes.len(), 1, 3.0)?;
            let own =
                owners.iter().zip(&slopes).map(|(owner, slope)| if *owner == row { *slope } else { 0.0 });
            lowered.row(&own.collect::<Vec<f64>>(), sides(row));
        }
        Ok(())
    }
}

/// For each of `size` entries, the one of `count` constraints that involves it, unless some entry is in two.
///
/// Two adjoints for each binary digit of a constraint's number show it. Their random weights let no slopes cancel.
fn owners(
    mut adjoint: impl FnMut(&[f64]) -> Result<Vec<f64>, Error>,
    count: usize,
    size: usize,
) -> Result<Option<Vec<usize>>, Error> {
    let mut random = Random::new(0, "owners");
    let (weights, mut owners): (Vec<f64>, _) =
        ((0..count).map(|_| random.uniform(0.5, 1.0)).collect(), vec![0; size]);
    for digit in (0..usize::BITS).map(|place| 1 << place).take_while(|digit| *digit < count) {
        let [with, without] = [digit, 0].map(|wanted| {
            adjoint(
                &(0..count)
                    .map(|row| if row & digit == wanted { weights[row] } else { 0.0 })
                    .collect::<Vec<_>>(),
            )
        });
        for ((owner, with), without) in owners.iter_mut().zip(with?).zip(without?) {
            if with != 0.0 && without != 0.0 {
                return Ok(None);
            }
            *owner |= if with != 0.0 { digit } else { 0 };
        }
    }
    Ok(Some(owners))
}

/// For each column or row, the one constraint that involves it, unless some line is in two.
fn owner_of_each_line(
    owners: &[usize],
    slopes: &[f64],
    shape: Shape,
    lines: Lines,
) -> Option<Vec<Option<usize>>> {
    let mut found = vec![None; if lines == Lines::Rows { shape.rows } else { shape.columns }];
    let is_only = |k: usize| {
        let line = if lines == Lines::Rows { k % shape.rows } else { k / shape.rows };
        *found[line].get_or_insert(owners[k]) == owners[k]
    };
    (0..slopes.len()).filter(|&k| slopes[k] != 0.0).all(is_only).then_some(found)
}
