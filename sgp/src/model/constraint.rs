//! Lowers affine constraints, written as mathematics, to bounds and linear rows.

use super::assembly::Assembly;
use crate::linalg::zeros;
use crate::parts::Set;
use crate::parts::evaluator::Block;
use crate::sets::Bounds;
use crate::sets::linear::Rows;
use crate::{Array, Error};

/// What generated code is asked about an affine function e of one variable.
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
        set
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
        };
        let mut adjoint = |seed: &[f64]| {
            gradient.fill(0.0);
            function(Probe::Adjoint(seed, &mut gradient));
            Some(gradient[block.range()].to_vec())
                .filter(|row| row.iter().all(|entry| entry.is_finite()))
                .ok_or_else(undefined)
        };
        if is_entrywise {
            seed.fill(1.0);
            for (k, slope) in adjoint(&seed)?.into_iter().enumerate() {
                if slope != 0.0 {
                    lowered.bound(k, slope, sides(k));
                } else if lowered.normals.is_empty() && (sides(k).0 > 0.0 || sides(k).1 < 0.0) {
                    lowered.row(&zeros(size), sides(k));
                }
            }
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
}
