//! What the Hessian's diagonal says before the first step: which scaling to use, and how flat f can be.

use std::sync::Arc;

use super::Options;
use super::position::Position;
use super::region::Region;
use crate::parts::Scaling;
use crate::rules::{Identity, Jacobi};

#[derive(Clone)]
pub(super) struct Curvature {
    /// The scaling that was named. Otherwise `jacobi`, if that costs only passes over the point.
    pub scaling: Arc<dyn Scaling>,
    /// Whether D is the Hessian's diagonal.
    pub is_metric_known: bool,
    /// Whether D is the diagonal of a constant Hessian, and so no more than a choice of units.
    pub is_metric_fixed: bool,
    /// The inverse curvature along the flattest coordinate of a quadratic, which steps may never show. Or 0.
    pub longest_reach: f64,
}

impl Curvature {
    pub fn unknown(options: &Options) -> Self {
        let scaling = options.scaling.clone().unwrap_or_else(|| Arc::new(Identity::new()));
        Self { scaling, is_metric_known: false, is_metric_fixed: false, longest_reach: 0.0 }
    }

    pub fn at_start(options: &Options, position: &mut Position, region: &Region) -> Self {
        let (mut found, Position { objective, x, z: diagonal, .. }) = (Self::unknown(options), position);
        let is_quadratic = objective.subtracted().is_none();
        let wants_jacobi = options.scaling.is_none() && region.takes_weights();
        if !(is_quadratic || wants_jacobi) || !objective.hessian_diagonal(x, diagonal) {
            return found;
        }
        if wants_jacobi {
            (found.scaling, found.is_metric_known, found.is_metric_fixed) =
                (Arc::new(Jacobi::new()), true, is_quadratic);
        }
        if is_quadratic {
            found.longest_reach =
                diagonal.iter().filter(|entry| **entry > 0.0).fold(f64::INFINITY, |a, b| b.min(a)).recip();
        }
        found
    }
}
