//! The exact projection, in a diagonal metric too, by Newton's method on one multiplier for each row and column.
//!
//! The nearest point is Xᵢⱼ = max(Zᵢⱼ − (uᵢ + vⱼ) / Dᵢⱼ, 0). The dual's Hessian is the graph of the positive
//! entries, which is sparse, so conjugate gradients solve for the step (Li, Sun and Toh).

use super::{Margins, interior};
use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, conjugate, summation, sweep, zeros};
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request};
use crate::projection::{jacobian, step_ratio};
use crate::sets::support::Spread;

/// The Newton steps after which a surer way is tried.
const PATIENCE: u64 = 30;

pub(super) struct DualNewton {
    margins: Margins,
    /// The largest sum.
    mass: f64,
    /// Z less the multipliers' part. It is updated, never recomputed, so a huge Z does not limit feasibility.
    shifted: Vec<f64>,
    /// How fast each entry of `shifted` falls along the current direction.
    speeds: Vec<f64>,
    multipliers: Vec<f64>,
    last_step: f64,
    steps: u64,
}

impl DualNewton {
    pub fn new(margins: Margins) -> Self {
        let (count, mass) = (margins.sums.len(), sweep::max_abs(margins.sums.iter().copied()));
        let [shifted, speeds] = [(); 2].map(|()| zeros(margins.rows * (count - margins.rows)));
        Self { margins, mass, shifted, speeds, multipliers: vec![0.0; count], last_step: 1.0, steps: 0 }
    }

    fn set_direction(&mut self, direction: &[f64], norm: Norm) {
        let (rows, columns) = direction.split_at(self.margins.rows);
        for (speeds, &own) in self.speeds.chunks_exact_mut(rows.len()).zip(columns) {
            sweep::update(speeds, [rows], move |_, [row]| row + own);
        }
        norm.solve(&mut self.speeds);
    }

    fn advance(&mut self, direction: &[f64], length: f64) {
        sweep::add_scaled(&mut self.shifted, -length, &self.speeds);
        sweep::add_scaled(&mut self.multipliers, length, direction);
    }

    /// Starts from these multipliers.
    fn restart(&mut self, request: &Request, multipliers: &[f64]) {
        sweep::copy(&mut self.shifted, request.point);
        self.multipliers.fill(0.0);
        self.set_direction(multipliers, request.norm);
        self.advance(multipliers, 1.0);
    }

    /// Brings the largest entry of every row, and then of every column, to zero. No digit of a tie is lost.
    fn level(&mut self, norm: Norm) {
        let (m, weights) = (self.margins.rows, Spread::weights(norm));
        for side in [|k: usize, m: usize| k % m, |k: usize, m: usize| m + k / m] {
            let mut tops = vec![f64::NEG_INFINITY; self.multipliers.len()];
            for (k, entry) in self.shifted.iter().enumerate() {
                tops[side(k, m)] = tops[side(k, m)].max(entry * weights.at(k));
            }
            for (k, entry) in self.shifted.iter_mut().enumerate() {
                *entry = (*entry * weights.at(k) - tops[side(k, m)]) / weights.at(k);
            }
            sweep::update(
                &mut self.multipliers,
                [&tops],
                |old, [top]| if top.is_finite() { old + top } else { old },
            );
        }
    }

    /// Meets the sums with `extra` mass roughly, or without any exactly. Says whether `limit` steps sufficed.
    fn solve(&mut self, request: &Request, x: &mut [f64], extra: f64, limit: u64) -> Result<bool, Halt> {
        let (targets, mut near_misses) = (self.margins.padded(extra), 0);
        let largest = sweep::max_abs(targets.iter().copied());
        for _ in 0..limit {
            request.deadline.check()?;
            sweep::update(x, [&self.shifted], |_, [entry]| if entry < 0.0 { 0.0 } else { entry });
            let excess = self.margins.excess(x, &targets);
            let relative = sweep::max_abs(excess.iter().copied()) / largest;
            if relative.is_nan() {
                return Err(Halt::NonFinite);
            }
            near_misses += usize::from(relative <= 1e-12);
            let is_near = extra > 0.0
                && excess.iter().zip(&targets).all(|(excess, target)| excess.abs() <= 0.1 * target);
            if is_near || relative <= 4.0 * EPSILON || near_misses > 4 {
                return Ok(true);
            }
            self.steps += 1;
            let direction = self.direction(&excess, relative, request.norm);
            self.set_direction(&direction, request.norm);
            let length = self.search(&direction, &excess, request.norm);
            self.advance(&direction, length);
        }
        Ok(false)
    }

    /// Where the sums are small beside Z, the problem is nearly a linear program. More mass smooths it.
    fn solve_by_stages(&mut self, request: &Request, x: &mut [f64], size: f64) -> Result<bool, Halt> {
        self.restart(request, &zeros(self.multipliers.len()));
        self.level(request.norm);
        let mut extra = (size.max(self.mass) * self.multipliers.len() as f64).min(1e300);
        while extra > self.mass {
            if !self.solve(request, x, extra, PATIENCE)? {
                return Ok(false);
            }
            extra /= 8.0;
        }
        self.solve(request, x, 0.0, PATIENCE)
    }

    /// The sure way. Returns the largest error in a sum.
    fn solve_from_inside(&mut self, request: &Request, x: &mut [f64]) -> Result<f64, Halt> {
        self.restart(request, &zeros(self.multipliers.len()));
        self.level(request.norm);
        let (weights, (m, sums)) = (Spread::weights(request.norm), (self.margins.rows, &self.margins.sums));
        let (total, heaviest) = (summation::total(sums[..m].iter().copied()), request.norm.extremes().1);
        let mut costs: Vec<f64> =
            self.shifted.iter().enumerate().map(|(k, entry)| -entry * weights.at(k)).collect();
        let unit = sweep::max_abs(costs.iter().copied()).max(heaviest * total);
        sweep::update(&mut costs, [], move |cost, []| cost / unit);
        // Below this curvature, the answer is that of the linear program.
        let curvature = (heaviest * total / unit).max(1e-12);
        let curvatures: Vec<f64> = (0..x.len()).map(|k| weights.at(k) / heaviest * curvature).collect();
        let shares = Margins { rows: m, sums: sums.iter().map(|sum| sum / total).collect() };
        let (plan, steps) = interior::solve(&shares, (&curvatures, &costs), request.deadline)?;

        self.steps += steps;
        sweep::add_scaled(&mut self.multipliers, unit, &plan.multipliers);
        // A slack at the level of rounding is that of a positive entry.
        sweep::update(
            x,
            [&plan.entries, &plan.slacks],
            move |_, [x, slack]| if slack > 1e-15 { 0.0 } else { total * x },
        );
        // The derivative reads the face from the signs of these.
        sweep::update(&mut self.shifted, [x], |_, [x]| if x > 0.0 { x } else { -1.0 });
        let outside = sweep::max_abs(self.margins.excess(x, sums));
        if outside <= 1e-10 * self.mass { Ok(outside) } else { Err(Halt::Stalled) }
    }

    fn direction(&self, excess: &[f64], relative: f64, norm: Norm) -> Vec<f64> {
        let (m, weights, mut edges) = (self.margins.rows, Spread::weights(norm), Vec::new());
        // For each multiplier, how far it can move before another entry turns positive and takes its excess.
        let mut reaches = vec![f64::INFINITY; excess.len()];
        for (j, column) in (m..).zip(self.shifted.chunks_exact(m)) {
            for (i, &entry) in column.iter().enumerate() {
                let weight = weights.at(i + (j - m) * m);
                if entry >= 0.0 {
                    edges.push((i, j, weight.recip()));
                } else {
                    [i, j]
                        .into_iter()
                        .for_each(|k| reaches[k] = reaches[k].min(weight * (excess[k].abs() - entry)));
                }
            }
        }
        // Each connected part of the graph has a direction that changes none of its entries. Stiffening by
        // the excess over the reach keeps the step along it to about that reach, and vanishes at the solution.
        let mut diagonal: Vec<f64> =
            excess.iter().zip(&reaches).map(|(excess, reach)| 0.3 * excess.abs() / reach).collect();
        for &(i, j, ease) in &edges {
            [i, j].into_iter().for_each(|k| diagonal[k] += (1.0 + 1e-9) * ease);
        }
        let inverse: Vec<f64> =
            diagonal.iter().map(|entry| if entry.is_normal() { entry.recip() } else { 0.0 }).collect();
        conjugate::solve(excess, &inverse, (relative.clamp(1e-6, 1e-2), 50 + 4 * excess.len()), |v, out| {
            sweep::update(out, [v, &diagonal], |_, [v, diagonal]| v * diagonal);
            for &(i, j, ease) in &edges {
                out[i] += ease * v[j];
                out[j] += ease * v[i];
            }
        })
    }

    /// The length at which the dual has nearly stopped rising.
    fn search(&self, direction: &[f64], excess: &[f64], norm: Norm) -> f64 {
        // In units of the largest excess, no product overflows.
        let unit = sweep::max_abs(excess.iter().copied());
        let [slope] = sweep::sums([direction, excess], move |[rate, excess]| [rate / unit * (excess / unit)]);
        root::decreasing(1.0, f64::INFINITY, |t| {
            let terms = move |entry: f64, speed: f64, weight: f64| {
                let (moved, rate) = (entry - t * speed, weight * speed / unit);
                let change =
                    if entry >= 0.0 && moved >= 0.0 { -t * speed } else { moved.max(0.0) - entry.max(0.0) };
                [rate * (change / unit), if moved >= 0.0 { rate * (speed / unit) } else { 0.0 }]
            };
            let [change, decline] = match norm {
                Norm::Diagonal(d) => {
                    sweep::sums([&self.shifted, &self.speeds, d], move |[e, s, d]| terms(e, s, d))
                }
                _ => sweep::sums([&self.shifted, &self.speeds], move |[e, s]| terms(e, s, 1.0)),
            };
            Sample { value: slope + change, decline, rounding: 0.1 * slope }
        })
    }
}

impl Projection for DualNewton {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        let (size, ratio) =
            (sweep::max_abs(request.point.iter().copied()), step_ratio(&mut self.last_step, request));
        if self.mass == 0.0 {
            x.fill(0.0);
            return Ok(Projected::exact(0));
        }
        // Multipliers far larger than the point would round its digits away.
        let largest = ratio * sweep::max_abs(self.multipliers.iter().copied()) / request.norm.extremes().1;
        let is_warm = largest > 0.0 && largest <= 10.0 * size;
        let start: Vec<f64> =
            self.multipliers.iter().map(|value| if is_warm { ratio * value } else { 0.0 }).collect();
        self.steps = 0;
        self.restart(request, &start);
        if self.shifted.iter().any(|entry| *entry > 10.0 * self.mass) || (!is_warm && size > 10.0 * self.mass)
        {
            self.level(request.norm);
        }
        if self.solve(request, x, 0.0, PATIENCE)? {
            return Ok(Projected::exact(self.steps.max(1)));
        }
        if self.solve_by_stages(request, x, size)? {
            return Ok(Projected::exact(self.steps));
        }
        let infeasibility = self.solve_from_inside(request, x)?;
        Ok(Projected { infeasibility, ..Projected::exact(self.steps) })
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let (m, sums) = (self.margins.rows, &self.margins.sums);
        let is_free = |&k: &usize| self.shifted[k] >= 0.0 && sums[k % m] > 0.0 && sums[m + k / m] > 0.0;
        let free: Vec<usize> = (0..self.shifted.len()).filter(is_free).collect();
        let mut rows = vec![Vec::new(); sums.len()];
        for (place, k) in free.iter().enumerate() {
            rows[k % m].push((place, 1.0));
            rows[m + k / m].push((place, 1.0));
        }
        Some(jacobian::face(free, rows, request.norm))
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let negative = point.iter().map(|entry| entry.min(0.0));
        Some(sweep::max_abs(self.margins.excess(point, &self.margins.sums).into_iter().chain(negative)))
    }
}
