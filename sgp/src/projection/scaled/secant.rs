//! Quasi-Newton steps in the few directions along which a metric differs from its diagonal.
//!
//! In units where D = I + U E Uᵀ, with a start u, the projection is w(b) = P(u − D(u − z) − U b) for the b
//! at which r = E c − b vanishes, where c = Uᵀ(w − u). For any b, U r is a subgradient at w(b).
//!
//! A change in b moves c by −(I + K)⁻¹ times as much, where K ⪰ 0 is how stiffly the set resists. BFGS updates
//! learn K from the projections alone, so this serves any set, and D's condition number hardly matters.
//! Nothing guarantees convergence, so the caller has a slower method in reserve.

use faer::Mat;

use crate::linalg::metric::bfgs;
use crate::linalg::metric::coupling::Coupling;
use crate::linalg::{EPSILON, dense, sweep};
use crate::parts::{Halt, Projected, Projection, Request};

/// The first guess at K, as a multiple of the lesser of I and Λ. Updates raise K faster than they lower it.
const STIFFNESS: f64 = 0.2;
/// A trial is kept unless its residual has grown by this factor.
const GROWTH: f64 = 3.0;

#[derive(Default)]
pub(super) struct Secant {
    /// R⁻¹D(u − z) / σ.
    pull: Vec<f64>,
    /// u − R⁻¹ pull, the point to project for b = 0.
    pub origin: Vec<f64>,
    pub scratch: Vec<f64>,
}

/// One b, and what its projection showed.
#[derive(Clone)]
pub(super) struct Trial {
    pub shift: Vec<f64>,
    pub along: Vec<f64>,
    pub residual: Vec<f64>,
    /// ‖ρ‖_{D⁻¹}.
    pub size: f64,
    /// The part of that which may be rounding, or the inner projection's error.
    pub floor: f64,
    projected: Projected,
    pub is_enough: bool,
}

pub(super) struct Search<'a> {
    pub buffers: &'a mut Secant,
    inner: &'a mut dyn Projection,
    pub coupling: &'a Coupling,
    request: &'a Request<'a>,
    start: &'a [f64],
    work: u64,
}

impl Secant {
    /// Writes the best point that it finds, and says whether that meets the request.
    pub fn run(
        &mut self,
        inner: &mut dyn Projection,
        coupling: &Coupling,
        request: &Request,
        start: &[f64],
        w: &mut [f64],
    ) -> Result<(Projected, bool), Halt> {
        for buffer in [&mut self.pull, &mut self.origin, &mut self.scratch] {
            buffer.resize(w.len(), 0.0);
        }
        sweep::update(&mut self.pull, [start, request.point], |_, [u, z]| u - z);
        coupling.weigh(&mut self.pull);
        coupling.raise(&mut self.pull, |value| value);
        let level = coupling.level;
        sweep::update(&mut self.pull, [], move |pull, []| pull / level);
        sweep::copy(&mut self.origin, &self.pull);
        coupling.unweigh(&mut self.origin);
        sweep::update(&mut self.origin, [start], |step, [u]| u - step);

        let mut search = Search { buffers: self, inner, coupling, request, start, work: 0 };
        let last = if coupling.is_hessian { search.solve_by_newton(w)? } else { search.solve(w)? };
        let error = last.size + last.projected.error * coupling.extremes().1.sqrt();
        let is_done = coupling.is_hessian || last.is_enough || last.size <= 100.0 * last.floor;
        Ok((Projected { work: search.work, error, ..last.projected }, is_done))
    }
}

impl Search<'_> {
    /// Returns the trial that `w` belongs to.
    fn solve(&mut self, w: &mut [f64]) -> Result<Trial, Halt> {
        let k = self.coupling.stretches.len();
        let mut current = self.try_shift(vec![0.0; k], w)?;
        if current.is_enough {
            return Ok(current);
        }
        let (mut best, mut idle, mut share) = (current.clone(), 0, 1.0);
        let mut stiffness =
            Mat::from_fn(
                k,
                k,
                |i, j| if i == j { STIFFNESS * self.coupling.stretches[i].min(1.0) } else { 0.0 },
            );
        while idle < if best.size <= 100.0 * best.floor { 3 } else { 30 + 4 * k } {
            let Some(mut step) = self.newton_step(&stiffness, &current.residual) else { break };
            step.iter_mut().for_each(|entry| *entry *= share);
            let next =
                self.try_shift(current.shift.iter().zip(&step).map(|(b, step)| b + step).collect(), w)?;
            if next.is_enough {
                return Ok(next);
            }
            // A set that does not give way at all would make K infinite.
            let mut given = sweep::difference(&current.along, &next.along);
            sweep::add_scaled(&mut given, 1e-9, &step);
            bfgs::update(&mut stiffness, &given, &sweep::difference(&step, &given));

            idle = if next.size < 0.9 * best.size { 0 } else { idle + 1 };
            if next.size < best.size {
                best = next.clone();
            }
            if next.size < GROWTH * current.size {
                (current, share) = (next, 1.0);
            } else {
                share *= 0.7;
            }
        }
        self.try_shift(best.shift, w)
    }

    /// The change in b that would cancel the residual: r − E (K + Λ)⁻¹ r.
    fn newton_step(&self, stiffness: &Mat<f64>, residual: &[f64]) -> Option<Vec<f64>> {
        let (mut factor, mut given, stretches) =
            (stiffness.clone(), residual.to_vec(), &self.coupling.stretches);
        stretches.iter().enumerate().for_each(|(i, stretch)| factor[(i, i)] += stretch);
        dense::cholesky(factor.as_mut()).then(|| dense::cholesky_solve(factor.as_ref(), &mut given))?;
        let step: Vec<f64> =
            (0..given.len()).map(|i| residual[i] - (stretches[i] - 1.0) * given[i]).collect();
        sweep::norm(&step).is_finite().then_some(step)
    }

    pub(super) fn try_shift(&mut self, shift: Vec<f64>, w: &mut [f64]) -> Result<Trial, Halt> {
        let Self { coupling, request, start, .. } = *self;
        let Secant { pull, origin, scratch } = &mut *self.buffers;
        request.deadline.check()?;
        sweep::fill(scratch, 0.0);
        coupling.add_combination(scratch, &shift);
        coupling.unweigh(scratch);
        sweep::update(scratch, [origin], |shift, [origin]| origin - shift);
        let (norm, exact) = (request.norm.diagonal(), request.exactly(scratch));
        let projected =
            self.inner.project(&Request { norm, step: request.step / coupling.level, ..exact }, w)?;
        self.work += projected.work;

        sweep::update(scratch, [w], |point, [w]| point.abs() + w.abs());
        coupling.weigh(scratch);
        let heaviest = if projected.infeasibility > 0.0 { norm.extremes().1.sqrt() } else { 0.0 };
        let noise = EPSILON * sweep::norm(scratch) / (w.len() as f64).sqrt()
            + projected.error
            + projected.infeasibility * heaviest;
        sweep::update(scratch, [w, start], |_, [w, u]| w - u);
        coupling.weigh(scratch);
        let mut along = vec![0.0; shift.len()];
        coupling.coordinates(scratch, &mut along);
        let stretches = &coupling.stretches[..];
        let residual: Vec<f64> =
            (0..shift.len()).map(|i| (stretches[i] - 1.0) * along[i] - shift[i]).collect();
        let [size, floor] = [
            sweep::safe_norm([&residual, stretches], |[r, stretch]| r / stretch.sqrt()),
            noise * sweep::safe_norm([stretches], |[stretch]| (stretch + 1.0) / stretch.sqrt()),
        ]
        .map(|length| length * coupling.level.sqrt());

        let [plain] = sweep::sums([scratch, pull], |[step, pull]| [step * (2.0 * pull + step)]);
        let [stretched] = sweep::sums([&along, stretches], |[c, stretch]| [(stretch - 1.0) * c * c]);
        let allowed = match request.is_penalised {
            true => request.allowed_gap(w),
            false => request.allowed_gap_after(|_| -coupling.level * (plain + stretched)),
        };
        let is_enough = size <= floor || size <= allowed.sqrt();
        Ok(Trial { shift, along, residual, size, floor, projected, is_enough })
    }
}
