//! The proximal map of fused penalties, as a projection. A linear row costs it one search for a multiplier.

use std::sync::Arc;

use super::{Form, Fused};
use crate::linalg::{EPSILON, root, summation, sweep};
use crate::parts::derivative::Jacobian;
use crate::parts::{Derivative, Factors, Halt, Norm, Projected, Projection, Request};
use crate::penalties::tv;
use crate::projection::jacobian;
use crate::sets::plan::Slab;
use crate::sets::spectral::{Limit, SingularValues};

pub(super) struct Map {
    fused: Arc<Fused>,
    /// The projection onto the set alone.
    set: Box<dyn Projection>,
    /// For a nuclear norm, with its warm start.
    singular: Option<SingularValues>,
    /// The row's multiplier for a step of 1, and the point that it shifted z to.
    multiplier: f64,
    shifted: Vec<f64>,
    scratch: Vec<f64>,
    /// Whether the last answer came from `singular`.
    is_factored: bool,
}

fn mass(norm: Norm<'_>) -> impl Fn(usize) -> f64 {
    move |k| if let Norm::Diagonal(weights) = norm { weights[k] } else { 1.0 }
}

impl Map {
    pub fn new(fused: Arc<Fused>, set: Box<dyn Projection>) -> Self {
        let singular = matches!(fused.form, Form::Rank(_))
            .then(|| SingularValues::new(Limit::Threshold, 0.0, fused.block.shape));
        Self {
            fused,
            set,
            singular,
            multiplier: 0.0,
            shifted: Vec::new(),
            scratch: Vec::new(),
            is_factored: false,
        }
    }

    /// The map without the row.
    fn prox(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let (Fused { form, limits, block, .. }, Request { point, norm, step, .. }) = (&*self.fused, *request);
        match (form, &mut self.singular) {
            (Form::Separable(separable), _) => {
                separable.prox(point, (step, norm), limits, &mut self.scratch, out)
            }
            // Bounds that are the same everywhere keep the order of the entries, so they may come after.
            (Form::Jumps(prices), _) => {
                self.scratch.resize(point.len(), 0.0);
                tv::flatten(point, mass(norm), |k| step * prices[k], &mut self.scratch);
                limits.clamp(out, &self.scratch);
            }
            (Form::Rank(weight), Some(singular)) => {
                let projected = singular.project(&Request { step: step * weight, ..*request }, out)?;
                crate::parts::evaluator::Block::only(block.shape).symmetrise(out);
                singular.last_sum().into_iter().for_each(|sum| self.fused.remember(out, sum));
                return Ok(projected);
            }
            (Form::Rank(_), None) => return Err(Halt::Stalled),
        }
        Ok(Projected::exact(1))
    }

    fn cut(
        &mut self,
        request: &Request,
        Slab { normal, sides }: &Slab,
        out: &mut [f64],
    ) -> Result<Projected, Halt> {
        let (mut speeds, mut shifted, mut outcome) =
            (normal.clone(), request.point.to_vec(), Ok(Projected::exact(0)));
        request.norm.solve(&mut speeds);
        let (guess, mut work) = (self.multiplier * request.step, 0);
        let mut level_at = |t: f64| {
            sweep::update(&mut shifted, [request.point, &speeds], move |_, [z, speed]| z - t * speed);
            (outcome, work) = (outcome.and_then(|_| self.prox(&request.exactly(&shifted), out)), work + 1);
            let [level, size] = summation::sums([normal, out], |[a, w]| [a * w, (a * w).abs()]);
            (if outcome.is_ok() { level } else { f64::NAN }, 4.0 * EPSILON * size)
        };
        let ((level, _), mut multiplier) = (level_at(0.0), 0.0);
        let side = level.clamp(sides.0, sides.1);
        if (level - side).abs() > 0.0 {
            let (sign, excess) = ((level - side).signum(), (level - side).abs());
            // The level falls no faster than it would with no penalty and no bounds.
            let first = (sign * guess).max(excess / sweep::dot(normal, &speeds));
            multiplier = sign
                * root::by_secants(excess, first, |t| {
                    let (level, rounding) = level_at(sign * t);
                    (sign * (level - side), rounding)
                });
        }
        let level = summation::sums([normal, out], |[a, w]| [a * w])[0];
        (self.multiplier, self.shifted) = (multiplier / request.step, shifted);
        Ok(Projected { work, infeasibility: (level - level.clamp(sides.0, sides.1)).abs(), ..outcome? })
    }
}

impl Projection for Map {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let fused = self.fused.clone();
        self.is_factored = request.is_penalised && fused.row.is_none();
        match &fused.row {
            _ if !request.is_penalised => self.set.project(request, out),
            Some(row) => self.cut(request, row, out),
            None => self.prox(request, out),
        }
    }

    fn handles(&self, norm: Norm) -> bool {
        match &self.fused.form {
            Form::Separable(separable) => separable.handles(norm),
            Form::Jumps(_) => norm.is_diagonal(),
            Form::Rank(_) => norm.is_euclidean(),
        }
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.singular.as_ref().filter(|_| self.is_factored)?.factors()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.set.violation(point)
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let (Fused { form, limits, row, .. }, Request { norm, step, .. }) = (&*self.fused, *request);
        let point = if row.is_some() { &self.shifted } else { request.point };
        let inner = match form {
            Form::Separable(separable) => separable.derivative(point, (step, norm), limits, answer),
            Form::Jumps(prices) => {
                let (lower, upper) = limits.uniform()?;
                tv::by_runs(answer, mass(norm), |k| prices[k] > 0.0, |value| lower < value && value < upper)
            }
            Form::Rank(weight) => self
                .singular
                .as_mut()?
                .derivative(&Request { point, step: step * weight, ..*request }, answer)?,
        };
        let Some(Slab { normal, .. }) =
            row.as_ref().filter(|row| self.multiplier != 0.0 || row.sides.0 == row.sides.1)
        else {
            return Some(inner);
        };
        Some(match inner.0 {
            Jacobian::Flat { free, mut normals } => {
                normals.push(free.iter().map(|&k| normal[k]).collect());
                Derivative::flat(free, normals)
            }
            Jacobian::Operator(inner) => jacobian::with_row(inner, normal.clone(), norm),
        })
    }

    fn is_entrywise(&self) -> bool {
        self.fused.row.is_none()
            && matches!(&self.fused.form, Form::Separable(separable) if separable.is_entrywise())
    }
}
