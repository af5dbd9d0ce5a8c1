//! Bounds and one linear constraint on each column, or on each row: many small knapsack problems.
//!
//! A line's nearest point is clamp(z − t D⁻¹a) for one multiplier t, as in `polytope.rs`.

use std::sync::Arc;

use rayon::prelude::*;
use sgp_lang::atoms::Lines;

use super::{Limits, Rows, between};
use crate::linalg::root::{self, Sample};
use crate::linalg::sparse::Sparse;
use crate::linalg::summation::Total;
use crate::linalg::threads::SHARED_PASS;
use crate::linalg::{EPSILON, sweep, symmetric, zeros};
use crate::parts::{Derivative, Halt, Method, Norm, Projected, Projection, Request, Shape};
use crate::projection::jacobian::{self, FEW_ROWS};
use crate::projection::transposed::Transposed;
use crate::sets::support::{Spread, is_ordered};
use crate::{Array, Projector};

/// Sides that the box misses by less than this share of the terms are met as nearly as it allows.
const ROUNDING: f64 = 1e-11;
/// Each search starts from the last one's answer, and so gains all digits once more. Doubles span about 40 times that.
const MOST_SEARCHES: usize = 50;

/// Matrices with lower ≤ Σ aₖxₖ ≤ upper along each line.
#[derive(Debug, Clone, Projector)]
#[projector(manual, unlisted, name = "linear")]
pub(crate) struct LineSums {
    lines: Lines,
    /// One number, or one for each entry.
    normals: Vec<f64>,
    sides: Vec<(f64, f64)>,
    limits: Limits,
}

impl LineSums {
    pub fn of(lines: Lines, normals: Array, sides: Vec<(f64, f64)>) -> Self {
        let entries = normals.entries();
        let count = if entries.iter().all(|entry| *entry == entries[0]) { 1 } else { entries.len() };
        Self::new(lines, entries[..count].to_vec(), sides, Limits::none())
    }

    pub fn within(&self, limits: Limits) -> Self {
        Self { limits, ..self.clone() }
    }

    pub fn count(&self) -> usize {
        self.sides.len()
    }

    /// The sum of each of these lines, if that is all that it says.
    pub fn totals(&self, lines: Lines) -> Option<Vec<f64>> {
        let &[slope] = &self.normals[..] else { return None };
        let total =
            |&(lower, upper): &(f64, f64)| (lower == upper && self.lines == lines).then_some(lower / slope);
        self.sides.iter().map(total).collect()
    }

    /// The same constraints, each with a normal for the whole matrix.
    pub fn as_rows(&self, shape: Shape) -> Rows {
        let mut columns = Sparse::default();
        for k in 0..shape.size() {
            let line = if self.lines == Lines::Rows { k % shape.rows } else { k / shape.rows };
            columns.push([(line, Spread::new(&self.normals).at(k))]);
        }
        Rows::from_sparse(&columns.transposed(self.count()), shape.size(), self.sides.clone())
    }
}

impl Projector for LineSums {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        let by_lines = |values: Spread| match values.each() {
            Some(all) if self.lines == Lines::Rows => {
                let mut turned = zeros(all.len());
                symmetric::transpose(&mut turned, all, shape.rows, false);
                turned
            }
            all => all.map_or_else(|| vec![values.at(0)], <[f64]>::to_vec),
        };
        (method == Method::Exact).then(|| {
            let (lower, upper) = self.limits.sides();
            let (limits, normals) =
                (Limits::between(by_lines(lower), by_lines(upper)), by_lines(Spread::new(&self.normals)));
            let columns: Box<dyn Projection> =
                Box::new(Knapsacks::new(limits, normals, &self.sides, shape.size()));
            if self.lines == Lines::Rows {
                Box::new(Transposed::new(columns, shape.rows)) as _
            } else {
                columns
            }
        })
    }
}

/// The projection for columns.
struct Knapsacks {
    limits: Limits,
    normals: Vec<f64>,
    /// Within what the box allows. None if some column's are not.
    sides: Option<Vec<(f64, f64)>>,
    length: usize,
    /// z − t D⁻¹a. It is updated, never recomputed, so the digits of a huge z do not limit feasibility.
    shifted: Vec<f64>,
}

/// One column's constraint and bounds, from its `first` entry on.
#[derive(Clone, Copy)]
struct Column<'a> {
    first: usize,
    normals: Spread<'a>,
    bounds: (Spread<'a>, Spread<'a>),
    weights: Spread<'a>,
}

impl Column<'_> {
    #[inline(always)]
    fn clamp(self, k: usize, value: f64) -> f64 {
        between(value, self.bounds.0.at(self.first + k), self.bounds.1.at(self.first + k))
    }

    /// aₖ, and how fast the entry falls with the multiplier.
    #[inline(always)]
    fn slope(self, k: usize) -> (f64, f64) {
        let normal = self.normals.at(self.first + k);
        (normal, self.weights.each().map_or(normal, |weights| normal / weights[self.first + k]))
    }

    /// ⟨a, x⟩ − target for x = clamp(shifted − t D⁻¹a), with its derivative and its rounding.
    #[inline(always)]
    fn sample(self, shifted: &[f64], t: f64, target: f64) -> Sample {
        let (mut value, mut decline, mut size) = (Total::default(), 0.0, target.abs());
        for (k, &start) in shifted.iter().enumerate() {
            let (normal, speed) = self.slope(k);
            let (moved, held) = (start - t * speed, self.clamp(k, start - t * speed));
            value.add(normal * held);
            decline += if held == moved { normal * speed } else { 0.0 };
            size += (normal * if held == moved { start.abs().max(moved.abs()) } else { held }).abs();
        }
        Sample { value: value.value() - target, decline, rounding: 2.0 * EPSILON * size }
    }

    /// Turns z into the shifted point.
    fn shift(self, shifted: &mut [f64], (lower, upper): (f64, f64)) -> Result<(), Halt> {
        let start = self.sample(shifted, 0.0, 0.0);
        let target = between(start.value, lower, upper);
        // On a cone the point may be 0, and then it has no size of its own to be judged by.
        let floor = if target == 0.0 { EPSILON * start.rounding } else { 0.0 };
        let mut at = Sample { value: start.value - target, ..start };
        for _ in 0..MOST_SEARCHES {
            if !at.value.is_finite() {
                return Err(Halt::NonFinite);
            } else if at.value.abs() <= 2.0 * at.rounding + floor {
                return Ok(());
            }
            let whole =
                || (0..shifted.len()).map(|k| self.slope(k)).map(|(normal, speed)| normal * speed).sum();
            let (sign, decline) = (at.value.signum(), if at.decline > 0.0 { at.decline } else { whole() });
            let t = sign
                * root::decreasing(at.value.abs() / decline, f64::INFINITY, |t| {
                    let sample = self.sample(shifted, sign * t, target);
                    Sample { value: sign * sample.value, ..sample }
                });
            shifted.iter_mut().enumerate().for_each(|(k, entry)| *entry -= t * self.slope(k).1);
            at = self.sample(shifted, 0.0, target);
        }
        Err(Halt::Stalled)
    }
}

impl Knapsacks {
    fn new(limits: Limits, normals: Vec<f64>, sides: &[(f64, f64)], size: usize) -> Self {
        let (length, (lower, upper), slopes) = (size / sides.len(), limits.sides(), Spread::new(&normals));
        let attainable = |(line, &(low, high)): (usize, &(f64, f64))| {
            let (mut least, mut most, mut terms) = (Total::default(), Total::default(), 0.0);
            for k in (line * length..(line + 1) * length).filter(|&k| slopes.at(k) != 0.0) {
                let [a, b] = [lower.at(k), upper.at(k)].map(|bound| slopes.at(k) * bound);
                least.add(a.min(b));
                most.add(a.max(b));
                terms += [a, b]
                    .into_iter()
                    .filter(|term| term.is_finite())
                    .fold(0.0, |size, term| term.abs().max(size));
            }
            let (least, most) = (least.value(), most.value());
            let is_met =
                is_ordered(low, high) && low <= most + ROUNDING * terms && high >= least - ROUNDING * terms;
            is_met.then_some((low.min(most), high.max(least)))
        };
        let sides = if limits.is_empty() { None } else { sides.iter().enumerate().map(attainable).collect() };
        Self { limits, normals, sides, length, shifted: zeros(size) }
    }
}

impl Projection for Knapsacks {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        let Self { limits, normals, sides, length, shifted } = self;
        let (sides, weights) = (sides.as_ref().ok_or(Halt::Empty)?, Spread::weights(request.norm));
        let column = Column { first: 0, normals: Spread::new(normals), bounds: limits.sides(), weights };
        let shift = |(line, shifted)| Column { first: line * *length, ..column }.shift(shifted, sides[line]);
        sweep::copy(shifted, request.point);
        // A search passes over its column several times.
        match 8 * x.len() < SHARED_PASS {
            true => shifted.chunks_exact_mut(*length).enumerate().try_for_each(shift)?,
            false => shifted.par_chunks_exact_mut(*length).enumerate().try_for_each(shift)?,
        }
        limits.clamp(x, shifted);
        Ok(Projected::exact(1))
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let normals = Spread::new(&self.normals);
        let outside = |(line, &(lower, upper)): (usize, &(f64, f64))| {
            let entries = line * self.length..(line + 1) * self.length;
            let value = entries.map(|k| normals.at(k) * point[k]).sum::<Total>().value();
            value - between(value, lower, upper)
        };
        Some(
            sweep::max_abs(self.sides.as_ref()?.iter().enumerate().map(outside))
                .max(self.limits.violation(point)),
        )
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let (sides, length, normals) = (self.sides.as_ref()?, self.length, Spread::new(&self.normals));
        let is_active: Vec<bool> = (self.shifted.chunks(length).zip(request.point.chunks(length)).zip(sides))
            .map(|((shifted, z), (lower, upper))| lower == upper || shifted != z)
            .collect();
        let free = self.limits.free_entries(&self.shifted);
        if is_active.iter().filter(|is_active| **is_active).count() <= FEW_ROWS {
            let normal = |line: usize| {
                free.iter().map(|&k| if k / length == line { normals.at(k) } else { 0.0 }).collect()
            };
            let normals = (0..sides.len()).filter(|&line| is_active[line]).map(normal).collect();
            return Some(Derivative::flat(free, normals));
        }
        // On each column, v becomes v − D⁻¹a ⟨a, v⟩ / ⟨a, D⁻¹a⟩, for the free entries' part of each.
        let [mut shares, mut slopes] = [(); 2].map(|()| zeros(self.shifted.len()));
        free.into_iter().for_each(|k| {
            (shares[k], slopes[k]) = (1.0, if is_active[k / length] { normals.at(k) } else { 0.0 })
        });
        let mut speeds = slopes.clone();
        request.norm.solve(&mut speeds);
        for (speeds, slopes) in speeds.chunks_mut(length).zip(slopes.chunks(length)) {
            let rate = sweep::dot(speeds, slopes).max(f64::MIN_POSITIVE);
            speeds.iter_mut().for_each(|speed| *speed /= rate);
        }
        let mut keep_free = jacobian::diagonal(shares);
        Some(Derivative::new(move |v| {
            keep_free(v);
            for ((v, slopes), speeds) in
                v.chunks_mut(length).zip(slopes.chunks(length)).zip(speeds.chunks(length))
            {
                let excess = sweep::dot(slopes, v);
                sweep::add_scaled(v, -excess, speeds);
            }
        }))
    }
}
