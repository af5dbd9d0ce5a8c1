//! Runs the three rules, and holds their answers within the bounds that Algorithm 2 sets.

use super::Options;
use super::defaults::{Choice, Survey};
use super::direction::{Plan, Precision};
use super::position::Position;
use super::search::Step;
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::parts::evaluator::Block;
use crate::parts::{History, Metric, Norm, Secant, Source};

/// α stays within this factor of the problem's own units. Under the paper's settings, α's unit is 1.
const RANGE: f64 = 1e10;
/// A typical curvature counts as at least this share of ‖∇f‖ / ‖x‖.
const FLATTEST: f64 = 1e-60;

pub(super) struct Rules<'a> {
    options: &'a Options,
    pub choice: Choice,
    blocks: Vec<Block>,
    pub metric: Metric,
    /// The geometric mean of D's eigenvalues.
    typical: f64,
    /// The last step, measured in the metric's diagonal.
    pub secant: Secant,
    alpha: f64,
    /// A typical α for D = I: the first guess, and then the first that was measured.
    unit: f64,
    is_unit_measured: bool,
    history: History,
    /// ν.
    pub slack: f64,
    /// What the line search, the step rule and the scaling remember.
    states: [Vec<f64>; 3],
}

impl<'a> Rules<'a> {
    pub fn new(
        options: &'a Options,
        Survey { choice, metric, curvature, .. }: Survey,
        blocks: Vec<Block>,
        position: &mut Position,
    ) -> Self {
        let unit =
            if options.is_paper { position.gradient_size.recip() } else { first_guess(position, curvature) };
        let mut rules = Self {
            options,
            choice,
            blocks,
            metric,
            typical: 1.0,
            secant: position.secant,
            alpha: unit,
            unit: if unit.is_normal() { unit } else { 1.0 },
            is_unit_measured: false,
            history: History::new(position.value),
            slack: 0.0,
            states: Default::default(),
        };
        rules.choose(position, None);
        rules
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("alpha", &mut self.alpha);
        ledger.keep("unit", &mut self.unit);
        ledger.keep("is_unit_measured", &mut self.is_unit_measured);
        ledger.keep("slack", &mut self.slack);
        ledger.keep("states", &mut self.states);
        self.history.exchange(ledger);
        ledger.within("metric", |ledger| self.metric.exchange(ledger));
        if ledger.is_restoring && !ledger.has_misfit {
            self.typical = self.metric.settle(&self.blocks);
        }
    }

    /// The step α and the metric D for this iterate.
    pub fn plan(&self) -> Plan<'_> {
        let (zeta, gamma) = self.options.forcing();
        Plan { alpha: self.alpha, norm: self.metric.norm(), precision: Precision::Forcing(zeta, gamma) }
    }

    /// Goes on with other rules, from the current metric.
    pub fn adopt(&mut self, choice: Choice) {
        (self.choice, self.states) = (choice, Default::default());
    }

    /// Step 3, and the choices of the next Step 1.
    pub fn update(&mut self, position: &mut Position, step: &Step) {
        self.history.push(position.value, self.slack);
        let wanted = self.choice.line_search.slack(&self.history, &mut self.states[0]);
        self.slack = wanted.max(0.0).min((self.slack - step.change).max(0.0));
        self.choose(position, Some(step));
    }

    /// Updates D, and then α.
    fn choose(&mut self, position: &mut Position, step: Option<&Step>) {
        self.metric.least_middle =
            Some(FLATTEST / position.natural_step()).filter(|least| least.is_normal()).unwrap_or(0.0);
        self.choice.scaling.update(&mut position.iterate(), &mut self.metric, &mut self.states[2]);
        let before = std::mem::replace(&mut self.typical, self.metric.settle(&self.blocks));
        let norm = self.metric.norm();
        self.secant = self.measure(position, norm.diagonal());
        let mut secant = if norm.is_diagonal() { self.secant } else { self.measure(position, norm) };
        secant.previous_ss =
            step.and_then(|step| step.scaled_length).map_or(secant.ss, |length| length * length);
        if norm.is_diagonal() {
            self.secant = secant;
        }
        if step.is_some_and(|step| step.is_contracted) && matches!(self.metric.source, Source::Hessian(_)) {
            // That secant shows the steep slopes that were left behind. As at the start, the Hessian knows better.
            secant = Secant { ss: 1.0, sy: 1.0, yy: 1.0, previous_ss: 1.0, ..secant };
        }
        let wanted = self.choice.step.length(&secant, &mut self.states[1]);
        let is_usable = wanted > 0.0 && wanted.is_finite();
        if self.options.is_paper {
            self.alpha = if is_usable { wanted.clamp(RANGE.recip(), RANGE) } else { RANGE };
            return;
        }
        let (measured, natural) = (position.secant.ss / position.secant.sy, position.natural_step());
        if !self.is_unit_measured && position.iteration > 0 && measured.is_normal() && measured > 0.0 {
            (self.unit, self.is_unit_measured) = (measured, true);
        }
        let natural = if natural.is_normal() { natural } else { self.unit };
        // With no curvature to go by, grow by stages: a huge z would cost the projection its digits.
        let taken = step.map_or(self.unit, |step| step.tau * step.alpha / before);
        let relative =
            if is_usable { wanted / self.typical } else { (10.0 * taken).min(taken.max(1e4 * natural)) };
        let (low, high) = (self.unit.min(natural) / RANGE, self.unit.max(natural) * RANGE);
        self.alpha = self.typical * relative.max(low).min(high);
    }

    fn measure(&self, position: &Position, norm: Norm) -> Secant {
        let Position { x, w, gradient, z, secant, iteration, layout, .. } = position;
        let [ss, yy] = match norm {
            _ if *iteration == 0 => {
                // A metric stands for the curvature, so it brings the units with it.
                let guess = if norm.is_euclidean() { self.unit } else { 1.0 };
                return Secant { iteration: 0, ss: guess, sy: 1.0, yy: guess.recip(), previous_ss: guess };
            }
            Norm::Euclidean => [secant.ss, secant.yy],
            Norm::Diagonal(d) => layout.sums([x, w, gradient, z, d], |[x, old_x, g, old_g, d]| {
                [d * (x - old_x) * (x - old_x), (g - old_g) * (g - old_g) / d]
            }),
            Norm::Coupled(_) => {
                let mut solved = sweep::difference(gradient, z);
                norm.solve(&mut solved);
                [
                    norm.distance(x, w).powi(2),
                    sweep::sums([gradient, z, &solved], |[g, old_g, v]| [(g - old_g) * v])[0],
                ]
            }
        };
        Secant { iteration: *iteration, ss, yy, previous_ss: ss, ..*secant }
    }
}

/// A first α that does not depend on the units of x or f.
fn first_guess(position: &Position, curvature: Option<f64>) -> f64 {
    let natural = position.natural_step();
    // The step at which a parabola with this slope would bring f to zero.
    let by_value = 2.0 * position.value.abs() / position.gradient_size / position.gradient_size;
    // The quadratic terms know their curvature, but far from a solution other terms may be much steeper.
    let by_curvature = curvature.map(|curvature| {
        let longest = natural.max(by_value);
        if longest.is_normal() { longest.min(curvature.recip()) } else { curvature.recip() }
    });
    let mut guesses = by_curvature.into_iter().chain([natural, by_value, position.gradient_size.recip()]);
    guesses.find(|guess| guess.is_normal()).unwrap_or(1.0)
}
