//! Runs the three rules, and holds their answers within the bounds that Algorithm 2 sets.

use super::Options;
use super::defaults::{Choice, Survey};
use super::direction::{self, Plan};
use super::position::Position;
use super::safeguards::Scales;
use super::search::Step;
use crate::ledger::Ledger;
use crate::linalg::sweep;
use crate::parts::evaluator::Block;
use crate::parts::{History, Metric, Norm, Secant, Source};

/// A typical curvature counts as at least this share of ‖∇f‖ / ‖x‖.
const FLATTEST: f64 = 1e-60;
/// The factor by which α grows after a search that failed. Backtracking has tried all shorter steps already.
const LENGTHENING: f64 = 100.0;

pub(super) struct Rules<'a> {
    options: &'a Options,
    pub choice: Choice,
    pub metric: Metric,
    /// The geometric mean of D's eigenvalues.
    typical: f64,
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
        Survey { choice, metric, curvature }: Survey,
        position: &mut Position,
    ) -> Self {
        let unit = options.safeguards.first_step(position, curvature);
        let mut rules = Self {
            options,
            choice,
            metric,
            typical: 1.0,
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

    pub fn exchange(&mut self, blocks: &[Block], ledger: &mut Ledger) {
        ledger.keep("alpha", &mut self.alpha);
        ledger.keep("unit", &mut self.unit);
        ledger.keep("is_unit_measured", &mut self.is_unit_measured);
        ledger.keep("slack", &mut self.slack);
        ledger.keep("states", &mut self.states);
        self.history.exchange(ledger);
        ledger.within("metric", |ledger| self.metric.exchange(ledger));
        if ledger.is_restoring && !ledger.has_misfit {
            self.typical = self.metric.settle(blocks);
        }
    }

    /// The step α and the metric D for this iterate.
    pub fn plan(&self) -> Plan<'_> {
        Plan { alpha: self.alpha, norm: self.metric.norm(), forcing: self.options.forcing() }
    }

    /// Makes α longer, after a step that was too short to lower f beyond its rounding.
    pub fn lengthen(&mut self) {
        self.alpha = (LENGTHENING * self.alpha).min(f64::MAX);
    }

    /// Goes on with other rules, from the next iterate.
    pub fn adopt(&mut self, choice: Choice) {
        if choice.has_newton_steps {
            self.metric.uncouple();
        }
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
        let before = std::mem::replace(&mut self.typical, self.metric.settle(&position.blocks));
        let mut secant = self.measure(position, self.metric.norm());
        match step.map(|step| (step.source, step.scaled_length)) {
            Some((direction::Source::Rules, length)) => secant.previous_ss = length * length,
            Some((direction::Source::Ray, _)) if matches!(self.metric.source, Source::Hessian(_)) => {
                // That secant shows the steep slopes that were left behind. As at the start, the Hessian knows better.
                secant = Secant { ss: 1.0, sy: 1.0, yy: 1.0, previous_ss: 1.0, ..secant };
            }
            _ => {}
        }
        let wanted = self.choice.step.length(&secant, &mut self.states[1]);
        let (measured, natural) = (position.secant.ss / position.secant.sy, position.natural_step());
        if !self.is_unit_measured && position.iteration > 0 && measured.is_normal() && measured > 0.0 {
            (self.unit, self.is_unit_measured) = (measured, true);
        }
        let scales = Scales {
            unit: self.unit,
            natural: if natural.is_normal() { natural } else { self.unit },
            taken: step.map_or(self.unit, |step| step.tau * self.alpha / before),
            typical: self.typical,
        };
        self.alpha = self.options.safeguards.bound_step(wanted, scales);
    }

    fn measure(&self, position: &Position, norm: Norm) -> Secant {
        let Position {
            x,
            previous_x: old_x,
            gradient,
            previous_gradient: old_gradient,
            secant,
            iteration,
            layout,
            ..
        } = position;
        let [ss, yy] = match norm {
            _ if *iteration == 0 => {
                // A metric stands for the curvature, so it brings the units with it.
                let guess = if norm.is_euclidean() { self.unit } else { 1.0 };
                return Secant { iteration: 0, ss: guess, sy: 1.0, yy: guess.recip(), previous_ss: guess };
            }
            Norm::Euclidean => [secant.ss, secant.yy],
            Norm::Diagonal(d) => layout
                .sums([x, old_x, gradient, old_gradient, d], |[x, old_x, g, old_g, d]| {
                    [d * (x - old_x) * (x - old_x), (g - old_g) * (g - old_g) / d]
                }),
            Norm::Coupled(_) => {
                let mut solved = sweep::difference(gradient, old_gradient);
                norm.solve(&mut solved);
                [
                    norm.distance(x, old_x).powi(2),
                    sweep::sums([gradient, old_gradient, &solved], |[g, old_g, v]| [(g - old_g) * v])[0],
                ]
            }
        };
        Secant { iteration: *iteration, ss, yy, previous_ss: ss, ..*secant }
    }
}
