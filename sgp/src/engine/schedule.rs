//! When the default rules give way to dearer ones.

use std::any::Any;
use std::sync::Arc;

use super::Options;
use super::defaults::Choice;
use super::position::Position;
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::{Metric, Scaling};
use crate::rules::{Lbfgs, LowRank, SplitGradient};

/// `lbfgs` holds about a hundred copies of the variables, so beyond this many entries it must be asked for.
const LARGEST_FOR_SECANTS: usize = 250_000;
/// The most iterations before `lbfgs` takes over.
const LONGEST_WAIT: usize = 1000;
/// The wait, times the entries of data that a gradient reads for each entry of the variables.
const WAIT_IN_READS: usize = 50_000;
/// A wait this short means gradients so dear that a few secants cost next to nothing. They are used from the first step.
const SHORT_WAIT: usize = 16;
/// The wait that stands for that.
const AT_ONCE: usize = 1;
/// The number of those secants, and the iterations after which it grows to the usual one.
const FEW_SECANTS: usize = 4;
const FEW_SECANTS_TRIAL: usize = 50;

/// The iterations of `lbfgs` before the Hessian is sketched, and the greatest rank with which it takes over.
const SECANT_TRIAL: usize = 200;
const MOST_RANK: usize = 100;
/// Up to this many entries the whole Hessian is cheap, so after a wait it is sketched without that trial.
const FEW_ENTRIES: usize = 50;

/// The rules that take over as a run turns out long.
///
/// `lbfgs` saves most iterations on an ill-conditioned problem, but each costs more. So it waits until the run has
/// spent about as much as it would cost, which is soon where gradients are dear. `low-rank` waits likewise.
pub(super) struct Schedule {
    /// The iteration at which `lbfgs` is due, if it ever is.
    secants: Option<usize>,
    /// The stationarity, as the largest of recent ones. None once it has bought a delay.
    recent: Option<f64>,
    /// How many iterations after `secants` the rules last changed, if they have. That tells which rules they are.
    changed: Option<usize>,
    /// Whether the memory would hold `low-rank`.
    has_room_for_sketch: bool,
}

impl Schedule {
    pub fn new(options: &Options, first: &Choice, model: &Model) -> Self {
        let is_open = options.scaling.is_none() && options.step.is_none();
        let is_split = (first.scaling.as_ref() as &dyn Any).is::<SplitGradient>();
        let wait = (WAIT_IN_READS / (1 + model.data_size() / model.size())).min(LONGEST_WAIT);
        let wait = if wait <= SHORT_WAIT { AT_ONCE } else { wait };
        let fits = |copies: usize| model.size() <= LARGEST_FOR_SECANTS && model.admit_copies(copies).is_ok();
        let secants = (is_open && !is_split && fits(Lbfgs::new().copies())).then_some(wait);
        Self {
            secants,
            has_room_for_sketch: secants.is_some() && fits(LowRank::new().rank(MOST_RANK).copies()),
            recent: Some(0.0),
            changed: None,
        }
    }

    /// The rules that take over at this iterate, if any do. It may prepare the metric for them.
    pub fn due(
        &mut self,
        options: &Options,
        position: &mut Position,
        metric: &mut Metric,
        stationarity: f64,
    ) -> Option<Choice> {
        self.recent = self.recent.map(|recent| (0.5 * recent).max(stationarity.min(1.0)));
        // A run that is well on its way ends sooner without a change.
        if self.secants == Some(position.iteration) && self.recent.take().is_some_and(|recent| recent < 0.03)
        {
            self.secants = Some(3 * position.iteration);
        }
        let delay = position.iteration.checked_sub(self.secants?)?;
        let is_of_low_rank = |metric: &mut Metric, position: &mut Position| {
            metric.takes_weights && metric.set_low_rank(&mut position.iterate(), MOST_RANK, true)
        };
        let has_waited = self.has_waited();
        let trial = if has_waited && position.x.len() <= FEW_ENTRIES { 1 } else { SECANT_TRIAL };
        let is_due = match delay {
            0 => true,
            FEW_SECANTS_TRIAL => !has_waited,
            _ => delay == trial && self.has_room_for_sketch && is_of_low_rank(metric, position),
        };
        is_due.then(|| {
            self.changed = Some(delay);
            self.current(options)
        })?
    }

    /// The rules that last took over, if any have.
    pub fn current(&self, options: &Options) -> Option<Choice> {
        let scaling: Arc<dyn Scaling> = match self.changed? {
            0 if !self.has_waited() => Arc::new(Lbfgs::new().memory(FEW_SECANTS)),
            0 | FEW_SECANTS_TRIAL => Arc::new(Lbfgs::new()),
            _ => Arc::new(LowRank::new().rank(MOST_RANK)),
        };
        Some(Choice { since: self.secants? + self.changed?, ..Choice::around(options, scaling) })
    }

    fn has_waited(&self) -> bool {
        self.secants != Some(AT_ONCE)
    }

    /// Counts the wait from a later iteration.
    pub fn start_at(&mut self, iteration: usize) {
        self.secants = self.secants.map(|wait| wait + iteration);
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("secants", &mut self.secants);
        ledger.keep("recent", &mut self.recent);
        ledger.keep("changed", &mut self.changed);
    }
}
