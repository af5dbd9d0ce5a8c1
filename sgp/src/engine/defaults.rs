//! The rules for a run: those that were named, and for the rest those that suit the problem's structure.

use std::sync::Arc;

use super::position::Position;
use super::region::Region;
use super::{Options, Settings};
use crate::linalg::sweep;
use crate::parts::{LineSearch, Method, Metric, Norm, Scaling, Source, StepRule};
use crate::rules::{Identity, Jacobi, Lagged, Max, SplitGradient};

#[derive(Clone)]
pub(super) struct Choice {
    /// The iteration from which these rules apply.
    pub since: usize,
    /// Whether Newton steps take the place of theirs, wherever those are better.
    pub has_newton_steps: bool,
    pub line_search: Arc<dyn LineSearch>,
    pub step: Arc<dyn StepRule>,
    pub scaling: Arc<dyn Scaling>,
}

impl Choice {
    /// The rules for a problem of which nothing is known.
    pub fn plain(options: &Options) -> Self {
        Self::around(options, Arc::new(Identity::new()))
    }

    /// The named rules, with this scaling if none is named, and the scaling's companions for the others.
    pub fn around(options: &Options, scaling: Arc<dyn Scaling>) -> Self {
        let scaling = options.scaling.clone().unwrap_or(scaling);
        let companions = scaling.companions();
        Self {
            since: 0,
            has_newton_steps: false,
            line_search: (options.line_search.clone().or(companions.line_search))
                .unwrap_or_else(|| Arc::new(Max::new().memory(10))),
            step: options.step.clone().or(companions.step).unwrap_or_else(|| Arc::new(Lagged::new())),
            scaling,
        }
    }

    /// What the report says of these rules and the other options.
    pub fn settings(&self, options: &Options, projection: Method) -> Settings {
        let (zeta, gamma) = options.forcing();
        let (Options { stop, tolerance, .. }, max_iterations) = (options, options.iteration_limit());
        Settings {
            line_search: self.line_search.describe(),
            step: self.step.describe(),
            scaling: self.scaling.describe(),
            rules_since: self.since,
            newton_steps: self.has_newton_steps,
            projection,
            zeta,
            gamma,
            stop: *stop,
            tolerance: *tolerance,
            max_iterations,
        }
    }
}

/// What is known before the first step.
pub(super) struct Survey {
    pub choice: Choice,
    /// The metric to start from.
    pub metric: Metric,
    /// The mean curvature of the quadratic terms, if they have any.
    pub curvature: Option<f64>,
}

impl Survey {
    pub fn new(options: &Options, position: &mut Position, region: &Region) -> Self {
        let mut metric = Metric::identity(position.x.len());
        metric.is_tied = !region.is_entrywise();
        let has_diagonal = metric.set_hessian_diagonal(&mut position.iterate());
        let curvature = match metric.norm() {
            Norm::Diagonal(diagonal) if metric.source == Source::ConstantHessian => {
                let mean = sweep::sums([diagonal], |[entry]| [entry])[0] / diagonal.len() as f64;
                Some(mean).filter(|mean| mean.is_normal())
            }
            _ => position.objective.typical_curvature(),
        };
        // Some sets take only weights with a pattern. The gradient stands for weights with none.
        metric.takes_weights =
            region.is_direct(if has_diagonal { metric.norm() } else { Norm::Diagonal(&position.gradient) });

        let has_split = position.objective.gradient_split(&position.x, &mut position.z);
        let scaling: Arc<dyn Scaling> =
            if has_split && metric.takes_weights && position.x.iter().all(|x| *x >= 0.0) {
                Arc::new(SplitGradient::new())
            } else if has_diagonal && metric.takes_weights {
                Arc::new(Jacobi::new())
            } else {
                Arc::new(Identity::new())
            };
        if options.scaling.is_some() || has_split || !metric.takes_weights {
            // Fresh memory costs a fault for every page, so the diagonal's goes to the first z.
            metric.trade_diagonal(&mut position.z);
        }
        Self { choice: Choice::around(options, scaling), metric, curvature }
    }
}
