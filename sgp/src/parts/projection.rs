//! What the engine asks of a projection, and what it gets back.

use std::fmt;
use std::str::FromStr;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{Deadline, Derivative, Halt, Norm};
use crate::Error;
use crate::ledger::Ledger;
use crate::names::find_name;

/// How projections are computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The fastest way that the set has.
    #[default]
    Auto,
    /// To working accuracy, by the set's own algorithm.
    Exact,
    /// Dykstra's alternating projections, stopped by Definition 2.
    Dykstra,
    /// Frank-Wolfe steps, stopped by Definition 3.
    FrankWolfe,
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [Self::Auto, Self::Exact, Self::Dykstra, Self::FrankWolfe];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Dykstra => "dykstra",
            Self::FrankWolfe => "frank-wolfe",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(Self::ALL[find_name("projection", name, Self::ALL.map(Self::name).into_iter())?])
    }
}

/// How near the exact projection P(z) the answer w must be. The exact projection meets every demand.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Accuracy<'a> {
    /// ‖w − P(z)‖_D is at most this. Zero asks for working accuracy.
    Within(f64),
    /// Either of the paper's definitions holds, whichever the method can certify.
    #[non_exhaustive]
    Relative {
        /// The feasible point u that both are relative to.
        from: &'a [f64],
        /// Definition 2: ‖w − z‖² ≤ ζ ‖P(z) − z‖² + (1 − ζ) ‖u − z‖².
        zeta: f64,
        /// Definition 3: ⟨D(z − w), y − w⟩ ≤ γ ‖w − u‖² for every y in the set.
        gamma: f64,
    },
}

/// One projection to compute.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The point z, column by column.
    pub point: &'a [f64],
    /// The norm. It is Euclidean unless [`Projection::handles`] says otherwise.
    pub norm: Norm<'a>,
    /// How exact the answer must be.
    pub accuracy: Accuracy<'a>,
    /// The step α behind z. Multipliers are about proportional to it, which helps a warm start.
    pub step: f64,
    /// When to give up.
    pub deadline: &'a Deadline,
    /// Whether it is a proximal step, so that a variable's penalty counts, `step` times.
    pub(crate) is_penalised: bool,
}

impl<'a> Request<'a> {
    /// The Euclidean projection, to working accuracy.
    pub fn exact(point: &'a [f64], deadline: &'a Deadline) -> Self {
        let (norm, accuracy) = (Norm::Euclidean, Accuracy::Within(0.0));
        Self { point, norm, accuracy, step: 1.0, deadline, is_penalised: false }
    }

    /// The projection of another point in the same norm, to working accuracy.
    pub(crate) fn exactly<'b>(&self, point: &'b [f64]) -> Request<'b>
    where
        'a: 'b,
    {
        Request { point, accuracy: Accuracy::Within(0.0), ..*self }
    }

    /// Whether no gap is allowed.
    pub(crate) fn is_exact(&self) -> bool {
        matches!(self.accuracy, Accuracy::Within(0.0) | Accuracy::Relative { zeta: 1.0, .. })
    }

    /// Whether a feasible `w` is good enough, given `gap` ≥ ‖w − z‖²_D − ‖P(z) − z‖²_D.
    ///
    /// This is the certificate of Definition 2. A dual value gives such a gap.
    pub fn accepts_gap(&self, w: &[f64], gap: f64) -> bool {
        self.accepts_gap_after(gap, |from| self.progress(from, w))
    }

    /// The same for a point that has made this [`progress`](Norm::progress) from the given one.
    pub(crate) fn accepts_gap_after(&self, gap: f64, progress: impl FnOnce(&[f64]) -> f64) -> bool {
        // A square that has overflowed or underflowed proves nothing.
        gap.is_normal() && gap <= self.allowed_gap_after(progress)
    }

    /// The largest gap with which `w` is good enough.
    pub(crate) fn allowed_gap(&self, w: &[f64]) -> f64 {
        self.allowed_gap_after(|from| self.progress(from, w))
    }

    /// With a penalty, strong convexity stands in for its values: the exact step gains at least its squared length.
    fn progress(&self, from: &[f64], w: &[f64]) -> f64 {
        match self.accuracy {
            Accuracy::Relative { zeta, .. } if self.is_penalised => {
                zeta * (self.norm.distance(from, w) / (1.0 + (1.0 - zeta).sqrt())).powi(2)
            }
            _ => self.norm.progress(self.point, from, w),
        }
    }

    /// The largest gap for a point that has made this [`progress`](Norm::progress) from the given one.
    pub(crate) fn allowed_gap_after(&self, progress: impl FnOnce(&[f64]) -> f64) -> f64 {
        let allowed = match self.accuracy {
            Accuracy::Within(error) => (error * error).min(f64::MAX),
            Accuracy::Relative { from, zeta, .. } if zeta < 1.0 => (1.0 - zeta) / zeta * progress(from),
            Accuracy::Relative { .. } => 0.0,
        };
        if allowed.is_finite() { allowed.max(0.0) } else { 0.0 }
    }
}

/// What is known about a projection that was computed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Projected {
    /// The effort, in the method's own unit: cycles, eigenpairs, oracle calls or Newton steps.
    pub work: u64,
    /// A bound on ‖w − P(z)‖_D. Zero means working accuracy.
    pub error: f64,
    /// How far outside the set w may be, beyond rounding.
    pub infeasibility: f64,
    /// The size of the numbers that cancelled in w, whose rounding it carries even if it is near the origin. Or 0.
    pub(crate) cancelled: f64,
}

impl Projected {
    /// The projection to working accuracy.
    pub fn exact(work: u64) -> Self {
        Self::within(0.0, work)
    }

    /// A feasible point at most `error` from the projection.
    pub fn within(error: f64, work: u64) -> Self {
        Self { work, error, infeasibility: 0.0, cancelled: 0.0 }
    }
}

/// A matrix of low rank, as `left * rightᵀ`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Factors<'a> {
    /// As many rows as the matrix.
    pub left: &'a DMatrix<f64>,
    /// As many rows as the matrix has columns.
    pub right: &'a DMatrix<f64>,
}

impl<'a> Factors<'a> {
    /// The matrix `left * rightᵀ`.
    pub fn new(left: &'a DMatrix<f64>, right: &'a DMatrix<f64>) -> Self {
        Self { left, right }
    }
}

/// One method of projecting onto one set, with its buffers and its warm start.
pub trait Projection: Send {
    /// Writes a feasible point that meets the request to `out`.
    ///
    /// If the deadline ends it, it should leave a feasible point there if it has one. A run that is stopped
    /// in its first projection reports that.
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt>;

    /// Whether it can project in this norm itself. If not, the engine runs inner iterations around it.
    fn handles(&self, norm: Norm) -> bool {
        norm.is_euclidean()
    }

    /// The last answer as a product of thin matrices, which makes products with it cheap.
    fn factors(&self) -> Option<Factors<'_>> {
        None
    }

    /// The largest violation of a constraint at `point`, if that is cheaper to find than a projection.
    fn violation(&mut self, _point: &[f64]) -> Option<f64> {
        None
    }

    /// The derivative at the point of `request`, which is the last that it projected, with this `answer`.
    ///
    /// Newton steps and the stop test use it. Without it they take differences of projections.
    fn derivative(&mut self, _request: &Request, _answer: &[f64]) -> Option<Derivative> {
        None
    }

    /// Whether it projects each entry on its own, so that the weights of a diagonal norm do not matter.
    #[doc(hidden)]
    fn is_entrywise(&self) -> bool {
        false
    }

    /// Saves or restores the warm start. Without that, a resumed run takes another path to the same solution.
    #[doc(hidden)]
    fn exchange(&mut self, _ledger: &mut Ledger) {}
}

impl Projection for Box<dyn Projection> {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        self.as_mut().project(request, out)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.as_ref().handles(norm)
    }

    fn factors(&self) -> Option<Factors<'_>> {
        self.as_ref().factors()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.as_mut().violation(point)
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        self.as_mut().derivative(request, answer)
    }

    fn is_entrywise(&self) -> bool {
        self.as_ref().is_entrywise()
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        self.as_mut().exchange(ledger);
    }
}

/// Minimises linear functions over one compact set.
pub trait Oracle: Send {
    /// Writes a point of the set with the least inner product with `cost` to `vertex`, which starts as zeros.
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]);
}
