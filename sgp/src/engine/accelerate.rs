//! What the default adds to Algorithm 2: dearer methods, as a run turns out long.
//!
//! A dearer method takes over once the run has spent about what finishing by it would cost. Waiting so costs at most
//! twice what the better choice would have.

use std::sync::Arc;

use super::Options;
use super::defaults::{Choice, Survey};
use super::direction::{Direction, Source};
use super::newton::{self, Phase, Workspace};
use super::position::Position;
use super::search::Step;
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::{Halt, Metric, Scaling};
use crate::rules::{Armijo, Bb2, Lbfgs, LowRank};

/// The price of `lbfgs`, and the cost of an iteration beside its data, in numbers read for each entry of x.
const QUASI_NEWTON_PRICE: (usize, usize) = (100_000, 100);
/// Where that price is at most this many iterations, its overhead is less than a gradient, so it starts at once.
const NEGLIGIBLE: usize = 32;
/// The rank with which `low-rank` takes over, if that is the whole Hessian. Each unit of it costs two products.
const RANK: usize = 100;
/// `lbfgs` holds about a hundred copies of the variables, so beyond this many entries it must be asked for.
const LARGEST_FOR_SECANTS: usize = 250_000;
/// The most entries of a fit that starts with Newton steps, within bounds and in any other set, whose faces cost more.
const LARGEST_FIT: (usize, usize) = (100, 30);

/// The methods, in the order in which they take over.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Spectral,
    QuasiNewton,
    /// For a large quadratic of low rank, whose faces Newton steps would find one constraint at a time.
    LowRank,
    Newton,
}

pub(super) struct Accelerators {
    /// The rules that suit the problem's structure.
    first: Choice,
    stage: Stage,
    /// The iteration at which it began.
    since: usize,
    /// The cost of the steps so far, and the prices of the later stages, in gradients.
    spent: f64,
    prices: [f64; 3],
    /// What a coupled metric adds to the cost of a step.
    overhead: f64,
    newton: Phase,
}

impl Accelerators {
    /// None if a step or a scaling was named, since such a run takes exactly those steps.
    pub fn new(options: &Options, model: &Model, position: &Position, survey: &Survey) -> Option<Self> {
        if options.scaling.is_some() || options.step.is_some() {
            return None;
        }
        let (n, first, (price, overhead)) = (model.size(), &survey.choice, QUASI_NEWTON_PRICE);
        let fits = n <= LARGEST_FOR_SECANTS && model.admit_copies(Lbfgs::new().copies()).is_ok();
        let quasi_newton = match price / (overhead + model.data_size() / n) {
            _ if !fits || first.scaling.companions().outlasts_secants => f64::INFINITY,
            ..=NEGLIGIBLE => 1.0,
            wait => wait as f64,
        };
        let may_be_of_low_rank = position.facts.is_quadratic && survey.metric.takes_weights && n > RANK;
        let has_room = || fits && model.admit_copies(LowRank::new().rank(RANK).copies()).is_ok();
        let newton = newton::price(position);
        let low_rank = if may_be_of_low_rank && has_room() {
            newton.min(quasi_newton + 2.0 * RANK as f64)
        } else {
            f64::INFINITY
        };
        // The first steps of a fit decide which minimum it finds, and those of Levenberg and Marquardt are safer.
        let is_small_fit =
            position.facts.is_fit && n <= if survey.metric.is_tied { LARGEST_FIT.1 } else { LARGEST_FIT.0 };
        let overhead = (price / NEGLIGIBLE * n) as f64 / position.facts.product_cost;
        let stage = if is_small_fit { Stage::Newton } else { Stage::Spectral };
        Some(Self {
            first: first.clone(),
            stage,
            since: 0,
            spent: 0.0,
            prices: [quasi_newton, low_rank, newton],
            overhead,
            newton: Phase::new(),
        })
    }

    /// The rules of the current stage.
    pub fn choice(&self, options: &Options) -> Choice {
        let choice = match self.stage {
            Stage::Spectral => self.first.clone(),
            Stage::QuasiNewton => Choice::around(options, Arc::new(Lbfgs::new())),
            Stage::LowRank => Choice::around(options, Arc::new(LowRank::new().rank(RANK))),
            // Newton steps follow flat directions, after which the long spectral step would be far too long.
            Stage::Newton => Choice {
                line_search: options.line_search.clone().unwrap_or(Arc::new(Armijo::new())),
                step: Arc::new(Bb2::new()),
                ..self.first.clone()
            },
        };
        Choice { since: self.since, has_newton_steps: self.uses_newton(), ..choice }
    }

    pub fn uses_newton(&self) -> bool {
        self.stage == Stage::Newton
    }

    /// Moves on to a stage at this iteration, and says whether that is a change.
    fn enter(&mut self, stage: Stage, iteration: usize) -> bool {
        let is_later = stage > self.stage;
        if is_later {
            (self.stage, self.since) = (stage, iteration);
        }
        is_later
    }

    /// Starts the Newton stage ahead of its time, and says whether that is a change.
    pub fn start_newton(&mut self, iteration: usize) -> bool {
        self.enter(Stage::Newton, iteration)
    }

    pub fn improve(
        &mut self,
        position: &mut Position,
        workspace: &mut Workspace,
        plain: Direction,
    ) -> Result<Direction, Halt> {
        match self.stage {
            Stage::Newton => self.newton.improve(position, workspace, plain),
            _ => Ok(plain),
        }
    }

    /// Takes note of a step, and says whether the stage changes. It may prepare the metric for that.
    pub fn record(&mut self, position: &mut Position, metric: &mut Metric, step: &Step) -> bool {
        if step.source == Source::Newton {
            self.newton.record(Some(step));
        }
        self.spent += if self.stage == Stage::Spectral { 1.0 } else { 1.0 + self.overhead };
        let [quasi_newton, low_rank, newton] = self.prices.map(|price| self.spent >= price);
        if low_rank && !self.uses_newton() {
            self.prices[1] = f64::INFINITY;
            if metric.set_whole_low_rank(&mut position.iterate(), RANK) {
                self.prices[2] += self.spent;
                return self.enter(Stage::LowRank, position.iteration);
            }
        }
        match (newton, quasi_newton) {
            (true, _) => self.enter(Stage::Newton, position.iteration),
            (_, true) => self.enter(Stage::QuasiNewton, position.iteration),
            _ => false,
        }
    }

    /// Takes note of a Newton step along which the search failed.
    pub fn record_failure(&mut self) {
        self.newton.record(None);
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        let mut stage = self.stage as usize;
        ledger.keep("stage", &mut stage);
        self.stage = [Stage::Spectral, Stage::QuasiNewton, Stage::LowRank]
            .get(stage)
            .copied()
            .unwrap_or(Stage::Newton);
        ledger.keep("since", &mut self.since);
        ledger.keep("spent", &mut self.spent);
        ledger.keep("prices", &mut self.prices);
        ledger.keep("newton", &mut self.newton);
    }
}
