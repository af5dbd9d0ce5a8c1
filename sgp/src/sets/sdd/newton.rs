//! The fast projection for Problem I: warm-started projected Newton steps on the dual.

use super::dual::{Dual, Evaluation, Pair, face};
use super::region::Region;
use crate::ledger::Ledger;
use crate::linalg::conjugate;
use crate::linalg::sweep::{norm, update};
use crate::linalg::symmetric::SymmetricPart;
use crate::parts::derivative::Jacobian;
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request};
use crate::projection::far::is_far;
use crate::projection::{jacobian, step_ratio};
use crate::sets::support::Spread;

/// On a sparser list, finishing costs less than the pass over the matrix that a certificate needs.
const WORTH_CERTIFYING: f64 = 0.04;

pub(super) struct DualNewton {
    region: Region,
    symmetric: SymmetricPart,
    multipliers: Vec<f64>,
    pairs: [Vec<Pair>; 2],
    at: Evaluation,
    last_step: f64,
    /// The sum of the multipliers per unit of step, in the projection before the last.
    last_level: f64,
}

impl DualNewton {
    pub fn new(region: Region) -> Self {
        let (n, symmetric) = (region.n, SymmetricPart::new(region.n, region.is_symmetric));
        Self {
            region,
            symmetric,
            multipliers: vec![0.0; n],
            pairs: Default::default(),
            at: Evaluation::default(),
            last_step: 1.0,
            last_level: 0.0,
        }
    }
}

impl Projection for DualNewton {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.region.is_empty {
            return Err(Halt::Empty);
        }
        let (n, level) = (self.region.n, self.multipliers.iter().sum::<f64>() / self.last_step);
        // While the iterates shrink, so do the multipliers, by about the same factor each time.
        let trend = (level / std::mem::replace(&mut self.last_level, level)).clamp(0.25, 1.0);
        let ratio = step_ratio(&mut self.last_step, request) * if trend.is_nan() { 1.0 } else { trend };
        let multipliers = &mut self.multipliers;
        update(multipliers, [], move |value, []| if value.is_finite() { ratio * value } else { 0.0 });
        let mut dual = Dual::new(
            &self.region,
            self.symmetric.of(request.point),
            Spread::weights(request.norm),
            &mut self.pairs,
        );
        if level == 0.0 {
            multipliers.fill(dual.first_multiplier());
        }
        let at = &mut self.at;
        dual.evaluate(multipliers, at);
        if !at.value.is_finite() {
            // The last point may have been larger by hundreds of orders of magnitude.
            multipliers.fill(0.0);
            dual.evaluate(multipliers, at);
        }
        // The progress plus the gap changes little from step to step, and finding it costs whole passes.
        let (mut steps, mut total) = (0, f64::INFINITY);
        loop {
            request.deadline.check()?;
            if !at.value.is_finite() {
                return Err(Halt::NonFinite);
            }
            let is_moving = |i: usize| multipliers[i] > 0.0 || at.excess[i] > 0.0;
            let unsettled: Vec<usize> =
                (0..n).filter(|&i| is_moving(i) && at.excess[i].abs() > at.noise[i]).collect();
            if unsettled.is_empty() {
                dual.write(multipliers, at, w);
                return Ok(Projected::exact(steps.max(1)));
            }
            let is_promising = || {
                let gap = dual.plain_gap(multipliers, at);
                !total.is_finite() || gap <= request.allowed_gap_after(|_| total - gap)
            };
            if steps > 0 && dual.density() > WORTH_CERTIFYING && is_promising() || steps >= 100 {
                let gap = dual.write(multipliers, at, w);
                if steps >= 1000 && is_far(request.point, w, norm(w)) {
                    return Err(Halt::Stalled);
                }
                let is_enough = request.accepts_gap_after(gap, |from| {
                    let progress = request.norm.progress(request.point, from, w);
                    total = progress + gap;
                    progress
                });
                if is_enough || steps >= 1000 {
                    return Ok(Projected::within(gap.sqrt(), steps));
                }
            }
            steps += 1;
            // Newton's step says nothing about a row with no curvature. Exact steps in single rows always
            // ascend, so they also take over where it makes little progress.
            let flat: Vec<usize> = unsettled.iter().copied().filter(|&i| at.curvature[i] == 0.0).collect();
            relax(&mut dual, &flat, multipliers, at);
            // From above, Newton's step overshoots to where few entries are zero and the list is long.
            let kept = if steps <= 2 { 0.5 } else { 0.0 };
            if !newton_step(&mut dual, multipliers, at, kept) || steps > 20 {
                relax(&mut dual, &unsettled, multipliers, at);
            }
            dual.prune(multipliers);
        }
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_euclidean() || (self.region.is_symmetric && matches!(norm, Norm::Diagonal(_)))
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let (region, norm) = (&self.region, request.norm);
        let (free, rows) =
            face(region, self.symmetric.of(request.point), Spread::weights(norm), &self.multipliers);
        let derivative = jacobian::face(free, rows, norm);
        if region.is_symmetric && matches!(derivative.0, Jacobian::Flat { .. }) {
            return Some(derivative);
        }
        Some(jacobian::symmetrised(jacobian::operator(derivative, norm), region.n))
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.region.violation(point)
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep_entries("sdd.multipliers", &mut self.multipliers);
        ledger.keep("sdd.last_step", &mut self.last_step);
        ledger.keep("sdd.last_level", &mut self.last_level);
    }
}

fn relax(dual: &mut Dual, rows: &[usize], multipliers: &mut [f64], at: &mut Evaluation) {
    if !rows.is_empty() {
        rows.iter().for_each(|&i| dual.relax(i, multipliers));
        dual.evaluate(multipliers, at);
    }
}

/// Backtracks along the Newton direction, keeping at least a share of each multiplier. False if it barely ascends.
fn newton_step(dual: &mut Dual, multipliers: &mut [f64], at: &mut Evaluation, kept: f64) -> bool {
    let direction = direction(at, multipliers, if dual.density() > WORTH_CERTIFYING { 3e-2 } else { 1e-4 });
    let (start, floor) = (multipliers.to_vec(), at.value - at.rounding);
    for share in [1.0, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 0.0] {
        update(multipliers, [&start, &direction], move |_, [start, step]| {
            (start + share * step).max(kept * start)
        });
        dual.evaluate(multipliers, at);
        if at.value >= floor {
            return share >= 1e-2;
        }
    }
    false
}

/// Solves Newton's equations for the multipliers that may move, by preconditioned conjugate gradients.
fn direction(at: &Evaluation, multipliers: &[f64], tolerance: f64) -> Vec<f64> {
    let n = multipliers.len();
    let moves = |i: usize| (multipliers[i] > 0.0 || at.excess[i] > 0.0) && at.curvature[i] > 0.0;
    let inverse: Vec<f64> = (0..n).map(|i| if moves(i) { 1.0 / at.curvature[i] } else { 0.0 }).collect();
    conjugate::solve(&at.excess, &inverse, (tolerance, 200), |search, image| {
        // Where bounds hold the diagonal the Hessian can be singular, so it is stiffened a little.
        update(image, [search, &at.curvature], |_, [search, curvature]| (1.0 + 1e-7) * curvature * search);
        at.add_links(image, search);
    })
}
