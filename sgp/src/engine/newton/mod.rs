//! Newton's method on the active face: the steps of the default's last stage, and the full step that the stop test measures.

mod direct;
mod face;
mod full_step;
mod iterative;
mod phase;
mod quadratic;
mod sets;
mod subproblem;
pub(super) mod units;

pub(super) use self::full_step::{Effort, NewtonStep};
use self::iterative::Probed;
pub(super) use self::phase::Phase;
use self::quadratic::{Formed, Quadratic};
use self::sets::Sets;
use super::position::Position;
use crate::ledger::Ledger;
use crate::model::Model;
use crate::parts::hessian::Hessian;
use crate::parts::{Deadline, Halt};

/// With up to this many entries, a Newton step is always factored, and costs too little to count.
pub(super) const SMALL: usize = 100;
/// A run of Newton steps typically forms the Hessian this often, and factors it this often.
const TYPICAL_RUN: (f64, f64) = (4.0, 16.0);
/// Or it takes this many products, where the face is too large for that.
const TYPICAL_PRODUCTS: f64 = 1000.0;

/// What Newton's method keeps from one iterate to the next.
pub(super) struct Workspace<'a> {
    model: &'a Model,
    deadline: Deadline,
    /// They are planned on first use, since many runs need none.
    sets: Option<Sets>,
    formed: Formed,
    probed: Probed,
    flatness: Flatness,
    /// Whether conjugate gradients have once cost more than factoring.
    is_hard: bool,
}

/// The part of a workspace that may serve another run.
#[derive(Default)]
pub(super) struct Retained {
    sets: Option<Sets>,
    formed: Formed,
}

impl Retained {
    pub fn forget_hessian(&mut self) {
        self.formed = Formed::default();
    }
}

impl<'a> Workspace<'a> {
    pub fn new(model: &'a Model, deadline: Deadline, Retained { mut sets, formed }: Retained) -> Self {
        sets.iter_mut().for_each(|sets| sets.deadline = deadline.clone());
        Self {
            model,
            deadline,
            sets,
            formed,
            probed: Probed::default(),
            flatness: Flatness(f64::INFINITY),
            is_hard: false,
        }
    }

    pub fn into_retained(self) -> Retained {
        Retained { sets: self.sets, formed: self.formed }
    }

    /// The effort of its projections since the last call.
    pub fn take_work(&mut self) -> u64 {
        self.sets.as_mut().map_or(0, |sets| std::mem::take(&mut sets.work))
    }

    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("flatness", &mut self.flatness.0);
        ledger.keep("is_hard", &mut self.is_hard);
    }

    /// Runs `work` on the quadratic model at the iterate. A projection that fails there is no reason to end the run.
    fn with_model<T>(
        &mut self,
        position: &mut Position,
        (kind, least_units): (Hessian, &[f64]),
        work: impl FnOnce(&mut Quadratic, Memory) -> Result<Option<T>, Halt>,
    ) -> Result<Option<T>, Halt> {
        let Self { model, deadline, sets, formed, probed, flatness, is_hard } = self;
        let sets = match sets {
            Some(sets) => sets,
            None => match Sets::new(model, deadline.clone()) {
                Ok(new) => sets.insert(new),
                // The memory may hold the run's own projections, but not a second copy.
                Err(_) => return Ok(None),
            },
        };
        match work(
            &mut Quadratic::new(position, (sets, formed), kind, least_units),
            Memory { probed, flatness, is_hard },
        ) {
            Err(Halt::Stalled | Halt::NonFinite | Halt::Empty) => Ok(None),
            outcome => outcome,
        }
    }
}

/// What the solvers of the Newton equation have learnt so far.
struct Memory<'a> {
    probed: &'a mut Probed,
    flatness: &'a mut Flatness,
    is_hard: &'a mut bool,
}

/// The solution Ju of the Newton equation without damping, in units in which W = I.
struct FullStep {
    step: Vec<f64>,
    /// A bound on its error. It is infinite if f slopes along a direction without curvature.
    error: f64,
    /// The least curvature on the face, in units in which the diagonal is about 1.
    least: f64,
    /// The same, but for directions that are known to have none at all.
    least_real: f64,
    /// A direction of negative curvature.
    downhill: Option<Vec<f64>>,
}

/// The least rounding beside which f has shown a slope along a direction without curvature.
struct Flatness(f64);

impl Flatness {
    /// Rounding that has since grown by this factor shows only that x has run off along such a direction.
    const GROWTH: f64 = 1e2;

    /// Whether a slope along such a direction is only rounding.
    fn is_level(&mut self, slope: f64, rounding: f64) -> bool {
        if slope > rounding {
            self.0 = self.0.min(rounding);
        }
        slope <= rounding && rounding <= Self::GROWTH * self.0
    }
}

/// The price of finishing by Newton's method, in gradients.
pub(super) fn price(position: &Position) -> f64 {
    let (n, product) = (position.x.len(), position.facts.product_cost);
    let forms = if position.facts.is_quadratic { 1.0 } else { TYPICAL_RUN.0 };
    let factored =
        direct::cost(n, true).map(|cost| forms * position.objective.block_cost(n) + TYPICAL_RUN.1 * cost);
    factored.map_or(TYPICAL_PRODUCTS, |cost| (cost / product).min(TYPICAL_PRODUCTS))
}
