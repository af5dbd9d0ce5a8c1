//! The stop tests, and every other way in which a run ends.
//!
//! With ᾱ the largest recent sᵀs / sᵀy, the distance to a solution is about ‖P(x − ᾱ∇f) − x‖, which is at
//! most max(1, ᾱ/α) ‖P(x − α∇f) − x‖. A pass of that estimate is only a candidate. The next iteration
//! confirms it, knowing the curvature along one more step, with α = ᾱ and a bounded error. It takes
//! D = I unless D's diagonal is fixed, since a scaling that varies can make steps tiny far from any solution.
//! Where ᾱ is known beforehand, as for a weighted distance, there is nothing left to confirm.

use super::defaults::Survey;
use super::direction::{Direction, Plan, Precision};
use super::position::Position;
use super::reach::Reach;
use super::rules::Rules;
use super::search::{Failure, Step};
use super::{Options, Status, StopTest};
use crate::ledger::{Ledger, keep_fields};
use crate::linalg::{EPSILON, sweep};
use crate::parts::evaluator::Block;
use crate::parts::{Norm, Source};

/// Iterations without progress in f or in the estimate before a run has stalled.
const PATIENCE: usize = 300;
/// Such iterations before mild doubts are dropped, since nothing more can be done about them.
const PATIENCE_WITH_DOUBTS: usize = 50;

/// The most by which a known flatness tightens the tolerance. A direction that hides below that is rounding.
const MOST_UNSEEN: f64 = 1e7;

pub(super) struct Stop<'a> {
    options: &'a Options,
    reach: Reach,
    pub stationarity: f64,
    /// The stationarity before any doubt.
    plain: f64,
    blocks: Vec<Block>,
    /// The mean curvature of the quadratic terms, if others stand beside them.
    gentle: Option<f64>,
    wants_confirmation: bool,
    /// Searches that failed at this iterate.
    failures: usize,
    /// The least size that distances are relative to.
    floor: f64,
    idle: Idle,
    first_size: f64,
    /// Where the diagonal of D comes from.
    source: Source,
    /// Whether x has long stood still. Confirming then tries the other metric: the Hessian's diagonal, or D = I.
    is_still: bool,
    /// The factor by which the last confirmation exceeded the estimate from a coupled metric.
    optimism: f64,
}

/// The relative distance to a solution, by the curvature that was seen.
struct Estimate {
    /// max(1, ᾱ/α).
    amplification: f64,
    /// If the projection was exact.
    hopeful: f64,
    /// With its error.
    certain: f64,
}

/// What has happened since the last clear progress.
struct Idle {
    iterations: usize,
    change: f64,
    noise: f64,
    best: f64,
}

keep_fields!(Idle { iterations, change, noise, best });

impl<'a> Stop<'a> {
    pub fn new(options: &'a Options, survey: &Survey, blocks: Vec<Block>, position: &Position) -> Self {
        Self {
            options,
            reach: Reach::new(survey.flattest),
            stationarity: f64::INFINITY,
            plain: f64::INFINITY,
            blocks,
            gentle: survey.curvature.filter(|_| !position.objective.is_quadratic()),
            wants_confirmation: false,
            failures: 0,
            floor: 0.0,
            idle: Idle { iterations: 0, change: 0.0, noise: 0.0, best: f64::INFINITY },
            first_size: position.size,
            source: Source::Rule,
            is_still: false,
            optimism: 1.0,
        }
    }

    pub fn exchange(&mut self, size: usize, ledger: &mut Ledger) {
        self.reach.exchange(size, ledger);
        ledger.keep("plain", &mut self.plain);
        ledger.keep("wants_confirmation", &mut self.wants_confirmation);
        ledger.keep("failures", &mut self.failures);
        ledger.keep("floor", &mut self.floor);
        ledger.keep("idle", &mut self.idle);
        ledger.keep("first_size", &mut self.first_size);
        ledger.keep("source", &mut self.source);
        ledger.keep("is_still", &mut self.is_still);
        ledger.keep("optimism", &mut self.optimism);
    }

    /// The projection that would confirm convergence, if one is due.
    pub fn confirmation<'m>(&self, position: &Position, proposed: Plan<'m>) -> Option<Plan<'m>> {
        self.wants_confirmation.then(|| {
            if let Some(damping) = proposed.norm.damping().filter(|_| self.failures < 2) {
                // This metric is the Hessian itself, and D = I would ask for more digits than there are.
                let (alpha, lowest) = (1.0, proposed.norm.extremes().0);
                let error = 0.25 * self.options.tolerance * position.size / self.damped_reach(damping)
                    * lowest.sqrt();
                return Plan { alpha, norm: proposed.norm, precision: Precision::Confirming(error) };
            }
            let is_units =
                if self.source == Source::ConstantHessian { !self.is_still } else { self.is_still };
            let keeps_metric = is_units && self.failures < 2 && self.reach.get(false).is_finite();
            let norm = if keeps_metric { proposed.norm.diagonal() } else { Norm::Euclidean };
            let (reach, (lowest, highest)) = (self.reach.get(!keeps_metric), norm.extremes());
            // A z much larger than x would cost the projection its digits.
            let natural = position.natural_step() * highest;
            let alpha = if reach.is_finite() { reach.min(1e4 * natural) } else { natural };
            let alpha = if alpha.is_normal() { alpha } else { proposed.alpha };
            let error =
                0.25 * self.options.tolerance * position.size * (alpha / reach).min(1.0) * lowest.sqrt();
            Plan { alpha, norm, precision: Precision::Confirming(error) }
        })
    }

    /// ᾱ in a metric that exceeds the Hessian by at most `damping` times its diagonal.
    fn damped_reach(&self, damping: f64) -> f64 {
        1.0 + damping * self.reach.get(false)
    }

    fn estimate(&self, position: &Position, direction: &Direction) -> Estimate {
        let scale = position.size.max(direction.end_size).max(self.floor);
        // A coupled metric holds the curvature that was seen, so in it ᾱ is 1.
        let reach = match direction.damping {
            Some(damping) => self.damped_reach(damping),
            None if direction.is_coupled => self.optimism,
            None => self.reach.get(direction.is_euclidean),
        };
        let amplification = (reach / direction.alpha).max(1.0);
        let relative = |distance: f64| if distance == 0.0 { 0.0 } else { distance / scale };
        let distance = direction.length + direction.error;
        let [hopeful, mut certain] =
            [direction.length, distance].map(|distance| amplification * (relative(distance) + EPSILON));
        if is_fixed_point(position, direction) {
            let is_exact = position.size == 0.0 || position.gradient_size == 0.0;
            certain = certain.min(if is_exact { 0.0 } else { relative(distance) });
        }
        Estimate { amplification, hopeful, certain }
    }

    /// Whether the run ends at this iterate.
    pub fn test(&mut self, position: &Position, direction: &Direction) -> Option<Status> {
        let (tolerance, estimate) = (self.options.tolerance, self.estimate(position, direction));
        if direction.is_confirming && self.failures == 0 {
            self.optimism = (0.3 * self.optimism * estimate.certain / self.plain).clamp(1.0, 1e6).max(1.0);
        }
        self.plain = estimate.certain;
        let has_doubts = self.options.stop == StopTest::Certified
            && estimate.hopeful <= tolerance
            && !is_fixed_point(position, direction)
            && (self.failures == 0 && self.idle.iterations <= PATIENCE_WITH_DOUBTS
                || self.is_plainly_sloping(position, direction));
        let doubt = if has_doubts { self.doubt(position, direction, &estimate) } else { 0.0 };
        self.stationarity = estimate.certain.max(doubt);
        let is_converged = match self.options.stop {
            StopTest::Paper => {
                direction.length <= tolerance * (position.x.len() as f64).sqrt()
                    && sweep::max_difference(&position.x, &position.w) <= tolerance
            }
            StopTest::Certified => {
                self.wants_confirmation =
                    !direction.is_confirming && estimate.hopeful.max(doubt) <= tolerance;
                let knows_reach = direction.is_euclidean && self.reach.known.is_overall;
                self.stationarity <= tolerance
                    && (direction.is_confirming || knows_reach || is_fixed_point(position, direction))
            }
        };
        if is_converged {
            // A resumed run repeats this very test.
            self.wants_confirmation = direction.is_confirming;
            Some(Status::Converged)
        } else if position.value < -1e250 || position.size > 1e120_f64.max(1e30 * self.first_size) {
            Some(Status::Unbounded)
        } else if position.iteration >= self.options.iteration_limit() {
            Some(Status::IterationLimit)
        } else {
            (self.idle.iterations > PATIENCE).then(|| self.give_up(position))?
        }
    }

    /// What an estimate over all variables, by the curvature that was seen, can miss.
    fn doubt(&self, position: &Position, direction: &Direction, estimate: &Estimate) -> f64 {
        if direction.length <= 2.0 * EPSILON * position.size && self.blocks.len() == 1 {
            return 0.0;
        }
        // Stiff directions can hide one that is nearly flat. Along that, f would fall at this slope all the way.
        let gain = direction.flat_slope() * position.size;
        // Or the objective knows of a direction that is flatter than any that was seen.
        let seen = if self.source == Source::ConstantHessian { self.reach.get(false) } else { 1.0 };
        let unseen =
            position.objective.flatness().map_or(0.0, |flatness| (flatness * seen).recip().min(MOST_UNSEEN));
        // Or f is linear in some entry, which only a step that moves it as far as x is long would show to be settled.
        let lengthening = |slope: f64| (position.size / slope / self.reach.get(true)).min(MOST_UNSEEN);
        let unseen = unseen.max(self.reach.known.linear_slope.map_or(0.0, lengthening));
        // Or the other terms are flat along a valley, where only the quadratic ones would halt x.
        let valley = self.gentle.map_or(0.0, |curvature| direction.flat_slope() / curvature / position.size);
        let valley = valley.max(0.0).min(MOST_UNSEEN * estimate.hopeful);
        let own = |block: &Block| {
            let (x, w) = (&position.x[block.range()], &position.w[block.range()]);
            estimate.amplification * sweep::distance(x, w) / sweep::norm(x).max(sweep::norm(w))
        };
        let each = self.blocks.iter().filter(|_| self.blocks.len() > 1).map(own);
        each.chain([1e-2 * gain / position.value.abs(), unseen * estimate.hopeful, valley])
            .fold(0.0, f64::max)
    }

    /// Whether f slopes far more than rounding explains, and enough to lose a good part of its size.
    ///
    /// No lack of progress settles that: in a narrow curved valley, steps are tiny far from any solution.
    fn is_plainly_sloping(&self, position: &Position, direction: &Direction) -> bool {
        let rounding = EPSILON * (self.reach.stiffest() * position.size + position.gradient_size);
        let slope = direction.flat_slope();
        slope > 100.0 * rounding && slope * position.size > 0.1 * position.value.abs()
    }

    /// Takes note of a step, once the rules have.
    pub fn record(&mut self, position: &Position, rules: &Rules, step: &Step) {
        (self.failures, self.source) = (0, rules.metric.source);
        self.reach.record(position, &rules.secant, rules.metric.norm().diagonal());
        let Idle { iterations, change, noise, best } = &mut self.idle;
        (*iterations, *change, *noise) = (*iterations + 1, *change + step.change, *noise + step.noise);
        // A search with slack may have given up a lucky point. The way back down to it is progress too.
        if *iterations == PATIENCE / 2 && *change > (1e3 * *noise).max(1e-6 * position.value.abs()) {
            *change = 0.0;
        }
        if -*change > *noise || self.plain < 0.9 * *best {
            self.idle = Idle { iterations: 0, change: 0.0, noise: 0.0, best: best.min(self.plain) };
        }
    }

    /// Whether the run ends after a search that found no step. If not, a confirmation is due.
    pub fn after_failure(&mut self, position: &Position, failure: &Failure) -> Option<Status> {
        if !failure.saw_finite_values {
            return Some(Status::NonFinite);
        }
        self.reach.suggest(failure.reach);
        self.reach.forget_far(position);
        self.failures += 1;
        self.wants_confirmation = true;
        (self.failures > 3 || self.options.stop == StopTest::Paper).then(|| self.give_up(position))?
    }

    /// Ends the run, unless a test remains that is sound only for an x that has long stood still.
    fn give_up(&mut self, position: &Position) -> Option<Status> {
        let floor = 1e-8 * (position.value.abs() * self.reach.get(true)).sqrt();
        let is_at_rest = position.secant.ss.sqrt() <= 1e-10 * position.size;
        if self.options.stop == StopTest::Paper {
            return Some(Status::Stalled);
        } else if matches!(self.source, Source::Hessian(_)) && !self.is_still {
            // The Hessian's diagonal has stopped changing, and D = I may ask for more digits than there are.
            (self.is_still, self.failures) = (true, self.failures.min(1));
        } else if self.source == Source::ConstantHessian && !self.is_still && is_at_rest {
            // Steps along which f was linear may have left ᾱ huge. With D = I, a fixed point needs no ᾱ.
            self.is_still = true;
        } else if self.floor == 0.0 && floor.is_normal() && floor > position.size {
            // x is lost in the rounding around a solution at 0.
            self.floor = floor;
        } else {
            return Some(Status::Stalled);
        }
        (self.wants_confirmation, self.idle.iterations) = (true, PATIENCE - 30);
        None
    }
}

/// Whether a step as long as x itself comes back to x, to rounding. Then no curvature needs to be known.
fn is_fixed_point(position: &Position, direction: &Direction) -> bool {
    let step = direction.alpha * position.gradient_size;
    let comes_back = direction.length + direction.error <= 32.0 * EPSILON * (position.size + step);
    position.gradient_size == 0.0 || (direction.is_euclidean && step >= 0.5 * position.size && comes_back)
}
