//! What the default adds to Algorithm 2: dearer methods, as a run turns out long.
//!
//! A dearer method takes over once the run has spent about what finishing by it would cost. Waiting so costs at most
//! twice what the better choice would have.

use std::sync::Arc;

use super::Options;
use super::defaults::Choice;
use super::direction::{Direction, Source};
use super::newton::{self, Phase, Workspace};
use super::position::Position;
use super::search::Step;
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::{Halt, Scaling};
use crate::rules::{Armijo, Bb2, Lbfgs};

/// The price of `lbfgs`, and the cost of an iteration beside its data, in numbers read for each entry of x.
const QUASI_NEWTON_PRICE: (usize, usize) = (100_000, 100);
/// Where that price is at most this many iterations, its overhead is less than a gradient, so it starts at once.
const NEGLIGIBLE: usize = 32;
/// `lbfgs` holds about a hundred copies of the variables, so beyond this many entries it must be asked for.
const LARGEST_FOR_SECANTS: usize = 250_000;

/// The methods, in the order in which they take over.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Spectral,
    QuasiNewton,
    Newton,
}

pub(super) struct Accelerators {
    /// The rules that suit the problem's structure.
    first: Choice,
    stage: Stage,
    /// The iteration at which it began.
    since: usize,
    /// The steps so far, and those after which each later stage is due.
    steps: usize,
    waits: [usize; 2],
    newton: Phase,
}

impl Accelerators {
    /// None if a step or a scaling was named, since such a run takes exactly those steps.
    pub fn new(options: &Options, model: &Model, position: &Position, first: &Choice) -> Option<Self> {
        if options.scaling.is_some() || options.step.is_some() {
            return None;
        }
        let (n, (price, overhead)) = (model.size(), QUASI_NEWTON_PRICE);
        let fits = n <= LARGEST_FOR_SECANTS && model.admit_copies(Lbfgs::new().copies()).is_ok();
        let quasi_newton = match price / (overhead + model.data_size() / n) {
            _ if !fits || first.scaling.companions().outlasts_secants => usize::MAX,
            ..=NEGLIGIBLE => 1,
            wait => wait,
        };
        // The first steps of a fit decide which minimum it finds, and those of Levenberg and Marquardt are safer.
        let is_small_fit = position.facts.is_fit && n <= newton::SMALL;
        let waits = [quasi_newton, if is_small_fit { 0 } else { newton::price(position) as usize }];
        let stage = if is_small_fit { Stage::Newton } else { Stage::Spectral };
        Some(Self { first: first.clone(), stage, since: 0, steps: 0, waits, newton: Phase::new() })
    }

    /// The rules of the current stage.
    pub fn choice(&self, options: &Options) -> Choice {
        let choice = match self.stage {
            Stage::Spectral => self.first.clone(),
            Stage::QuasiNewton => Choice::around(options, Arc::new(Lbfgs::new())),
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

    /// Takes note of the step to this iteration, and says whether the stage changes.
    pub fn record(&mut self, iteration: usize, step: &Step) -> bool {
        if step.source == Source::Newton {
            self.newton.record(Some(step));
        }
        self.steps += 1;
        match self.waits.map(|wait| self.steps >= wait) {
            [_, true] => self.enter(Stage::Newton, iteration),
            [true, _] => self.enter(Stage::QuasiNewton, iteration),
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
        self.stage = [Stage::Spectral, Stage::QuasiNewton].get(stage).copied().unwrap_or(Stage::Newton);
        ledger.keep("since", &mut self.since);
        ledger.keep("steps", &mut self.steps);
        ledger.keep("newton", &mut self.newton);
    }
}
