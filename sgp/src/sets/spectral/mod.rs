//! Projections that change only the eigenvalues or the singular values of a matrix.

mod anchor;
mod answer;
mod derivative;
mod eigenvalues;
mod leading;
mod range;
mod rank_p;
mod singular;

use std::sync::Arc;

pub(super) use derivative::by_eigenvalues;
pub(super) use eigenvalues::{Eigenvalues, Pairs};
pub(super) use range::Spectrum;
pub(crate) use singular::{Limit, SingularValues};

use self::range::Cheapest;
use self::rank_p::RankP;
use crate::Projector;
use crate::parts::{Method, Oracle, Projection, Shape};

impl Projector for Spectrum {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        let (low, high) = self.trace;
        if self.lower == 0.0 && low == high && (0.0..=self.upper).contains(&high) {
            return (method != Method::Dykstra).then(|| Box::new(RankP::new(high, shape, method)) as _);
        }
        matches!(method, Method::Auto | Method::Exact)
            .then(|| Box::new(Eigenvalues::new(*self, shape, method)) as _)
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        let is_compact = self.lower.is_finite() && self.upper.min(self.trace.1).is_finite();
        (is_compact && !self.is_empty(shape.rows)).then(|| Box::new(Cheapest(*self, shape.rows)) as _)
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}
