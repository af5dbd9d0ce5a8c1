//! The feasible set: the product of the variables' sets.

use crate::Error;
use crate::ledger::Ledger;
use crate::linalg::{sweep, zeros};
use crate::parts::evaluator::{At, Block, Structure};
use crate::parts::{Deadline, Factors, Halt, Method, Norm, Projected, Projection, Request, Set};
use crate::projection::product::{Factor, Product};
use crate::projection::scaled::Scaled;
use crate::projection::violation;
use crate::sets::plan::plan;

pub(crate) struct Region {
    projection: Scaled<Product>,
    pub method: Method,
    pub deadline: Deadline,
    /// The effort so far.
    pub work: u64,
    /// Whether it holds the origin, once that has been asked.
    has_origin: Option<bool>,
    /// Whether the last projection was an aside, so that the projections no longer know the trial point.
    is_aside: bool,
}

impl Region {
    pub fn new<'a>(
        sets: impl IntoIterator<Item = (Block, &'a Set)>,
        methods: &[Method],
        deadline: Deadline,
    ) -> Result<Self, Error> {
        let (mut product, mut method) = (Product { blocks: Vec::new(), factors: Vec::new() }, None);
        for (block, set) in sets {
            let is_free = set.members().is_empty();
            let (projection, chosen) =
                plan(set, block.shape, if is_free { &[Method::Auto] } else { methods })?;
            product.blocks.push(block);
            product.factors.push(Scaled::new(projection));
            method = method.or((!is_free).then_some(chosen));
        }
        Ok(Self {
            projection: Scaled::new(product),
            method: method.unwrap_or_default(),
            deadline,
            work: 0,
            has_origin: None,
            is_aside: false,
        })
    }

    /// The same projections with their warm starts, for a new run.
    pub fn renewed(self, deadline: Deadline) -> Self {
        Self { deadline, work: 0, is_aside: false, ..self }
    }

    pub fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        let projected = self.projection.project(request, w)?;
        (self.work, self.is_aside) = (self.work + projected.work, false);
        if !request.norm.is_diagonal() {
            // Products with a coupled metric round an entry and its mirror image differently.
            self.projection.inner.blocks.iter().for_each(|block| block.symmetrise(w));
        }
        Ok(projected)
    }

    /// Whether every set projects in this norm without inner iterations.
    pub fn is_direct(&self, norm: Norm) -> bool {
        self.projection.inner.is_direct(norm)
    }

    /// Whether every set projects each entry on its own.
    pub fn is_entrywise(&self) -> bool {
        self.projection.inner.factors.iter().all(|factor| factor.inner.is_entrywise())
    }

    /// The exact projection of any point.
    pub fn nearest(&mut self, point: &[f64]) -> Result<(Vec<f64>, Projected), Halt> {
        let (mut nearest, deadline) = (zeros(point.len()), self.deadline.clone());
        let projected = self.project(&Request::exact(point, &deadline), &mut nearest)?;
        self.is_aside = true;
        Ok((nearest, projected))
    }

    /// The number of entries in a point.
    pub fn size(&self) -> usize {
        self.projection.inner.blocks.last().map_or(0, |last| last.range().end)
    }

    pub fn holds_origin(&mut self) -> bool {
        let holds = self.has_origin.unwrap_or_else(|| {
            let origin = zeros(self.size());
            let violation = self.plain_violation(&origin);
            violation == 0.0
                || violation.is_nan()
                    && self.nearest(&origin).is_ok_and(|(nearest, _)| sweep::norm(&nearest) == 0.0)
        });
        *self.has_origin.insert(holds)
    }

    /// The last answer of [`project`](Self::project), with what the projections know of its structure.
    pub fn structured<'a>(&'a self, w: &'a [f64]) -> At<'a> {
        if self.is_aside { At::plain(w) } else { At { entries: w, structure: Some(self) } }
    }

    fn each(&mut self) -> impl Iterator<Item = (&Block, &mut Factor)> {
        let Product { blocks, factors } = &mut self.projection.inner;
        blocks.iter().zip(factors)
    }

    /// Saves or restores the warm starts.
    pub fn exchange(&mut self, ledger: &mut Ledger) {
        for (block, factor) in self.each() {
            ledger.within(&block.index.to_string(), |ledger| factor.inner.exchange(ledger));
        }
    }

    /// Projects a start, unless it is plainly feasible already. Returns how far outside it may still be, and the
    /// limit that cut the projection short, if that left a feasible point.
    pub fn admit(&mut self, x: &mut Vec<f64>) -> Result<(f64, Option<Halt>), Halt> {
        if let Some(violation) = self.known_violation(x) {
            return Ok((violation, None));
        }
        let (mut nearest, deadline) = (zeros(x.len()), self.deadline.clone());
        let admitted = match self.project(&Request::exact(x, &deadline), &mut nearest) {
            Ok(projected) => (projected.infeasibility, None),
            Err(halt @ (Halt::OutOfTime | Halt::Interrupted)) => {
                (self.known_violation(&nearest).ok_or(halt)?, Some(halt))
            }
            Err(halt) => return Err(halt),
        };
        *x = nearest;
        Ok(admitted)
    }

    /// The violation at a point that is plainly feasible, to rounding.
    fn known_violation(&mut self, x: &[f64]) -> Option<f64> {
        let known = |(block, factor): (&Block, &mut Factor)| {
            let part = &x[block.range()];
            factor.violation(part).filter(|outside| *outside == 0.0 || *outside <= 1e-14 * sweep::norm(part))
        };
        self.each().map(known).collect::<Option<Vec<f64>>>().map(sweep::max_abs)
    }

    /// The largest violation of a constraint, or NaN if it cannot be found in time.
    pub fn violation(&mut self, x: &[f64]) -> f64 {
        let deadline = self.deadline.with_grace();
        let each = |(block, factor): (&Block, &mut Factor)| {
            violation(factor, &x[block.range()], &deadline).unwrap_or(f64::NAN)
        };
        sweep::max_abs(self.each().map(each))
    }

    /// The largest violation of a constraint, or NaN if only a projection could find it.
    pub fn plain_violation(&mut self, x: &[f64]) -> f64 {
        sweep::max_abs(
            self.each().map(|(block, factor)| factor.violation(&x[block.range()]).unwrap_or(f64::NAN)),
        )
    }
}

/// Whether a projection `w` is so far outside the set that its method must have failed unnoticed.
///
/// It may carry the rounding of numbers of size `scale`, even if it is near the origin.
pub(super) fn is_astray(violation: f64, w: &[f64], scale: f64) -> bool {
    violation > 1e-6 * sweep::norm(w) + 1e-10 * scale
}

impl Structure for Region {
    fn factors(&self, variable: usize) -> Option<Factors<'_>> {
        self.projection.inner.factors[variable].factors()
    }
}
