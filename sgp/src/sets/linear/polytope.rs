//! The exact projection onto bounds and linear constraints together, in a diagonal metric too.
//! Without bounds, it is exact in any metric.
//!
//! For multipliers λ the nearest point is x = clamp(z − D⁻¹Aᵀλ). The dual is concave and piecewise
//! quadratic, and is maximised by Newton directions with exact line searches. With one constraint the
//! first search is the answer, so the cost is a few passes over the point.

use std::borrow::Cow;

use faer::Mat;

use super::{Limits, Rows, between};
use crate::linalg::root::{self, Sample};
use crate::linalg::summation::{self, Total};
use crate::linalg::{EPSILON, dense, product, sweep, symmetric, zeros};
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request, Shape};
use crate::projection::step_ratio;
use crate::sets::support::is_ordered;

/// The share of its diagonal that is added to the Hessian.
const STIFFENING: f64 = 1e-11;

/// The most rows that may gain a multiplier in one Newton step, on points of this size.
///
/// The step costs the cube of its rows, and no more of them are independent than there are entries.
pub(crate) fn most_new_rows(size: usize) -> usize {
    /// So few factor in milliseconds, dependent or not.
    const CHEAP: usize = 500;
    CHEAP.max(2 * size)
}

/// A direction for the multipliers: rates for some of the rows.
type Rates = Vec<(usize, f64)>;

/// A Newton direction, which keeps every multiplier on its side.
struct Direction {
    rates: Rates,
    /// Its part in the Hessian's null space, unless that comes from the rounding in the sides.
    ray: Rates,
    /// The longest step along it that is worth taking.
    longest: f64,
}

/// One constraint, with a normal of length 1, and where it stands at the current point.
#[derive(Default)]
struct Row {
    normal: Vec<f64>,
    lower: f64,
    upper: f64,
    /// Positive if the upper side holds the point, negative if the lower one does.
    multiplier: f64,
    /// The side that holds the point or is violated, if any.
    target: Option<f64>,
    /// ⟨normal, x⟩ − target.
    residual: f64,
    rounding: f64,
}

impl Row {
    fn measure(&mut self, x: &[f64], floor: f64) {
        let [value, size] = summation::sums([&self.normal, x], |[a, x]| [a * x, (a * x).abs()]);
        let side = match self.multiplier {
            held if held > 0.0 => self.upper,
            held if held < 0.0 => self.lower,
            _ => value.min(self.upper).max(self.lower),
        };
        self.residual = value - side;
        // On a cone the point may be 0, and then it has no size of its own to be judged by.
        self.rounding = 8.0 * EPSILON * (size + if side == 0.0 { floor } else { side.abs() });
        let is_working =
            self.multiplier != 0.0 || self.lower == self.upper || self.residual.abs() > self.rounding;
        self.target = is_working.then_some(side);
    }

    /// How far the multiplier can go at this rate before it would leave its side.
    fn room(&self, rate: f64) -> f64 {
        let side = if self.multiplier == 0.0 { self.residual } else { self.multiplier };
        let turns = self.lower != self.upper && rate != 0.0 && (side > 0.0) != (rate > 0.0);
        if turns { (self.multiplier / rate).abs() } else { f64::INFINITY }
    }
}

/// The face that a projection ended on.
pub(crate) struct Face {
    /// The entries that no bound holds.
    pub free: Vec<usize>,
    /// The equations and the rows with a multiplier, on those entries.
    pub normals: Vec<Vec<f64>>,
}

pub(crate) struct Polytope {
    limits: Limits,
    rows: Vec<Row>,
    is_empty: bool,
    /// z − D⁻¹Aᵀλ. It is updated, never recomputed, so the digits of a huge z do not limit feasibility.
    shifted: Vec<f64>,
    /// Aᵀp, for the direction p of the multipliers.
    push: Vec<f64>,
    /// D⁻¹Aᵀp.
    speeds: Vec<f64>,
    last_step: f64,
}

impl Polytope {
    pub fn new(limits: Limits, constraints: &[Rows], shape: Shape) -> Self {
        let (mut rows, mut is_empty) = (Vec::new(), limits.is_empty());
        for (normal, lower, upper) in constraints.iter().flat_map(Rows::each) {
            let mut normal: Vec<f64> = (0..shape.size()).map(|k| normal.at(k)).collect();
            if shape.symmetric {
                symmetric::symmetrise(&mut normal, shape.rows);
            }
            let length = sweep::norm(&normal);
            is_empty |= !is_ordered(lower, upper) || (length == 0.0 && (lower > 0.0 || upper < 0.0));
            if length > 0.0 && (lower.is_finite() || upper.is_finite()) {
                sweep::update(&mut normal, [], move |entry, []| entry / length);
                rows.push(Row { normal, lower: lower / length, upper: upper / length, ..Row::default() });
            }
        }
        let size = if rows.is_empty() { 0 } else { shape.size() };
        Self {
            limits,
            rows,
            is_empty,
            shifted: zeros(size),
            push: zeros(size),
            speeds: zeros(size),
            last_step: 1.0,
        }
    }

    /// Replaces the bounds by others that are not empty.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// The normal, of length 1, and the sides of the one constraint that there is.
    pub fn only_row(&self) -> Option<(&[f64], (f64, f64))> {
        let [row] = &self.rows[..] else { return None };
        (!self.is_empty).then_some((&row.normal, (row.lower, row.upper)))
    }

    /// The face of the last projection, which was that of `point`.
    pub fn face(&self, point: &[f64]) -> Face {
        let free = self.limits.free_entries(if self.rows.is_empty() { point } else { &self.shifted });
        let active = self.rows.iter().filter(|row| row.multiplier != 0.0 || row.lower == row.upper);
        Face { normals: active.map(|row| free.iter().map(|&k| row.normal[k]).collect()).collect(), free }
    }

    fn warm_start(&mut self, request: &Request, size: f64) {
        let ratio = step_ratio(&mut self.last_step, request);
        sweep::fill(&mut self.push, 0.0);
        for row in &mut self.rows {
            row.multiplier *= ratio;
            sweep::add_scaled(&mut self.push, row.multiplier, &row.normal);
        }
        request.norm.solve(&mut self.push);
        sweep::copy(&mut self.shifted, request.point);
        // Multipliers far larger than the point would round its digits away.
        let largest = sweep::max_abs(self.rows.iter().map(|row| row.multiplier)) / request.norm.extremes().1;
        if largest.max(sweep::norm(&self.push)) <= 10.0 * size {
            sweep::add_scaled(&mut self.shifted, -1.0, &self.push);
        } else {
            self.rows.iter_mut().for_each(|row| row.multiplier = 0.0);
        }
    }

    /// Newton's step for one row, in a single pass. None where it has no curvature or cannot move.
    fn lone_rate(&self, row: &Row, x: &[f64], norm: Norm) -> Option<f64> {
        let if_free = |term: f64, x: f64, shifted: f64| [if x == shifted { term } else { 0.0 }];
        let (normal, shifted) = (&row.normal[..], &self.shifted[..]);
        let [curvature] = match norm {
            Norm::Euclidean => summation::sums([normal, x, shifted], move |[a, x, z]| if_free(a * a, x, z)),
            Norm::Diagonal(d) => {
                summation::sums([normal, x, shifted, d], move |[a, x, z, d]| if_free(a * a / d, x, z))
            }
            Norm::Coupled(_) => return None,
        };
        Some(row.residual / curvature).filter(|rate| rate.is_normal() && row.room(*rate) > 0.0)
    }

    /// The rows of a Newton step: all that have a multiplier, and the most violated of the others.
    fn working_rows(&self) -> Vec<usize> {
        let mut working: Vec<usize> =
            (0..self.rows.len()).filter(|&r| self.rows[r].target.is_some()).collect();
        let held = self.rows.iter().filter(|row| row.multiplier != 0.0).count();
        let most = held + most_new_rows(self.shifted.len());
        if working.len() > most {
            let urgency = |row: &Row| if row.multiplier == 0.0 { row.residual.abs() } else { f64::INFINITY };
            working.sort_by(|&r, &s| urgency(&self.rows[s]).total_cmp(&urgency(&self.rows[r])));
            working.truncate(most);
        }
        working
    }

    /// Dependent rows may disagree by `noise`.
    fn direction(&self, x: &[f64], norm: Norm, noise: f64) -> Option<Direction> {
        let working = self.working_rows();
        if let [only] = working[..]
            && let Some(rate) = self.lone_rate(&self.rows[only], x, norm)
        {
            return Some(Direction { rates: vec![(only, rate)], ray: Vec::new(), longest: f64::INFINITY });
        }
        let free: Vec<usize> = (0..x.len()).filter(|&k| x[k] == self.shifted[k]).collect();
        let lighten = |&r: &usize| {
            let mut normal = Cow::from(&self.rows[r].normal);
            if !norm.is_euclidean() {
                norm.whiten_normal(normal.to_mut());
            }
            normal
        };
        let normals: Vec<Cow<[f64]>> = working.iter().map(lighten).collect();
        let entry = |r: usize, k: usize| normals[r][k];
        let (count, mut hessian) = (working.len(), vec![0.0; working.len().pow(2)]);
        product::outer_square(
            &mut hessian,
            1.0,
            Mat::from_fn(free.len(), count, |k, r| entry(r, free[k])).transpose(),
        );
        for r in 0..count {
            // Dependent rows, or too few free entries, make the Hessian singular.
            let whole = || (0..x.len()).map(|k| entry(r, k).powi(2)).sum::<f64>();
            let diagonal = &mut hessian[r + r * count];
            *diagonal += STIFFENING * if *diagonal > 0.0 { *diagonal } else { whole() };
        }
        let mut kept: Vec<usize> = (0..count).collect();
        loop {
            let mut factor = Mat::from_fn(kept.len(), kept.len(), |i, j| hessian[kept[i] + kept[j] * count]);
            let mut rates: Vec<f64> = kept.iter().map(|&r| self.rows[working[r]].residual).collect();
            if !dense::cholesky(factor.as_mut()) {
                return None;
            }
            dense::cholesky_solve(factor.as_ref(), &mut rates);
            let can_move =
                |(&r, rate): (&usize, &f64)| (self.rows[working[r]].room(*rate) > 0.0).then_some(r);
            let movable: Vec<usize> = kept.iter().zip(&rates).filter_map(can_move).collect();
            if movable.len() == kept.len() {
                let stiffening = |(&r, rate): (&usize, &f64)| STIFFENING * hessian[r + r * count] * rate;
                let mut null: Vec<f64> = kept.iter().zip(&rates).map(stiffening).collect();
                dense::cholesky_solve(factor.as_ref(), &mut null);
                let [size, null_size] = [&rates, &null].map(|rates| sweep::norm(rates));
                null.retain(|_| null_size > 1e-3 * size);
                // The dual rises for ever along a disagreement, so an exact search would overshoot in all else.
                let is_noise =
                    !null.is_empty() && sweep::max_abs(kept.iter().zip(&null).map(stiffening)) <= noise;
                null.retain(|_| !is_noise);
                let of_rows = |rates: Vec<f64>| kept.iter().map(|&r| working[r]).zip(rates).collect();
                let longest = if is_noise { 1.0 } else { f64::INFINITY };
                return size.is_finite().then(|| Direction {
                    rates: of_rows(rates),
                    ray: of_rows(null),
                    longest,
                });
            }
            kept = Some(movable).filter(|movable| !movable.is_empty())?;
        }
    }

    /// Sets `push` to Aᵀp for a direction scaled to size 1. Returns that scale and ⟨p, targets⟩.
    fn combine(&mut self, direction: &[(usize, f64)]) -> (f64, f64) {
        let unit = sweep::max_abs(direction.iter().map(|(_, rate)| *rate)).max(f64::MIN_POSITIVE);
        sweep::fill(&mut self.push, 0.0);
        let add = |&(r, rate): &(usize, f64)| {
            sweep::add_scaled(&mut self.push, rate / unit, &self.rows[r].normal);
            rate / unit * self.rows[r].target.unwrap_or(0.0)
        };
        (unit, direction.iter().map(add).sum())
    }

    /// Moves the multipliers to the dual's maximum along a direction.
    fn ascend(
        &mut self,
        (direction, longest): (&[(usize, f64)], f64),
        norm: Norm,
        size: f64,
    ) -> Result<(), Halt> {
        let (unit, offset) = self.combine(direction);
        let limit =
            direction.iter().map(|&(r, rate)| self.rows[r].room(rate / unit)).fold(longest * unit, f64::min);
        if limit.is_infinite() && self.is_separated(offset, size) {
            return Err(Halt::Empty);
        }
        // Rows that cancel one another leave their rounding in the slope.
        let cancelling = direction.iter().filter(|_| direction.len() > 1);
        let rounding =
            cancelling.map(|&(r, rate)| 0.25 * (rate / unit).abs() * self.rows[r].rounding).sum::<f64>();
        let rounding = rounding + 2.0 * EPSILON * offset.abs();
        sweep::copy(&mut self.speeds, &self.push);
        norm.solve(&mut self.speeds);
        let inputs = [&self.push[..], &self.speeds, &self.shifted];
        let length = root::decreasing(unit, limit, |t| {
            let [value, decline, size] =
                self.limits.sums(inputs, move |[push, speed, shifted], lower, upper| {
                    let moved = shifted - t * speed;
                    let held = between(moved, lower, upper);
                    let size = if held == moved { shifted.abs() + moved.abs() } else { held };
                    [push * held, if held == moved { push * speed } else { 0.0 }, (push * size).abs()]
                });
            let summing = size * summation::rounding(self.push.len());
            Sample { value: value - offset, decline, rounding: rounding + summing }
        });
        sweep::add_scaled(&mut self.shifted, -length, &self.speeds);
        for &(r, rate) in direction {
            let (row, rate) = (&mut self.rows[r], rate / unit);
            row.multiplier = if row.room(rate) <= length { 0.0 } else { row.multiplier + length * rate };
        }
        Ok(())
    }

    /// Whether a direction in the null space shows that the rows contradict one another.
    fn is_contradicted(&mut self, mut ray: Rates, size: f64) -> bool {
        ray.retain(|&(r, rate)| self.rows[r].room(rate).is_infinite());
        !ray.is_empty() && {
            let (_, offset) = self.combine(&ray);
            self.is_separated(offset, size)
        }
    }

    /// The rows imply ⟨push, x⟩ ≤ `offset`. Says whether the box allows that only absurdly far out, or nowhere.
    fn is_separated(&self, offset: f64, size: f64) -> bool {
        let (lower, upper) = self.limits.sides();
        let (mut least, mut rounding, mut escape) = (Total::default(), offset.abs(), 0.0);
        for (k, &push) in self.push.iter().enumerate() {
            match if push > 0.0 { lower.at(k) } else { upper.at(k) } {
                bound if bound.is_finite() => {
                    least.add(push * bound);
                    rounding += (push * bound).abs();
                }
                _ => escape += push * push,
            }
        }

        let targets = sweep::max_abs(self.rows.iter().filter_map(|row| row.target));
        least.value() - offset > 1e-11 * (rounding + targets) + 1e9 * (size + targets) * escape.sqrt()
    }
}

impl Projection for Polytope {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        if self.is_empty {
            return Err(Halt::Empty);
        }
        self.limits.clamp(x, request.point);
        if self.rows.is_empty() {
            return Ok(Projected::exact(1));
        }

        let size = sweep::norm(request.point).max(sweep::norm(x));
        self.warm_start(request, size);
        let mut near_misses = 0;
        for steps in 0..200 + 50 * self.rows.len() as u64 {
            request.deadline.check()?;
            self.limits.clamp(x, &self.shifted);
            self.rows.iter_mut().for_each(|row| row.measure(x, EPSILON * size));
            let infeasibility = sweep::max_abs(self.rows.iter().map(|row| row.residual));
            if !infeasibility.is_finite() {
                return Err(Halt::NonFinite);
            }
            if self.rows.iter().all(|row| row.residual.abs() <= row.rounding) {
                return Ok(Projected::exact(steps.max(1)));
            }
            // Rows that are dependent only to rounding cannot all hold to their last digit.
            // A side that was computed as a plain sum has the rounding of all its terms.
            let noise = (EPSILON * x.len() as f64).max(1e-12) * sweep::norm(x);
            near_misses += usize::from(infeasibility <= noise);
            if near_misses > 3 {
                return Ok(Projected { infeasibility, ..Projected::exact(steps) });
            }
            let Direction { rates, ray, longest } =
                self.direction(x, request.norm, noise).ok_or(Halt::Stalled)?;
            if self.is_contradicted(ray, size) {
                return Err(Halt::Empty);
            }
            self.ascend((&rates, longest), request.norm, size)?;
        }
        Err(Halt::Stalled)
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal() || self.limits.uniform() == Limits::none().uniform()
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let Face { free, normals } = self.face(request.point);
        (normals.len() <= most_new_rows(request.point.len())).then(|| Derivative::flat(free, normals))
    }

    fn is_entrywise(&self) -> bool {
        self.rows.is_empty()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let outside = |row: &Row| {
            let value = summation::dot(&row.normal, point);
            (value - row.upper).max(row.lower - value).max(0.0)
        };
        (!self.is_empty).then(|| self.rows.iter().map(outside).fold(self.limits.violation(point), f64::max))
    }
}
