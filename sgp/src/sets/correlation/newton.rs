//! The dual Newton method of Qi and Sun.
//!
//! Less the floor times I, the projection is A₊, where A is Z with the diagonal y that gives A₊ the diagonal b.
//! That y minimises ½‖A₊‖² − b Σy. For any y, scaling the rows and columns of A₊ gives a feasible point.

use super::derivative::with_pins;
use super::hessian::Hessian;
use crate::linalg::product::{for_columns, view};
use crate::linalg::{EPSILON, Layout, conjugate, dense, summation, sweep, symmetric, zeros};
use crate::parts::{Deadline, Derivative, Halt, Method, Projected, Projection, Request, Shape};
use crate::projection::jacobian;
use crate::projection::step_ratio;
use crate::sets::spectral::{Eigenvalues, Spectrum};

/// Entries up to this many times b need no continuation.
const MODERATE: f64 = 30.0;
/// Beyond this many times b, rounding moves the answer more than the further distance does.
const FARTHEST: f64 = 1e8;

pub(super) struct DualNewton {
    n: usize,
    floor: f64,
    /// b.
    target: f64,
    shape: Shape,
    method: Method,
    cone: Eigenvalues,
    /// A, and A₊.
    matrix: Vec<f64>,
    positive: Vec<f64>,
    /// y.
    diagonal: Vec<f64>,
    last_step: f64,
    /// The largest entry off the diagonal that y was found for.
    last_size: f64,
    steps: u64,
}

/// The dual at one y.
struct Dual {
    value: f64,
    /// diag(A₊) − b, the gradient.
    excess: Vec<f64>,
    /// The largest size of an eigenvalue that was seen, or b.
    scale: f64,
}

impl DualNewton {
    pub fn new(floor: f64, shape: Shape, method: Method) -> Self {
        let (n, target) = (shape.rows, 1.0 - floor);
        let cone =
            Eigenvalues::new(Spectrum::between(0.0, f64::INFINITY), Shape::symmetric(n), Method::Exact);
        let (matrix, positive, diagonal) = (zeros(n * n), zeros(n * n), vec![target; n]);
        Self {
            n,
            floor,
            target,
            shape,
            method,
            cone,
            matrix,
            positive,
            diagonal,
            last_step: 1.0,
            last_size: 0.0,
            steps: 0,
        }
    }

    /// Makes A the symmetric part of Z with a zero diagonal, and returns its largest entry.
    fn load(&mut self, z: &[f64]) -> f64 {
        sweep::copy(&mut self.matrix, z);
        if !self.shape.symmetric {
            symmetric::symmetrise(&mut self.matrix, self.n);
        }
        self.matrix.iter_mut().step_by(self.n + 1).for_each(|entry| *entry = 0.0);
        sweep::largest(&self.matrix)
    }

    /// Multiplies y − b, which grows as Z's distance from the set does.
    fn scale_multipliers(&mut self, ratio: f64) {
        let b = self.target;
        sweep::update(&mut self.diagonal, [], move |y, []| if ratio > 0.0 { b + ratio * (y - b) } else { b });
    }

    /// `is_step` says that only y has changed since the last time.
    fn evaluate(&mut self, is_step: bool) -> Result<Dual, Halt> {
        let last = self.matrix.iter().step_by(self.n + 1);
        let nudge = is_step.then(|| sweep::max_abs(last.zip(&self.diagonal).map(|(old, new)| new - old)));
        self.matrix.iter_mut().step_by(self.n + 1).zip(&self.diagonal).for_each(|(entry, y)| *entry = *y);
        // Stopping halfway would leave no A₊ to make a feasible point from.
        self.cone.project_nudged(
            &Request::exact(&self.matrix, &Deadline::default()),
            nudge,
            &mut self.positive,
        )?;
        Ok(Dual {
            value: 0.5 * Layout::symmetric(self.n).dot(&self.positive, &self.positive)
                - self.target * summation::total(self.diagonal.iter().copied()),
            excess: self.positive.iter().step_by(self.n + 1).map(|entry| entry - self.target).collect(),
            scale: self.cone.norm().max(self.target),
        })
    }

    /// Takes Newton steps until `is_enough`, and returns false, or to rounding.
    fn solve(
        &mut self,
        request: &Request,
        mut is_enough: impl FnMut(&Self, &Dual) -> bool,
    ) -> Result<bool, Halt> {
        let (mut dual, mut misses) = (self.evaluate(false)?, 0);
        for _ in 0..200 {
            let (largest, rounding) = (sweep::max_abs(dual.excess.iter().copied()), EPSILON * dual.scale);
            if largest <= 8.0 * rounding || misses > 1 {
                return Ok(true);
            }
            if is_enough(self, &dual) {
                return Ok(false);
            }
            let before = sweep::norm(&dual.excess);
            dual = self.step(request, &dual)?;
            if sweep::norm(&dual.excess) > 0.3 * before {
                let is_rounding = largest <= 100.0 * (self.n as f64).sqrt() * rounding;
                misses += usize::from(is_rounding);
                // The Hessian from a part of the spectrum may be what holds the steps back.
                self.cone.wants_all |= !is_rounding && largest < 0.1 * self.target || self.steps > 8;
            }
        }
        Err(Halt::Stalled)
    }

    fn step(&mut self, request: &Request, dual: &Dual) -> Result<Dual, Halt> {
        let relative = (sweep::max_abs(dual.excess.iter().copied()) / self.target).min(1.0);
        // The Hessian is singular where a row of A₊ is zero. This keeps a step within a few times ‖A‖.
        let stiffening = 0.1 * relative * self.target / dual.scale;
        let mut hessian = Hessian::new(self.cone.pairs());
        let inverse: Vec<f64> =
            hessian.diagonal().iter().map(|entry| (entry.max(0.0) + stiffening).recip()).collect();
        let tolerance = (relative * (self.target / dual.scale).sqrt()).clamp(1e-7, 1e-2);
        let direction = conjugate::solve(&dual.excess, &inverse, (tolerance, 200), |h, out| {
            hessian.apply(h, out);
            sweep::add_scaled(out, stiffening, h);
        });

        self.steps += 1;
        let (start, slope, mut share) = (self.diagonal.clone(), sweep::dot(&direction, &dual.excess), 1.0);
        let rounding = 16.0 * EPSILON * (dual.value.abs() + self.n as f64 * self.target * dual.scale);
        loop {
            request.deadline.check()?;
            sweep::update(&mut self.diagonal, [&start, &direction], move |_, [y, step]| y - share * step);
            let next = self.evaluate(true)?;
            let rise = next.value - dual.value;
            // Where the values drown in rounding, the slope at the far end still tells an overshoot.
            let overshoots = sweep::dot(&direction, &next.excess) < -0.9 * slope;
            if rise <= -1e-4 * share * slope || (rise <= rounding && !overshoots) || share < 1e-10 {
                return Ok(next);
            }
            share *= (0.5 * share * slope / (rise + share * slope)).clamp(0.1, 0.5).max(0.1);
        }
    }

    /// Writes A₊, scaled to the right diagonal, plus the floor. Returns its duality gap.
    fn write(&self, w: &mut [f64]) -> f64 {
        let n = self.n;
        let factor = |entry: &f64| if *entry > 0.0 { (self.target / entry).sqrt() } else { 0.0 };
        let factors: Vec<f64> = self.positive.iter().step_by(n + 1).map(factor).collect();
        for_columns(w, n, |j, column| {
            let (own, positive) = (factors[j], &self.positive[j * n..][..n]);
            sweep::update(column, [positive, &factors], move |_, [entry, other]| entry * (own * other));
            column[j] = self.target;
        });
        let [gap, size] = Layout::symmetric(n).sums([w, &self.positive, &self.matrix], |[w, positive, a]| {
            [(w - positive) * (w - positive + 2.0 * (positive - a)), (w * (positive - a)).abs()]
        });
        w.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
        gap.max(0.0) + 4.0 * EPSILON * size
    }

    /// Finds y for a Z that is far from the set, by way of ever larger multiples of it. Newton's method alone crawls.
    fn approach(&mut self, request: &Request, size: f64) -> Result<(), Halt> {
        let (b, mut reached) = (self.target, MODERATE * self.target);
        self.scale_multipliers(0.0);
        loop {
            self.load(request.point);
            // Entries that are lost beside the largest can still choose among the points that it leaves.
            sweep::update(&mut self.matrix, [], move |entry, []| match entry / size {
                share if share.abs() < EPSILON => entry.clamp(-MODERATE * b, MODERATE * b),
                share => share * reached,
            });
            let next = (10.0 * reached).min(size).min(FARTHEST * b);
            if next <= reached {
                return Ok(());
            }
            self.solve(request, |_, dual| sweep::max_abs(dual.excess.iter().copied()) <= 1e-3 * b)?;
            self.scale_multipliers(next / std::mem::replace(&mut reached, next));
        }
    }

    fn find(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let (size, ratio) = (self.load(request.point), step_ratio(&mut self.last_step, request));
        if !size.is_finite() {
            return Err(Halt::NonFinite);
        }
        if self.target == 0.0 {
            w.iter_mut().enumerate().for_each(|(k, entry)| *entry = f64::from(k % (self.n + 1) == 0));
            return Ok(Projected::exact(0));
        }
        (self.steps, self.cone.wants_all) = (0, false);
        let growth = size / std::mem::replace(&mut self.last_size, size);
        if size <= MODERATE * self.target {
            let is_stale =
                ratio * sweep::max_abs(self.diagonal.iter().map(|y| y - self.target)) > self.n as f64 * size;
            self.scale_multipliers(if is_stale { 0.0 } else { ratio });
        } else if (0.5..2.0).contains(&growth) && size < 1e4 * self.target {
            self.scale_multipliers(growth);
        } else {
            self.approach(request, size)?;
        }

        let (may_stop, mut gap) =
            (self.method == Method::Auto && !request.is_exact() && size <= FARTHEST * self.target, 0.0);
        let is_exact = self.solve(request, |this, _| {
            may_stop && {
                gap = this.write(w);
                request.accepts_gap(w, gap)
            }
        });
        if is_exact.inspect_err(|_| self.scale_multipliers(0.0))? {
            self.write(w);
            gap = 0.0;
        }
        Ok(Projected::within(gap.sqrt(), self.steps.max(1)))
    }
}

impl Projection for DualNewton {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let outcome = self.find(request, w);
        if let Err(Halt::OutOfTime | Halt::Interrupted) = outcome {
            self.write(w);
        }
        outcome
    }

    fn derivative(&mut self, _: &Request, _: &[f64]) -> Option<Derivative> {
        if self.target == 0.0 {
            return Some(jacobian::zero());
        }
        with_pins(&self.matrix, self.n, (0..self.matrix.len()).step_by(self.n + 1).collect())
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let n = self.n;
        let diagonal = sweep::max_abs(point.iter().step_by(n + 1).map(|entry| entry - 1.0));
        let asymmetry = if self.shape.symmetric { 0.0 } else { symmetric::asymmetry(point, n) };
        let rounding = 8.0 * EPSILON * sweep::norm(point);
        // The last A₊ is positive semidefinite, and vouches for a point that is as near as a factorisation is exact.
        let is_near = || sweep::distance(point, &self.positive) <= (n as f64).sqrt() * rounding;
        let (level, is_vouched) =
            (self.floor - rounding, self.floor <= 0.0 && self.last_size > 0.0 && is_near());
        (is_vouched || dense::exceeds(view(point, n), 1.0, level, &mut self.matrix))
            .then_some(diagonal.max(asymmetry))
    }
}
