//! All that steers a run once it has a feasible start: the rules, the stop test and the accelerators.

use super::Options;
use super::accelerate::Accelerators;
use super::defaults::Survey;
use super::direction::{Direction, Source};
use super::newton::{Retained, Workspace};
use super::position::Position;
use super::ray;
use super::region::Region;
use super::rules::Rules;
use super::search::Step;
use super::stop::{Situation, Stop, Verdict};
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::Halt;

/// Part of the signature. It changes with the meaning of the saved state, so that the rules then start afresh.
const STATE_LAYOUT: u32 = 2;

pub(super) struct Control<'a> {
    options: &'a Options,
    pub rules: Rules<'a>,
    pub stop: Stop<'a>,
    /// None if a step or a scaling was named.
    accelerators: Option<Accelerators>,
    pub workspace: Workspace<'a>,
    /// The settings that give the state its meaning, as text.
    signature: Vec<u8>,
}

impl<'a> Control<'a> {
    pub fn new(
        options: &'a Options,
        model: &'a Model,
        position: &mut Position,
        region: &Region,
        retained: Retained,
    ) -> Self {
        let mut survey = Survey::new(options, position, region);
        let accelerators = Accelerators::new(options, model, position, &survey);
        if let Some(accelerators) = &accelerators {
            survey.choice = accelerators.choice(options);
        }
        let (stop, rules) = (Stop::new(options, position), Rules::new(options, survey, position));
        let workspace = Workspace::new(model, region.deadline.clone(), retained);
        Self { options, rules, stop, accelerators, workspace, signature: Vec::new() }
    }

    /// A first step that needs no projection, if the default has one.
    pub fn short_cut(&self, position: &mut Position, region: &mut Region) -> Result<Option<Direction>, Halt> {
        let is_first = position.iteration == 0 && self.options.iteration_limit() > 0;
        match &self.accelerators {
            Some(accelerators) if is_first && !accelerators.uses_newton() => {
                ray::towards_origin(position, region)
            }
            _ => Ok(None),
        }
    }

    /// The stop test, at the plain step.
    pub fn judge(
        &mut self,
        position: &mut Position,
        region: &mut Region,
        plain: &Direction,
    ) -> Result<Verdict, Halt> {
        let situation = Situation {
            plain,
            norm: self.rules.metric.norm(),
            may_use_newton: self.accelerators.is_some(),
            uses_newton: self.accelerators.as_ref().is_some_and(Accelerators::uses_newton),
        };
        let verdict = self.stop.test(position, region, &mut self.workspace, situation);
        region.work += self.workspace.take_work();
        verdict
    }

    /// The plain step, or a better one.
    pub fn accelerate(
        &mut self,
        position: &mut Position,
        region: &mut Region,
        plain: Direction,
        verdict: Verdict,
    ) -> Result<Direction, Halt> {
        if !matches!(verdict, Verdict::Continue) {
            self.start_newton(position.iteration);
        }
        let Some(accelerators) = &mut self.accelerators else { return Ok(plain) };
        let direction = match verdict {
            Verdict::Try(point, infeasibility) => {
                position.w = point;
                Direction::towards(position, Source::StopTest, 0.0, infeasibility)
            }
            _ => accelerators.improve(position, &mut self.workspace, plain),
        };
        region.work += self.workspace.take_work();
        direction
    }

    pub fn start_newton(&mut self, iteration: usize) {
        if let Some(accelerators) = &mut self.accelerators
            && accelerators.start_newton(iteration)
        {
            self.rules.adopt(accelerators.choice(self.options));
            self.stop.restart();
        }
    }

    /// Step 3, and all else that follows a step.
    pub fn update(&mut self, position: &mut Position, step: &Step) {
        self.stop.record(position, step);
        if let Some(accelerators) = &mut self.accelerators
            && accelerators.record(position, &mut self.rules.metric, step)
        {
            self.rules.adopt(accelerators.choice(self.options));
            self.stop.restart();
        }
        self.rules.update(position, step);
    }

    /// Prepares another try at the same iterate, after a search that found no step.
    pub fn recover(&mut self, direction: &Direction) {
        self.stop.record_failure();
        match &mut self.accelerators {
            Some(accelerators) if direction.source == Source::Newton => accelerators.record_failure(),
            _ => self.rules.lengthen(),
        }
    }

    /// Saves the state, or restores it. Under other rules than those that were saved, it starts afresh.
    pub fn exchange(&mut self, position: &Position, region: &mut Region, ledger: &mut Ledger) {
        let mut saved = self.signature.clone();
        ledger.keep("settings", &mut saved);
        if saved != self.signature {
            return;
        }
        if let Some(accelerators) = &mut self.accelerators {
            ledger.within("accelerators", |ledger| accelerators.exchange(ledger));
            self.rules.choice = accelerators.choice(self.options);
        }
        ledger.within("rules", |ledger| self.rules.exchange(&position.blocks, ledger));
        ledger.within("stop", |ledger| self.stop.exchange(ledger));
        ledger.within("newton", |ledger| self.workspace.exchange(ledger));
        ledger.within("set", |ledger| region.exchange(ledger));
    }

    /// Notes the first rules, before any take their place.
    pub fn sign(&mut self, region: &Region) {
        let (choice, safeguards) = (&self.rules.choice, self.options.safeguards);
        let rules =
            [choice.line_search.describe(), choice.step.describe(), choice.scaling.describe()].join(" ");
        let is_default = self.accelerators.is_some();
        self.signature =
            format!("{STATE_LAYOUT} {rules} {} {is_default} {safeguards:?}", region.method).into_bytes();
    }
}
