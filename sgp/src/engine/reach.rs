//! ᾱ, the inverse of the flattest curvature that the run has seen.

use std::collections::VecDeque;

use super::position::Position;
use crate::ledger::{Ledger, keep_fields};
use crate::linalg::{EPSILON, sweep};
use crate::parts::evaluator::Block;
use crate::parts::{Norm, Secant};

/// The number of single steps that ᾱ is taken over.
const STEPS: usize = 30;
/// The number of stretches of many steps that it is taken over.
const STRETCHES: usize = 4;

/// sᵀs / sᵀy, and sᵀDs / sᵀy in the diagonal of the rules' metric.
#[derive(Clone, Copy)]
struct Inverse {
    euclidean: f64,
    scaled: f64,
    /// ‖s‖.
    length: f64,
}

/// The flattest coordinate of a quadratic, which steps may never show.
#[derive(Clone, Copy, Default)]
pub(super) struct Flattest {
    /// The inverse curvature along it, or 0. That is a lower bound on ᾱ for D = I.
    pub reach: f64,
    /// Whether no direction is flatter, so that steps have nothing to add.
    pub is_overall: bool,
    /// The least slope along a coordinate that has one, and no curvature.
    pub linear_slope: Option<f64>,
}

impl Flattest {
    /// From the sizes of the entries on the Hessian's diagonal.
    pub fn new(diagonal: &[f64], is_separable_and_convex: bool, gradient: &[f64], blocks: &[Block]) -> Self {
        let least = sweep::extremes(diagonal).0;
        if least > 0.0 {
            return Self { reach: least.recip(), is_overall: is_separable_and_convex, linear_slope: None };
        }
        let positive = diagonal.iter().copied().filter(|entry| *entry > 0.0).fold(f64::INFINITY, f64::min);
        // An entry of a symmetric variable has the curvature of its mirror image too.
        let mut shared = diagonal.to_vec();
        blocks.iter().for_each(|block| block.symmetrise(&mut shared));
        let linear =
            shared.iter().zip(gradient).filter(|(curvature, slope)| **curvature == 0.0 && **slope != 0.0);
        let linear_slope = linear.map(|(_, slope)| slope.abs()).reduce(f64::min);
        Self { reach: positive.recip(), is_overall: false, linear_slope }
    }
}

/// The start of the current stretch.
struct Mark {
    iteration: usize,
    x: Vec<f64>,
    gradient: Vec<f64>,
}

keep_fields!(Inverse { euclidean, scaled, length });
keep_fields!(Mark { iteration, x, gradient });

/// On an ill-conditioned problem each single step is mostly stiff zigzag. Over a stretch of many steps the
/// zigzag cancels, and what is left lies along the flat directions that the error is in.
pub(super) struct Reach {
    steps: VecDeque<Inverse>,
    stretches: VecDeque<Inverse>,
    mark: Option<Mark>,
    pub known: Flattest,
}

impl Reach {
    pub fn new(known: Flattest) -> Self {
        Self {
            steps: VecDeque::with_capacity(STEPS),
            stretches: VecDeque::with_capacity(STRETCHES),
            mark: None,
            known,
        }
    }

    pub fn exchange(&mut self, size: usize, ledger: &mut Ledger) {
        ledger.keep("steps", &mut self.steps);
        ledger.keep("stretches", &mut self.stretches);
        ledger.keep("mark", &mut self.mark);
        ledger.demand(self.mark.iter().all(|mark| mark.x.len() == size && mark.gradient.len() == size));
    }

    /// ᾱ, for D = I or for the rules' metric. Unless it is known, it is infinite before any step.
    pub fn get(&self, is_euclidean: bool) -> f64 {
        let seen = self
            .steps
            .iter()
            .chain(&self.stretches)
            .map(|seen| if is_euclidean { seen.euclidean } else { seen.scaled });
        let known = if is_euclidean { self.known } else { Flattest::default() };
        seen.reduce(f64::max).unwrap_or(if known.is_overall { 0.0 } else { f64::INFINITY }).max(known.reach)
    }

    /// The largest curvature along a recent step. It is infinite before any.
    pub fn stiffest(&self) -> f64 {
        self.steps.iter().map(|seen| seen.euclidean.recip()).reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// Takes what a failed search saw, if no step has shown anything.
    pub fn suggest(&mut self, euclidean: f64) {
        if self.steps.is_empty() && euclidean > 0.0 {
            self.steps.push_front(Inverse { euclidean, scaled: f64::INFINITY, length: 0.0 });
        }
    }

    /// Once x has stopped, no new steps push out those from afar, where the curvature may have been quite another.
    pub fn forget_far(&mut self, position: &Position) {
        if !position.objective.is_quadratic() {
            let (newest, is_near) =
                (self.steps.pop_front(), |seen: &Inverse| seen.length <= 1e-2 * position.size);
            self.steps.retain(is_near);
            self.stretches.retain(is_near);
            newest.into_iter().for_each(|newest| self.steps.push_front(newest));
        }
    }

    /// Takes note of the last step, whose secant in the rules' `norm` is `scaled`.
    pub fn record(&mut self, position: &Position, scaled: &Secant, norm: Norm) {
        if self.steps.is_empty() || is_informative(&position.secant, position) {
            remember(
                &mut self.steps,
                STEPS,
                inverse(&position.secant, scaled.ss.min(scaled.previous_ss), position),
            );
        } else {
            self.forget_far(position);
        }
        let Position { x, gradient, iteration, .. } = position;
        match &mut self.mark {
            None if *iteration >= STEPS => {
                self.mark = Some(Mark { iteration: *iteration, x: x.clone(), gradient: gradient.clone() })
            }
            Some(mark) if *iteration >= mark.iteration + (mark.iteration / 8).max(STEPS / 2) => {
                let [ss, sy, yy] =
                    sweep::sums([x, &mark.x, gradient, &mark.gradient], |[x, old_x, g, old_g]| {
                        [(x - old_x) * (x - old_x), (x - old_x) * (g - old_g), (g - old_g) * (g - old_g)]
                    });
                let secant = Secant { ss, sy, yy, ..position.secant };
                if is_informative(&secant, position) {
                    remember(
                        &mut self.stretches,
                        STRETCHES,
                        inverse(&secant, norm.distance(x, &mark.x).powi(2), position),
                    );
                }
                mark.iteration = *iteration;
                sweep::copy(&mut mark.x, x);
                sweep::copy(&mut mark.gradient, gradient);
            }
            _ => {}
        }
    }
}

/// A step at the level of rounding shows only the rounding in the gradient.
fn is_informative(secant: &Secant, position: &Position) -> bool {
    secant.ss.sqrt() > 1e-13 * position.size
}

fn inverse(&Secant { ss, sy, yy, .. }: &Secant, scaled_ss: f64, position: &Position) -> Inverse {
    let is_curved = yy.sqrt() > 16.0 * EPSILON * position.gradient_size;
    let euclidean = match ss / sy {
        inverse if is_curved && inverse > 0.0 && inverse.is_finite() => inverse,
        // Where f is linear or bends downwards, only a step much longer than x can tell.
        _ => (ss / yy).sqrt().min(1e3 * position.natural_step()),
    };
    Inverse { euclidean, scaled: euclidean * (scaled_ss / ss), length: ss.sqrt() }
}

fn remember(list: &mut VecDeque<Inverse>, capacity: usize, inverse: Inverse) {
    if inverse.euclidean > 0.0 {
        list.truncate(capacity - 1);
        list.push_front(inverse);
    }
}
