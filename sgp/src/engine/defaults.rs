//! The rules for a run: those that were named, and for the rest those that suit the problem's structure.

use std::any::Any;
use std::sync::Arc;

use super::Options;
use super::position::Position;
use super::region::Region;
use crate::linalg::ledger::Ledger;
use crate::linalg::sweep;
use crate::model::Model;
use crate::parts::{LineSearch, Metric, Norm, Scaling, Source, StepRule};
use crate::rules::{
    AbbMin, Armijo, Bb1, Constant, Identity, Jacobi, Lagged, Lbfgs, LowRank, Max, SplitGradient,
};

/// `lbfgs` holds about a hundred copies of the variables, so beyond this many entries it must be asked for.
const LARGEST_FOR_SECANTS: usize = 250_000;
/// The most iterations before `lbfgs` takes over.
const LONGEST_WAIT: usize = 1000;
/// The wait, times the entries of data that a gradient reads for each entry of the variables.
const WAIT_IN_READS: usize = 50_000;
/// A wait this short means gradients so dear that a few secants cost next to nothing. They are used from the first step.
const SHORT_WAIT: usize = 16;
/// Their number, and the iterations after which it grows to the usual one.
const FEW_SECANTS: usize = 4;
const FEW_SECANTS_TRIAL: usize = 50;

/// The iterations of `lbfgs` before the Hessian is sketched, and the greatest rank with which it takes over.
const SECANT_TRIAL: usize = 200;
const MOST_RANK: usize = 100;
/// Up to this many entries the whole Hessian is cheap, so after a wait it is sketched without that trial.
const FEW_ENTRIES: usize = 50;

#[derive(Clone)]
pub(super) struct Choice {
    /// The iteration from which these rules apply.
    pub since: usize,
    pub line_search: Arc<dyn LineSearch>,
    pub step: Arc<dyn StepRule>,
    pub scaling: Arc<dyn Scaling>,
}

impl Choice {
    /// The rules for a problem of which nothing is known.
    pub fn plain(options: &Options) -> Self {
        Self::around(options, Arc::new(Identity::new()))
    }

    /// The named rules, with this scaling if none is named, and the others that go best with the scaling.
    fn around(options: &Options, scaling: Arc<dyn Scaling>) -> Self {
        let scaling = options.scaling.clone().unwrap_or(scaling);
        let kind: &dyn Any = scaling.as_ref();
        let (line_search, step): (Arc<dyn LineSearch>, Arc<dyn StepRule>) = if kind.is::<SplitGradient>() {
            (Arc::new(Max::new()), Arc::new(AbbMin::new().memory(2).adapt(1.1)))
        } else if kind.is::<LowRank>() {
            (Arc::new(Armijo::new()), Arc::new(Constant::new()))
        } else if kind.is::<Lbfgs>() {
            (Arc::new(Armijo::new()), Arc::new(Bb1::new()))
        } else {
            (Arc::new(Max::new().memory(10)), Arc::new(Lagged::new()))
        };
        Self {
            since: 0,
            line_search: options.line_search.clone().unwrap_or(line_search),
            step: options.step.clone().unwrap_or(step),
            scaling,
        }
    }
}

/// The rules that take over as a run turns out long.
///
/// `lbfgs` saves most iterations on an ill-conditioned problem, but each costs more. So it waits until the run has
/// spent about as much as it would cost, which is soon where gradients are dear. `low-rank` waits likewise.
pub(super) struct Schedule {
    /// The iteration at which `lbfgs` is due, if it ever is.
    secants: Option<usize>,
    /// The stationarity, as the largest of recent ones. None once it has bought a delay.
    recent: Option<f64>,
    /// How many iterations after `secants` the rules last changed, if they have.
    changed: Option<usize>,
    /// Whether the memory would hold `low-rank`.
    has_room_for_sketch: bool,
}

impl Schedule {
    pub fn new(options: &Options, first: &Choice, model: &Model) -> Self {
        let is_open = options.scaling.is_none() && options.step.is_none();
        let is_split = (first.scaling.as_ref() as &dyn Any).is::<SplitGradient>();
        let wait = (WAIT_IN_READS / (1 + model.data_size() / model.size())).min(LONGEST_WAIT);
        let wait = if wait <= SHORT_WAIT { 1 } else { wait };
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
        let has_waited = self.secants != Some(1);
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
            0 if self.secants == Some(1) => Arc::new(Lbfgs::new().memory(FEW_SECANTS)),
            0 | FEW_SECANTS_TRIAL => Arc::new(Lbfgs::new()),
            _ => Arc::new(LowRank::new().rank(MOST_RANK)),
        };
        Some(Choice { since: self.secants? + self.changed?, ..Choice::around(options, scaling) })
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

/// What is known before the first step.
pub(super) struct Survey {
    pub choice: Choice,
    /// The metric to start from.
    pub metric: Metric,
    /// The inverse curvature along the flattest coordinate of a quadratic, which steps may never show. Or 0.
    pub longest_reach: f64,
    /// The mean curvature of the quadratic terms, if they have any.
    pub curvature: Option<f64>,
}

impl Survey {
    pub fn new(options: &Options, position: &mut Position, region: &Region) -> Self {
        let mut metric = Metric::identity(position.x.len());
        let has_diagonal = metric.set_hessian_diagonal(&mut position.iterate());
        let (longest_reach, curvature) = match metric.norm() {
            Norm::Diagonal(diagonal) if metric.source == Source::ConstantHessian => {
                let positive =
                    || diagonal.iter().filter(|entry| **entry > 0.0).fold(f64::INFINITY, |a, b| b.min(a));
                let least =
                    Some(sweep::extremes(diagonal).0).filter(|least| *least > 0.0).unwrap_or_else(positive);
                let mean = sweep::sums([diagonal], |[entry]| [entry])[0] / diagonal.len() as f64;
                (least.recip(), Some(mean).filter(|mean| mean.is_normal()))
            }
            _ => (0.0, position.objective.typical_curvature()),
        };
        // Some sets take only weights with a pattern. The gradient stands for weights with none.
        metric.takes_weights =
            region.is_direct(if has_diagonal { metric.norm() } else { Norm::Diagonal(&position.gradient) });

        let has_split = position.objective.gradient_split(&position.x, &mut position.z);
        let scaling: Arc<dyn Scaling> =
            if has_split && metric.takes_weights && position.x.iter().all(|x| *x >= 0.0) {
                Arc::new(SplitGradient::new())
            } else if has_diagonal && metric.takes_weights {
                Arc::new(Jacobi::new())
            } else {
                Arc::new(Identity::new())
            };
        if options.scaling.is_some() || has_split || !metric.takes_weights {
            // Fresh memory costs a fault for every page, so the diagonal's goes to the first z.
            metric.trade_diagonal(&mut position.z);
        }
        Self { choice: Choice::around(options, scaling), metric, longest_reach, curvature }
    }
}
