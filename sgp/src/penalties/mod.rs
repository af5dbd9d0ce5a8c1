//! The penalties that the language's atoms stand for, one a file.

pub(crate) mod fused;
mod max;
mod norm1;
mod norm2;
mod norm_inf;
mod nuclear_norm;
mod pos;
mod spectral_norm;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod tv;

use std::sync::Arc;

use sgp_lang::atoms::Convex;

use crate::linalg::sweep;
use crate::parts::derivative::Apply;
use crate::parts::entry::Entry;
use crate::parts::{Derivative, Norm, Penalty, Shape};
use crate::projection::jacobian;

inventory::collect!(Entry<ConvexAtom>);

/// A difference of proximal points moves the point by this share of its size.
const NUDGE: f64 = 1e-7;

/// A penalty, and which atom of the language it is.
#[derive(Clone)]
pub struct ConvexAtom {
    pub(crate) kind: Convex,
    pub(crate) penalty: Arc<dyn Penalty>,
}

/// Hides a penalty's type.
pub fn as_penalty(penalty: impl Penalty) -> ConvexAtom {
    ConvexAtom { kind: Convex::Own(0), penalty: Arc::new(penalty) }
}

impl ConvexAtom {
    /// One of the language's own.
    pub fn built_in(kind: Convex) -> Self {
        let penalty: Arc<dyn Penalty> = match kind {
            Convex::Abs | Convex::Own(_) => Arc::new(norm1::Norm1),
            Convex::Pos => Arc::new(pos::Pos),
            Convex::Norm2 => Arc::new(norm2::Norm2),
            Convex::NormInf => Arc::new(norm_inf::NormInf),
            Convex::Max => Arc::new(max::Max),
            Convex::NuclearNorm => Arc::new(nuclear_norm::NuclearNorm),
            Convex::SpectralNorm => Arc::new(spectral_norm::SpectralNorm),
        };
        Self { kind, penalty }
    }

    pub(crate) fn value(&self, shape: Shape, x: &[f64]) -> f64 {
        self.penalty.value(shape.view(x))
    }

    pub(crate) fn prox(&self, shape: Shape, step: f64, z: &mut [f64]) {
        if step > 0.0 {
            self.penalty.prox(step, shape.view_mut(z));
        }
    }

    /// The product with the proximal map's derivative.
    pub(crate) fn derivative(&self, shape: Shape, step: f64, z: &[f64], answer: &[f64]) -> Apply {
        jacobian::operator(self.jacobian(shape, step, z, answer), Norm::Euclidean)
    }

    /// That derivative, by differences if the penalty offers none.
    fn jacobian(&self, shape: Shape, step: f64, z: &[f64], answer: &[f64]) -> Derivative {
        if step == 0.0 {
            return Derivative::new(|_| {});
        } else if let Some(own) = self.penalty.derivative(step, shape.view(z), shape.view(answer)) {
            return own;
        }
        let (atom, z, answer) = (self.clone(), z.to_vec(), answer.to_vec());
        let nudge = NUDGE * Some(sweep::norm(&z)).filter(|size| *size > 0.0).unwrap_or(step);
        Derivative::new(move |v| {
            let share = nudge / sweep::norm(v);
            if share.is_finite() {
                sweep::update(v, [&z], move |v, [z]| z + share * v);
                atom.prox(shape, step, v);
                sweep::update(v, [&answer], move |moved, [answer]| (moved - answer) / share);
            }
        })
    }
}

impl std::fmt::Debug for ConvexAtom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.penalty.describe())
    }
}
