//! Dykstra's alternating projections onto an intersection, stopped by Definition 2.

use super::far::{distance_dwarfs_answer, is_far};
use super::{step_ratio, violation};
use crate::ledger::Ledger;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::{Deadline, Halt, Norm, Projected, Projection, Request};

/// Iterates this near every set, relative to their size, are feasible to rounding.
const FEASIBLE: f64 = 1e-14;
/// What must do where the cycles converge too slowly for that.
const NEARLY_FEASIBLE: f64 = 1e-11;

/// The cycles after which shortcuts are tried.
const PATIENCE: u64 = 32;
/// Weights that differ by more than this factor make the sets meet at such small angles that the cycles crawl.
const MOST_UNEVEN: f64 = 1e4;

struct Member {
    projection: Box<dyn Projection>,
    /// Its last projection xᵢ.
    point: Vec<f64>,
    /// Its correction yᵢ, normal to the set at xᵢ.
    correction: Vec<f64>,
    /// The correction after the cycle before.
    earlier: Vec<f64>,
}

/// Block ascent on the dual. The iterate is x = z − Σyᵢ, and if it is feasible then 2Σ⟨yᵢ, xᵢ − x⟩ is its
/// duality gap. Any corrections are a valid start, so the last projection's are kept, and each cycle's are
/// extrapolated. With that momentum, a point from afar needs about the root of the plain cycles.
///
/// All of that holds in a diagonal metric too, if every member takes it.
pub(crate) struct Dykstra {
    members: Vec<Member>,
    shifted: Vec<f64>,
    last_step: f64,
    /// The member whose shortcut ended the last projection.
    leader: Option<usize>,
    /// The size of the numbers that cancelled in the last cycle's projections.
    cancelled: f64,
}

impl Dykstra {
    pub fn new(projections: Vec<Box<dyn Projection>>) -> Self {
        let member = |projection| Member {
            projection,
            point: Vec::new(),
            correction: Vec::new(),
            earlier: Vec::new(),
        };
        Self {
            members: projections.into_iter().map(member).collect(),
            shifted: Vec::new(),
            last_step: 1.0,
            leader: None,
            cancelled: 0.0,
        }
    }

    pub fn first(&mut self) -> &mut dyn Projection {
        self.members[0].projection.as_mut()
    }

    /// Whether every member takes this norm, however uneven it is.
    pub fn members_handle(&self, norm: Norm) -> bool {
        norm.is_diagonal() && self.members.iter().all(|member| member.projection.handles(norm))
    }

    /// Tries two cycles after one member has projected first, and says whether they gave the answer.
    ///
    /// They do if that set lies inside the others, or if it only clears signs that the others ignore. From
    /// any other start, such pairs can take a million cycles.
    fn shortcut(&mut self, leader: usize, request: &Request, x: &mut [f64]) -> Result<bool, Halt> {
        let (kept, mut trial) = (self.take_corrections(), zeros(x.len()));
        self.members[leader].projection.project(&request.exactly(request.point), &mut trial)?;
        self.members[leader].correction = sweep::difference(request.point, &trial);
        let error = self.cycle(request, &mut trial)?.max(self.cycle(request, &mut trial)?);
        if error == 0.0 && self.spread(&trial) <= FEASIBLE * self.size(&trial) {
            sweep::copy(x, &trial);
            return Ok(true);
        }
        self.restore_corrections(kept);
        Ok(false)
    }

    fn take_corrections(&mut self) -> Vec<Vec<f64>> {
        let fresh =
            |member: &mut Member| std::mem::replace(&mut member.correction, zeros(member.point.len()));
        self.members.iter_mut().map(fresh).collect()
    }

    fn restore_corrections(&mut self, kept: Vec<Vec<f64>>) {
        self.members.iter_mut().zip(kept).for_each(|(member, correction)| member.correction = correction);
    }

    fn warm_start(&mut self, request: &Request, x: &mut [f64]) {
        let ratio = step_ratio(&mut self.last_step, request);
        // Corrections far too large take as long to wear down as they are wrong.
        let largest = 10.0 * sweep::norm(request.point);
        let is_stale = self.members.iter().any(|member| ratio * sweep::norm(&member.correction) > largest);
        self.shifted.resize(x.len(), 0.0);
        sweep::copy(x, request.point);
        for Member { point, correction, earlier, .. } in &mut self.members {
            point.resize(x.len(), 0.0);
            correction.resize(x.len(), 0.0);
            sweep::update(correction, [], move |y, []| if is_stale { 0.0 } else { ratio * y });
            sweep::add_scaled(x, -1.0, correction);
            earlier.clone_from(correction);
        }
    }

    /// Projects onto each set in turn, and returns the largest error of those projections.
    fn cycle(&mut self, request: &Request, x: &mut [f64]) -> Result<f64, Halt> {
        request.deadline.check()?;
        let mut error = 0.0_f64;
        self.cancelled = 0.0;
        for Member { projection, point, correction, .. } in &mut self.members {
            sweep::update(&mut self.shifted, [x, correction], |_, [x, y]| x + y);
            let inner = request.exactly(&self.shifted);
            let projected = projection.project(&inner, point)?;
            (error, self.cancelled) = (error.max(projected.error), self.cancelled.max(projected.cancelled));
            sweep::update(correction, [&self.shifted, point], |_, [shifted, point]| shifted - point);
            sweep::copy(x, point);
        }
        Ok(error)
    }

    /// What the rounding in `x` is relative to.
    fn size(&self, x: &[f64]) -> f64 {
        sweep::norm(x).max(self.cancelled)
    }

    /// How far `x` is from the farthest of the last projections.
    fn spread(&self, x: &[f64]) -> f64 {
        sweep::max_abs(self.members.iter().map(|member| sweep::distance(&member.point, x)))
    }

    /// Σ⟨Dyᵢ, xᵢ − x⟩ and Σ‖yᵢ‖.
    fn complementarity(&self, x: &[f64], norm: Norm) -> (f64, f64) {
        self.members.iter().fold((0.0, 0.0), |(total, size), Member { point, correction, .. }| {
            let product = norm.product([correction, point, x], |[y, ..]| y, |[_, point, x]| point - x);
            (total + product, size + sweep::norm(correction))
        })
    }

    /// Carries the corrections on in their direction, unless the last cycle pushed against it or `restarts`.
    fn extrapolate(&mut self, request: &Request, x: &mut [f64], streak: &mut f64, restarts: bool) {
        let mut push = 0.0;
        for Member { point, correction, earlier, .. } in &self.members {
            // The dual's gradient in yᵢ is D(x − xᵢ).
            sweep::update(&mut self.shifted, [correction, earlier], |_, [new, old]| new - old);
            push +=
                request.norm.product([x, point, &self.shifted], |[x, point, _]| x - point, |[.., step]| step);
        }
        *streak = if restarts || push < 0.0 { 0.0 } else { *streak + 1.0 };
        let share = (*streak - 1.0).max(0.0) / (*streak + 2.0);
        sweep::copy(x, request.point);
        for Member { correction, earlier, .. } in &mut self.members {
            sweep::update(earlier, [correction], move |old, [new]| new + share * (new - old));
            std::mem::swap(correction, earlier);
            sweep::add_scaled(x, -1.0, correction);
        }
    }

    /// Plain alternating projections from `x`, until all agree to this `accuracy`. Returns their last spread.
    ///
    /// Every common point p has ⟨Σyᵢ, x − p⟩ ≥ −Σ⟨yᵢ, xᵢ − x⟩. Between disjoint sets the displacements yᵢ
    /// come to cancel while the right side stays positive, which pushes p out of all reach (Farkas).
    fn alternate(
        &mut self,
        request: &Request,
        x: &mut [f64],
        cycles: u64,
        accuracy: f64,
    ) -> Result<f64, Halt> {
        let kept = self.take_corrections();
        let (mut before, mut spread) = (x.to_vec(), f64::INFINITY);
        for _ in 0..cycles {
            self.members.iter_mut().for_each(|member| member.correction.fill(0.0));
            sweep::copy(&mut before, x);
            self.cycle(request, x)?;
            let size;
            (spread, size) = (self.spread(x), self.size(x));
            if spread <= accuracy * size {
                break;
            }
            sweep::add_scaled(&mut before, -1.0, x);
            request.norm.apply(&mut before);
            if spread > 1e-9 * size
                && -self.complementarity(x, request.norm).0 > 1e6 * (size + spread) * sweep::norm(&before)
            {
                return Err(Halt::Empty);
            }
        }
        self.restore_corrections(kept);
        Ok(spread)
    }
}

impl Projection for Dykstra {
    fn project(&mut self, request: &Request, x: &mut [f64]) -> Result<Projected, Halt> {
        self.warm_start(request, x);
        let (mut best, mut best_at, mut nearly_since) = (f64::INFINITY, 0, u64::MAX);
        let (mut streak, mut last_dual, (lightest, heaviest)) =
            (0.0, f64::NEG_INFINITY, request.norm.extremes());
        let last_leader = self.leader.take();
        for cycles in 1.. {
            for leader in (0..self.members.len())
                .filter(|&k| cycles == PATIENCE || (cycles == 1 && last_leader == Some(k)))
            {
                if self.shortcut(leader, request, x)? {
                    self.leader = Some(leader);
                    return Ok(Projected { infeasibility: self.spread(x), ..Projected::exact(cycles + 2) });
                }
            }
            let inner_error = self.cycle(request, x)?;
            let (spread, size, (product, corrections)) =
                (self.spread(x), self.size(x), self.complementarity(x, request.norm));
            if !spread.is_finite() {
                return Err(Halt::NonFinite);
            }
            if distance_dwarfs_answer(request.point, x, size + spread)
                || (cycles % 4096 == 0 && is_far(request.point, x, size + spread))
            {
                break;
            }
            // When all projections agree, the optimality conditions hold. A small change in x proves nothing.
            let rounding = 4.0 * EPSILON * (size + corrections) + inner_error / lightest.sqrt();
            let noise = heaviest * corrections * rounding;
            if spread <= rounding {
                // Large corrections leave their rounding in x. Plain projections take it out.
                let is_rough =
                    spread > 0.1 * NEARLY_FEASIBLE * size && rounding > 10.0 * inner_error / lightest.sqrt();
                let infeasibility =
                    if is_rough { self.alternate(request, x, 1000, FEASIBLE)? } else { spread };
                return Ok(Projected {
                    infeasibility,
                    cancelled: self.cancelled,
                    ..Projected::within(inner_error, cycles)
                });
            }
            if spread < 0.9 * best {
                (best, best_at) = (spread, cycles);
            }
            if spread <= NEARLY_FEASIBLE * size {
                nearly_since = nearly_since.min(cycles);
                let is_slow = cycles > 2 * nearly_since + 50;
                let gap = 2.0 * (product.abs() + noise);
                if (spread <= FEASIBLE * size || is_slow) && request.accepts_gap(x, gap)
                    || is_slow && cycles > best_at + 50
                {
                    return Ok(Projected { infeasibility: spread, ..Projected::within(gap.sqrt(), cycles) });
                }
            }
            let may_be_empty = spread > NEARLY_FEASIBLE * size && cycles >= 32 && cycles.is_power_of_two();
            let probe = may_be_empty.then(|| x.to_vec());
            let dual = 0.5 * request.norm.distance(x, request.point).powi(2) - product;
            let has_fallen = dual < std::mem::replace(&mut last_dual, dual) - 8.0 * noise;
            self.extrapolate(request, x, &mut streak, has_fallen);
            if let Some(mut probe) = probe {
                self.alternate(request, &mut probe, cycles / 2, 1e-9)?;
            }
            if cycles > best_at + 200_000 {
                break;
            }
        }
        Err(Halt::Stalled)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.members_handle(norm) && norm.extremes().1 <= MOST_UNEVEN * norm.extremes().0
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        let each =
            |member: &mut Member| violation(member.projection.as_mut(), point, &Deadline::default()).ok();
        Some(sweep::max_abs(self.members.iter_mut().map(each).collect::<Option<Vec<f64>>>()?))
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        for (k, member) in self.members.iter_mut().enumerate() {
            ledger.within(&format!("member {k}"), |ledger| member.projection.exchange(ledger));
        }
    }
}
