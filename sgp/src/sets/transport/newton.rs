//! The exact projection, in a diagonal metric too, by Newton's method on one multiplier for each row and column.
//!
//! The nearest point is Xᵢⱼ = max(Zᵢⱼ − (uᵢ + vⱼ) / Dᵢⱼ, 0). The dual's Hessian is the graph of the positive
//! entries, which is sparse, so conjugate gradients solve for the step (Li, Sun and Toh).

use super::Margins;
use crate::linalg::root::{self, Sample};
use crate::linalg::{EPSILON, conjugate, sweep, zeros};
use crate::parts::{Halt, Norm, Projected, Projection, Request};
use crate::projection::step_ratio;
use crate::sets::support::Spread;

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

    fn aim(&mut self, direction: &[f64], norm: Norm) {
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
        self.aim(multipliers, request.norm);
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

    /// Meets `scale` times the sums to a relative `tolerance`, and says whether `limit` steps sufficed.
    fn solve(
        &mut self,
        request: &Request,
        x: &mut [f64],
        scale: f64,
        (tolerance, limit): (f64, u64),
    ) -> Result<bool, Halt> {
        let mut near_misses = 0;
        for _ in 0..limit {
            request.deadline.check()?;
            sweep::update(x, [&self.shifted], |_, [entry]| if entry < 0.0 { 0.0 } else { entry });
            let excess = self.margins.excess(x, scale);
            let relative = sweep::max_abs(excess.iter().copied()) / (scale * self.mass);
            if relative.is_nan() {
                return Err(Halt::NonFinite);
            }
            near_misses += usize::from(relative <= 1e-12);
            if relative <= tolerance || near_misses > 2 {
                return Ok(true);
            }
            self.steps += 1;
            let direction = self.direction(&excess, relative, request.norm);
            self.aim(&direction, request.norm);
            let length = self.search(&direction, &excess, request.norm);
            self.advance(&direction, length);
        }
        Ok(false)
    }

    fn direction(&self, excess: &[f64], relative: f64, norm: Norm) -> Vec<f64> {
        let (m, weights, mut edges) = (self.margins.rows, Spread::weights(norm), Vec::new());
        sweep::find(
            [&self.shifted],
            |[entry]| entry >= 0.0,
            |k| edges.push((k % m, m + k / m, weights.at(k).recip())),
        );
        let mut diagonal = vec![0.0; excess.len()];
        for &(i, j, ease) in &edges {
            diagonal[i] += ease;
            diagonal[j] += ease;
        }
        // Each connected part of the graph has a direction that changes none of its entries.
        let (share, alone) = ((0.1 * relative).clamp(1e-9, 1e-2), norm.extremes().1.recip());
        diagonal
            .iter_mut()
            .for_each(|entry| *entry += if *entry > 0.0 { share * entry.min(alone * 1e3) } else { alone });
        let inverse: Vec<f64> = diagonal.iter().map(|entry| entry.recip()).collect();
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
        if self.solve(request, x, 1.0, (4.0 * EPSILON, 40))? {
            return Ok(Projected::exact(self.steps.max(1)));
        }
        // Far from the set the problem is nearly a linear program. Larger sums smooth it, so they shrink by stages.
        self.restart(request, &vec![0.0; start.len()]);
        self.level(request.norm);
        let mut scale = (size / self.mass).min(1e300 / self.mass).min(f64::MAX);
        while scale > 1.0 {
            self.solve(request, x, scale, (1e-2, 100))?;
            scale /= 8.0;
        }
        let is_solved = self.solve(request, x, 1.0, (4.0 * EPSILON, 1000))?;
        if is_solved { Ok(Projected::exact(self.steps)) } else { Err(Halt::Stalled) }
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let negative = point.iter().map(|entry| entry.min(0.0));
        Some(sweep::max_abs(self.margins.excess(point, 1.0).into_iter().chain(negative)))
    }
}
