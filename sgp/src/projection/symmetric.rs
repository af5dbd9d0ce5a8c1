//! Keeps a symmetric variable symmetric in a set that does not know about that.

use super::dykstra::Dykstra;
use super::jacobian;
use crate::ledger::Ledger;
use crate::linalg::{sweep, symmetric};
use crate::parts::derivative::Jacobian;
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request};

/// The subspace of symmetric n×n matrices.
struct Subspace(usize);

impl Projection for Subspace {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        sweep::copy(out, request.point);
        symmetric::symmetrise(out, self.0);
        Ok(Projected::exact(1))
    }

    /// The engine keeps the weights of a symmetric variable symmetric.
    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }
}

/// Projects onto the symmetric matrices in a set.
///
/// A projection onto the whole set that happens to be symmetric is the answer. After the first that is
/// not, Dykstra's method alternates between the set and the subspace.
pub(crate) struct KeepSymmetric {
    n: usize,
    both: Dykstra,
    alternating: bool,
}

impl KeepSymmetric {
    pub fn new(inner: Box<dyn Projection>, n: usize) -> Self {
        Self { n, both: Dykstra::new(vec![inner, Box::new(Subspace(n))]), alternating: false }
    }
}

impl Projection for KeepSymmetric {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        if !self.alternating {
            // Only the exact projection, being unique, inherits the symmetry of the set and the point.
            let projected = self.both.first().project(&request.exactly(request.point), out)?;
            if symmetric::asymmetry(out, self.n) <= 1e-13 * sweep::norm(out) {
                symmetric::symmetrise(out, self.n);
                return Ok(projected);
            }
            self.alternating = true;
        }
        self.both.project(request, out)
    }

    fn handles(&self, norm: Norm) -> bool {
        self.both.members_handle(norm)
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        Some(self.both.first().violation(point)?.max(symmetric::asymmetry(point, self.n)))
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        if self.alternating {
            return None;
        }
        Some(match self.both.first().derivative(request, answer)? {
            Derivative(Jacobian::Operator(inner)) => jacobian::symmetrised(inner, self.n),
            flat => flat,
        })
    }

    fn exchange(&mut self, ledger: &mut Ledger) {
        self.both.exchange(ledger);
    }
}
