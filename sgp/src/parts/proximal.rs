//! A metric that is a constant Hessian of low rank, plus a shrinking multiple σ of a diagonal.
//!
//! With a step of 1 that is the proximal point method, whose progress does not depend on the Hessian's condition.

use super::hessian::Hessian;
use super::{Iterate, Norm};
use crate::ledger::keep_fields;
use crate::linalg::metric::low_rank::LowRank;
use crate::linalg::{sweep, zeros};

/// The factor by which σ falls while it holds the steps back.
const FALL: f64 = 0.2;
/// The first σ, relative to the largest eigenvalue.
const FIRST: f64 = 1e-3;
/// The least σ, likewise. Below it, rounding would take the place of the metric.
const LEAST: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(crate) struct Proximal {
    pub hessian: LowRank,
    /// σ.
    pub level: f64,
}

keep_fields!(Proximal { hessian, level });

impl Proximal {
    /// Sketches the Hessian in the units of a diagonal norm, if it is constant and positive semidefinite,
    /// and the deadline allows.
    pub fn new(iterate: &mut Iterate, units: Norm, rank: usize) -> Option<Self> {
        let (x, mut direction) = (iterate.point(), zeros(iterate.point().len()));
        if !iterate.objective.facts().is_quadratic {
            return None;
        }
        let deadline = iterate.deadline;
        let hessian = LowRank::of(
            x.len(),
            rank,
            || deadline.check().is_err(),
            |v, out| {
                sweep::copy(&mut direction, v);
                units.whiten_normal(&mut direction);
                iterate.objective.hessian_product(x, &direction, Hessian::Exact, out);
                units.whiten_normal(out);
            },
        )?;
        Some(Self { level: FIRST * hessian.values[0], hessian })
    }

    /// Adapts σ to the last step. It stays above the curvature that the sketch missed there.
    pub fn learn(&mut self, iterate: &Iterate, units: Norm) {
        let Some((old_x, old_gradient)) = iterate.previous() else { return };
        let mut step = sweep::difference(iterate.point(), old_x);
        let [curved] =
            sweep::sums([&step, iterate.gradient(), old_gradient], |[s, g, old_g]| [s * (g - old_g)]);
        units.whiten(&mut step);
        let length = sweep::norm(&step);
        let missed = if self.hessian.is_whole {
            0.0
        } else {
            (curved - self.hessian.form_of(&step)) / (length * length)
        };
        // Along a step of curvature λ the error shrinks by about σ / λ. Once that is small, a lower σ only costs digits.
        match self.level * length * length / curved.max(0.0) {
            0.05.. => self.level *= FALL,
            ..1e-4 => self.level = (self.level / FALL).min(FIRST * self.hessian.values[0]),
            _ => {}
        }
        self.level = self.level.max(missed).max(LEAST * self.hessian.values[0]);
    }
}
