//! All that steers a run once it has a feasible start.

use super::Options;
use super::defaults::Survey;
use super::position::Position;
use super::region::Region;
use super::rules::Rules;
use super::schedule::Schedule;
use super::search::Step;
use super::stop::Stop;
use crate::ledger::Ledger;
use crate::model::Model;

pub(super) struct Control<'a> {
    options: &'a Options,
    pub rules: Rules<'a>,
    pub stop: Stop<'a>,
    schedule: Schedule,
    /// The settings that give the state its meaning, as text.
    signature: Vec<u8>,
}

impl<'a> Control<'a> {
    pub fn new(options: &'a Options, model: &Model, position: &mut Position, region: &Region) -> Self {
        let survey = Survey::new(options, position, region, &model.blocks());
        let schedule = Schedule::new(options, &survey.choice, model);
        let stop = Stop::new(options, &survey, model.blocks(), position);
        let rules = Rules::new(options, survey, model.blocks(), position);
        Self { options, rules, stop, schedule, signature: Vec::new() }
    }

    /// Step 3, and all else that follows a step.
    pub fn update(&mut self, position: &mut Position, step: &Step) {
        let Self { options, rules, stop, schedule, .. } = self;
        if let Some(choice) = schedule.due(options, position, &mut rules.metric, stop.stationarity) {
            rules.adopt(choice);
        }
        rules.update(position, step);
        stop.record(position, rules, step);
    }

    /// Saves the state, or restores it. Under other rules than those that were saved, it starts afresh.
    pub fn exchange(&mut self, position: &Position, region: &mut Region, ledger: &mut Ledger) {
        let mut saved = self.signature.clone();
        ledger.keep("settings", &mut saved);
        if saved != self.signature {
            return self.schedule.start_at(position.iteration);
        }
        ledger.within("schedule", |ledger| self.schedule.exchange(ledger));
        if let Some(choice) = self.schedule.current(self.options) {
            self.rules.choice = choice;
        }
        ledger.within("rules", |ledger| self.rules.exchange(ledger));
        ledger.within("stop", |ledger| self.stop.exchange(position.x.len(), ledger));
        ledger.within("set", |ledger| region.exchange(ledger));
    }

    /// Notes the first rules, before any take their place.
    pub fn sign(&mut self, region: &Region) {
        let (choice, Options { scaling, step, is_paper, .. }) = (&self.rules.choice, self.options);
        let rules = [choice.line_search.describe(), choice.step.describe(), choice.scaling.describe()];
        let is_named = scaling.is_some() || step.is_some();
        self.signature = format!("{} {} {is_named} {is_paper}", rules.join(" "), region.method).into_bytes();
    }
}
