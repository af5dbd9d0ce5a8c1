//! A convex quadratic program, and the rows that state convex atoms in it.

use std::ops::Range;

use sgp_lang::atoms::Convex;

use super::system::System;
use crate::linalg::sparse::Sparse;
use crate::linalg::sweep;
use crate::parts::Shape;

pub(crate) const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Minimise ½xᵀPx + qᵀx + c within bounds on x and on Ax.
#[derive(Clone, Default)]
pub(crate) struct Program {
    /// P, with both triangles. Its last rows may be left out if they are zero.
    pub hessian: Sparse,
    pub linear: Vec<f64>,
    pub constant: f64,
    pub bounds: Vec<[f64; 2]>,
    pub rows: Sparse,
    pub sides: Vec<[f64; 2]>,
    /// In each of these runs of rows, Ax less the lower sides has a first entry that is at least the others' length.
    pub cones: Vec<Range<usize>>,
}

impl Program {
    /// Adds a variable, and returns its number.
    pub fn variable(&mut self, bounds: [f64; 2], cost: f64) -> usize {
        self.bounds.push(bounds);
        self.linear.push(cost);
        self.bounds.len() - 1
    }

    /// Adds a row, and returns its number.
    pub fn row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, sides: [f64; 2]) -> usize {
        self.rows.push(entries);
        self.sides.push(sides);
        self.sides.len() - 1
    }

    /// The limits of each variable, and then of each row. Those of a cone are not limits on single rows.
    pub(super) fn limits(&self) -> Vec<[f64; 2]> {
        let mut limits = [&self.bounds[..], &self.sides].concat();
        self.cones.iter().flat_map(Range::clone).for_each(|i| limits[self.bounds.len() + i] = FREE);
        limits
    }

    /// Makes these variables a symmetric matrix, if that is their shape.
    pub fn tie_mirror_images(&mut self, Shape { rows: n, symmetric, .. }: Shape, entries: &[usize]) {
        for (i, j) in (0..n).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|_| symmetric) {
            self.row([(entries[i + n * j], 1.0), (entries[j + n * i], -1.0)], [0.0; 2]);
        }
    }

    /// New variables with weights, whose sum is at least an atom of some entries of Kx + offsets, if it has such a form.
    ///
    /// `uses` gets each entry with each row that reads it. Their multipliers add up to a subgradient.
    pub fn bound_on(
        &mut self,
        atom: Convex,
        (matrix, offsets): (&Sparse, &[f64]),
        entries: impl Iterator<Item = usize>,
        uses: &mut Vec<[usize; 2]>,
    ) -> Option<Vec<(usize, f64)>> {
        let (mut bound, first, [below, above]) = (Vec::new(), self.sides.len(), FREE);
        let mut variable = |this: &mut Self, least: f64| {
            bound.push((this.variable([least, above], 0.0), 1.0));
            this.bounds.len() - 1
        };
        let shared = match atom {
            Convex::Abs | Convex::Pos => 0,
            Convex::Max | Convex::NormInf | Convex::Norm2 => variable(self, below),
            _ => return None,
        };
        if atom == Convex::Norm2 {
            self.row([(shared, 1.0)], [0.0, above]);
        }
        for k in entries {
            let mut row = |this: &mut Self, more: &[(usize, f64)], sides: [f64; 2]| {
                uses.push([
                    k,
                    this.row(matrix.row(k).chain(more.iter().copied()), sides.map(|side| side - offsets[k])),
                ]);
            };
            match atom {
                Convex::Abs => {
                    let parts = [-1.0, 1.0].map(|sign| (variable(self, 0.0), sign));
                    row(self, &parts, [0.0; 2]);
                }
                Convex::Pos => {
                    let excess = variable(self, 0.0);
                    row(self, &[(excess, -1.0)], [below, 0.0]);
                }
                Convex::Norm2 => row(self, &[], [0.0, above]),
                _ => row(self, &[(shared, -1.0)], [below, 0.0]),
            }
            if atom == Convex::NormInf {
                row(self, &[(shared, 1.0)], [0.0, above]);
            }
        }
        self.cones.extend((atom == Convex::Norm2).then_some(first..self.sides.len()));
        Some(bound)
    }

    /// The largest violation of a bound, or the largest distance from a row's limits.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let excess =
            |value: f64, [lower, upper]: [f64; 2]| (lower - value).max(value - upper).max(0.0) + 0.0 * value;
        let of_row = |(i, sides): (usize, &[f64; 2])| {
            let excess = excess(self.rows.dot(i, x).0, *sides);
            if excess == 0.0 {
                0.0
            } else {
                excess / self.rows.row(i).fold(0.0, |length: f64, (_, a)| length.hypot(a))
            }
        };
        let of_bounds = x.iter().zip(&self.bounds).map(|(x, bounds)| excess(*x, *bounds));
        sweep::max_abs(of_bounds.chain(self.sides.iter().enumerate().map(of_row)))
    }

    /// The bytes that its factor needs, if the memory cannot hold them.
    pub fn excess(&self) -> Option<f64> {
        System::new(self, None).err().map(|too_large| too_large.0)
    }
}
