//! The scaling matrix D.

use super::evaluator::Block;
use super::proximal::Proximal;
use super::{Iterate, Norm};
use crate::ledger::{Kept, Ledger};
use crate::linalg::metric::bfgs::Secants;
use crate::linalg::metric::coupling::Coupling;
use crate::linalg::{sweep, zeros};

/// The paper's μ: eigenvalues stay within this factor of the problem's own unit.
const BOUND: f64 = 1e10;
/// The diagonal of a constant Hessian is only a choice of units, so it need only stay clear of overflow.
const BOUND_ON_UNITS: f64 = 1e100;
/// In a set that ties entries together, no such unit is less than this share of the median. An entry with no curvature
/// of its own meets that of the others, and a lighter one would cost the projection its digits.
pub(crate) const LIGHTEST: f64 = 1e-8;

/// Where the diagonal of a metric comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// A rule wrote it, or it is the identity.
    Rule,
    /// It is the Hessian's, at the iterate of this number.
    Hessian(usize),
    /// It is that of a constant Hessian.
    ConstantHessian,
}

impl Kept for Source {
    fn put(&self, out: &mut Vec<f64>) {
        out.push(match self {
            Self::Rule => -1.0,
            Self::ConstantHessian => -2.0,
            Self::Hessian(iteration) => *iteration as f64,
        });
    }

    fn take(numbers: &mut &[f64]) -> Option<Self> {
        Some(match f64::take(numbers)? {
            -1.0 => Self::Rule,
            -2.0 => Self::ConstantHessian,
            iteration => Self::Hessian(iteration as usize),
        })
    }
}

/// The scaling matrix D of the paper. It starts as the identity, and a [`Scaling`](super::Scaling) updates it.
///
/// It is a diagonal matrix, corrected by the secants that it has learnt. It stands for the curvature of f. The
/// engine keeps it positive definite, with eigenvalues within the paper's bounds.
#[derive(Debug, Clone)]
pub struct Metric {
    size: usize,
    /// Empty for the identity.
    diagonal: Vec<f64>,
    pub(crate) source: Source,
    /// Whether the diagonal was written since it was last brought within bounds.
    is_raw: bool,
    /// The geometric mean of the diagonal, roughly.
    middle: f64,
    /// The least such mean of a Hessian's diagonal. Where f is all but linear, that would underflow.
    pub(crate) least_middle: f64,
    secants: Secants,
    /// It takes the place of the secants.
    proximal: Option<Proximal>,
    /// Whether the deadline kept that from being made.
    pub(crate) is_sketch_cut_short: bool,
    coupling: Coupling,
    pub(crate) takes_weights: bool,
    /// Whether some set ties entries together.
    pub(crate) is_tied: bool,
}

impl Metric {
    pub(crate) fn identity(size: usize) -> Self {
        Self {
            size,
            diagonal: Vec::new(),
            source: Source::Rule,
            is_raw: false,
            middle: 1.0,
            least_middle: 0.0,
            secants: Secants::new(),
            proximal: None,
            is_sketch_cut_short: false,
            coupling: Coupling::default(),
            takes_weights: false,
            is_tied: false,
        }
    }

    /// Makes D the identity, and forgets all secants.
    pub fn set_identity(&mut self) {
        self.diagonal.clear();
        self.secants.clear();
        self.proximal = None;
        (self.source, self.is_raw, self.middle) = (Source::Rule, false, 1.0);
    }

    /// Leaves only the diagonal.
    pub(crate) fn uncouple(&mut self) {
        self.secants.clear();
        self.proximal = None;
    }

    /// Makes D the identity, and hands the memory of a diagonal over to a vector whose entries do not matter.
    pub(crate) fn trade_diagonal(&mut self, vector: &mut Vec<f64>) {
        if !self.diagonal.is_empty() {
            std::mem::swap(&mut self.diagonal, vector);
        }
        self.set_identity();
    }

    /// The diagonal, with one entry for each entry of the point, as it was last left.
    pub fn diagonal_mut(&mut self) -> &mut [f64] {
        (self.source, self.is_raw) = (Source::Rule, true);
        if self.diagonal.capacity() < self.size {
            self.diagonal = zeros(self.size);
            sweep::fill(&mut self.diagonal, 1.0);
        }
        self.diagonal.resize(self.size, 1.0);
        &mut self.diagonal
    }

    /// Sets the diagonal to the size of the Hessian's and returns true. If the objective does not offer that,
    /// the diagonal becomes the identity's.
    pub fn set_hessian_diagonal(&mut self, iterate: &mut Iterate) -> bool {
        let source = match iterate.objective.facts().is_quadratic {
            true => Source::ConstantHessian,
            false => Source::Hessian(iterate.iteration),
        };
        if self.source == source {
            return true;
        }
        if !iterate.hessian_diagonal(self.diagonal_mut()) {
            self.diagonal.clear();
            return false;
        }
        if sweep::sums([&self.diagonal], |[entry]| [entry.min(0.0)])[0] < 0.0 {
            sweep::update(&mut self.diagonal, [], |entry, []| entry.abs());
        }
        self.source = source;
        true
    }

    /// Whether every set projects in a diagonal metric directly. If not, weights cost inner iterations.
    pub fn takes_weights(&self) -> bool {
        self.takes_weights
    }

    /// Learns the secant of the last step, if f curves upwards along it, and keeps the newest `memory`.
    ///
    /// D is then the diagonal, scaled to the curvature along the newest, with a BFGS update for each. Of a
    /// quadratic, the first two secants stay among them: they show the stiffest directions, and never go stale.
    pub fn learn_secant(&mut self, iterate: &Iterate, memory: usize) {
        if let Some(previous) = iterate.previous() {
            let kept = if iterate.objective.facts().is_quadratic { (memory / 4).min(2) } else { 0 };
            self.secants.push(iterate.current, previous, (memory, kept));
        }
    }

    /// Makes D the Hessian's part of up to this rank, plus a multiple of the diagonal, and says whether it did.
    ///
    /// It does not unless f is a convex quadratic.
    pub(crate) fn set_low_rank(&mut self, iterate: &mut Iterate, rank: usize) -> bool {
        self.bound_diagonal();
        self.proximal = Proximal::new(iterate, Norm::weighted(&self.diagonal), rank);
        self.is_sketch_cut_short = self.proximal.is_none() && iterate.deadline.check().is_err();
        self.proximal.is_some()
    }

    /// The same, only if that part is nearly all of the Hessian.
    pub(crate) fn set_whole_low_rank(&mut self, iterate: &mut Iterate, rank: usize) -> bool {
        self.set_low_rank(iterate, rank);
        self.proximal.take_if(|found| !found.hessian.is_nearly_whole());
        self.proximal.is_some()
    }

    /// Adapts that multiple to the last step, and says whether there is one.
    pub(crate) fn learn_level(&mut self, iterate: &Iterate) -> bool {
        self.proximal
            .as_mut()
            .map(|proximal| proximal.learn(iterate, Norm::weighted(&self.diagonal)))
            .is_some()
    }

    pub(crate) fn norm(&self) -> Norm<'_> {
        let is_diagonal = self.secants.is_empty() && self.proximal.is_none();
        if is_diagonal { Norm::weighted(&self.diagonal) } else { Norm::Coupled(&self.coupling) }
    }

    /// Says whether the diagonal had changed.
    fn bound_diagonal(&mut self) -> bool {
        if self.is_raw {
            self.confine(if self.source == Source::ConstantHessian { BOUND_ON_UNITS } else { BOUND });
        }
        self.is_raw
    }

    /// Brings D within its bounds after a scaling has changed it, and returns a typical eigenvalue.
    pub(crate) fn settle(&mut self, blocks: &[Block]) -> f64 {
        if self.bound_diagonal() && !self.diagonal.is_empty() {
            blocks.iter().for_each(|block| block.symmetrise(&mut self.diagonal));
        }
        self.is_raw = false;
        if let Some(Proximal { hessian, level, .. }) = &self.proximal {
            hessian.form(&self.diagonal, *level, &mut self.coupling);
        } else if !self.secants.is_empty() && !self.secants.form(&self.diagonal, BOUND, &mut self.coupling) {
            self.secants.clear();
        }
        self.middle * if self.norm().is_diagonal() { 1.0 } else { self.coupling.level }
    }

    /// A restored metric is then to be settled.
    pub(crate) fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("diagonal", &mut self.diagonal);
        ledger.keep("source", &mut self.source);
        ledger.keep("middle", &mut self.middle);
        ledger.keep("proximal", &mut self.proximal);
        self.secants.exchange(self.size, ledger);
        ledger.demand([0, self.size].contains(&self.diagonal.len()));
        ledger.demand(self.proximal.as_ref().is_none_or(|proximal| proximal.hessian.fits(self.size)));
    }

    /// Brings the diagonal within a factor `bound` of its geometric mean, roughly.
    fn confine(&mut self, bound: f64) {
        // A float's bits grow as its logarithm does. Shifted into a mantissa, they can be summed as floats.
        let level = |entry: f64| f64::from_bits(entry.to_bits() >> 12 | 1.0_f64.to_bits());
        // Entries that are all this near the old mean are within the bound of the new one.
        let near = (2.0 * self.middle / bound.sqrt(), 0.5 * self.middle * bound.sqrt());
        let [levels, count, near_count] = sweep::sums([&self.diagonal], move |[entry]| {
            let (is_usable, is_near) =
                ((entry > 0.0) & (entry < f64::INFINITY), (entry > near.0) & (entry < near.1));
            if is_usable { [level(entry), 1.0, f64::from(is_near)] } else { [0.0; 3] }
        });
        let middle = if count > 0.0 { f64::from_bits((levels / count).to_bits() << 12) } else { 1.0 };
        let least = if matches!(self.source, Source::Hessian(_)) { self.least_middle } else { 0.0 };
        let (is_within, middle) =
            (near_count == self.diagonal.len() as f64 && middle >= least, middle.max(least));
        self.middle = middle;
        let is_units = self.is_tied && self.source == Source::ConstantHessian;
        let lightest = if is_units { LIGHTEST * sweep::median(&self.diagonal) } else { 0.0 };
        if is_within && !(is_units && sweep::extremes(&self.diagonal).0 < lightest) {
            return;
        }
        let (low, high) = ((middle / bound).max(lightest), middle * bound);
        sweep::update(
            &mut self.diagonal,
            [],
            move |entry, []| if entry > 0.0 { entry.max(low).min(high) } else { middle },
        );
    }
}
