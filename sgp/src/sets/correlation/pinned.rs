//! Correlation matrices with some entries held fixed, by the dual Newton method with a multiplier for each.
//!
//! Less the floor times I, the projection is A₊, where A is Z with the pinned entries that give A₊ their targets.
//! The diagonal is pinned too. Dykstra's cycles would need hundreds of whole repairs for the same.

use super::derivative::with_pins;
use super::hessian::Hessian;
use crate::linalg::product::{view, view_mut};
use crate::linalg::{EPSILON, conjugate, sweep, symmetric, zeros};
use crate::parts::{Derivative, Halt, Method, Projected, Projection, Request, Shape};
use crate::projection::step_ratio;
use crate::sets::linear::Limits;
use crate::sets::spectral::{Eigenvalues, Spectrum};

/// The Newton steps after which the set is taken to be empty, to have no interior, or to be very far.
const PATIENCE: u64 = 60;

pub(in crate::sets) struct Pinned {
    n: usize,
    /// 1 for a pinned entry, and 0 for a free one.
    mask: Vec<f64>,
    /// The pinned values, less the floor on the diagonal.
    targets: Vec<f64>,
    /// A less the targets where they are pinned, and zero elsewhere.
    multipliers: Vec<f64>,
    /// A, and A₊.
    matrix: Vec<f64>,
    positive: Vec<f64>,
    cone: Eigenvalues,
    last_step: f64,
    /// The method for any bounds, which also proves a set empty.
    fallback: Box<dyn Projection>,
    /// Whether that gave the last answer.
    has_fallen_back: bool,
}

/// The dual at some multipliers.
struct Dual {
    value: f64,
    /// How far A₊ exceeds the targets, which is the gradient.
    excess: Vec<f64>,
    largest: f64,
}

impl Pinned {
    /// None unless each bound holds its entry fixed, or binds no correlation matrix with this floor.
    pub fn new(
        floor: f64,
        limits: &Limits,
        n: usize,
        fallback: impl FnOnce() -> Option<Box<dyn Projection>>,
    ) -> Option<Self> {
        let ((lower, upper), reach) = (limits.sides(), 1.0 - floor);
        let (mut mask, mut targets) = (zeros(n * n), zeros(n * n));
        for k in 0..n * n {
            let (lower, upper) = (lower.at(k), upper.at(k));
            (mask[k], targets[k]) = match k % (n + 1) {
                0 => (lower <= 1.0 && upper >= 1.0 && reach > 0.0).then_some((1.0, reach))?,
                _ if lower == upper => (1.0, lower),
                _ => (lower <= -reach && upper >= reach).then_some((0.0, 0.0))?,
            };
        }
        let mut cone =
            Eigenvalues::new(Spectrum::between(0.0, f64::INFINITY), Shape::symmetric(n), Method::Exact);
        cone.wants_all = true;
        let [multipliers, matrix, positive] = [(); 3].map(|()| zeros(n * n));
        Some(Self {
            n,
            mask,
            targets,
            multipliers,
            matrix,
            positive,
            cone,
            last_step: 1.0,
            fallback: fallback()?,
            has_fallen_back: false,
        })
    }

    fn evaluate(&mut self, request: &Request) -> Result<Dual, Halt> {
        let inputs = [request.point, &self.mask, &self.targets, &self.multipliers];
        sweep::update(
            &mut self.matrix,
            inputs,
            |_, [z, mask, target, multiplier]| if mask > 0.0 { target + multiplier } else { z },
        );
        symmetric::symmetrise(&mut self.matrix, self.n);
        self.cone.project(&Request::exact(&self.matrix, request.deadline), &mut self.positive)?;
        let mut excess = zeros(self.matrix.len());
        sweep::update(&mut excess, [&self.positive, &self.targets, &self.mask], |_, [x, target, mask]| {
            mask * (x - target)
        });
        let [value] =
            sweep::sums([&self.positive, &self.targets, &self.multipliers], |[x, target, multiplier]| {
                [0.5 * x * x - target * multiplier]
            });
        Ok(Dual { value, largest: sweep::max_abs(excess.iter().copied()), excess })
    }

    fn step(&mut self, request: &Request, dual: &Dual) -> Result<Dual, Halt> {
        let (n, relative, scale) = (self.n, dual.largest.min(1.0), self.cone.norm().max(1.0));
        let (mut hessian, stiffening) = (Hessian::new(self.cone.pairs()), 0.1 * relative / scale);
        let direction =
            conjugate::solve(&dual.excess, &self.mask, (relative.clamp(1e-4, 1e-1), 500), |h, out| {
                hessian.apply_to_matrix(view(h, n), view_mut(out, n));
                symmetric::symmetrise(out, n);
                sweep::update(out, [h, &self.mask], move |image, [h, mask]| mask * image + stiffening * h);
            });
        let (start, slope, mut share) = (self.multipliers.clone(), sweep::dot(&direction, &dual.excess), 1.0);
        let rounding = 16.0 * EPSILON * (dual.value.abs() + n as f64 * scale);
        loop {
            sweep::update(&mut self.multipliers, [&start, &direction], move |_, [old, step]| {
                old - share * step
            });
            let next = self.evaluate(request)?;
            if next.value - dual.value <= rounding - 1e-4 * share * slope || share < 1e-6 {
                return Ok(next);
            }
            share *= 0.4;
        }
    }

    /// The steps and what is left of the excess, if that came down to rounding.
    fn solve(&mut self, request: &Request) -> Result<Option<(u64, f64)>, Halt> {
        let (mut dual, mut before) = (self.evaluate(request)?, f64::INFINITY);
        for steps in 0..PATIENCE {
            let is_rounding =
                dual.largest <= 16.0 * EPSILON * self.cone.norm() || dual.largest > 0.5 * before;
            if is_rounding && dual.largest <= 1e-11 {
                return Ok(Some((steps.max(1), dual.largest)));
            }
            before = dual.largest;
            dual = self.step(request, &dual)?;
        }
        Ok(None)
    }
}

impl Projection for Pinned {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let ratio = step_ratio(&mut self.last_step, request);
        sweep::update(&mut self.multipliers, [], move |multiplier, []| ratio * multiplier);
        let solved = self.solve(request)?;
        self.has_fallen_back = solved.is_none();
        let Some((steps, infeasibility)) = solved else {
            self.multipliers.fill(0.0);
            return self.fallback.project(request, w);
        };
        sweep::update(
            w,
            [&self.positive, &self.targets, &self.mask],
            |_, [x, target, mask]| if mask > 0.0 { target } else { x },
        );
        w.iter_mut().step_by(self.n + 1).for_each(|entry| *entry = 1.0);
        Ok(Projected { infeasibility, ..Projected::exact(steps) })
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        if self.has_fallen_back {
            return self.fallback.derivative(request, answer);
        }
        let n = self.n;
        with_pins(&self.matrix, n, (0..n * n).filter(|&k| self.mask[k] > 0.0 && k % n >= k / n).collect())
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.fallback.violation(point)
    }
}
