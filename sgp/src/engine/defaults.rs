//! The rules for a run: those that were named, and for the rest those that suit the problem's structure.

use std::any::Any;
use std::sync::Arc;

use super::Options;
use super::position::Position;
use super::reach::Flattest;
use super::region::Region;
use crate::linalg::sweep;
use crate::parts::evaluator::Block;
use crate::parts::{LineSearch, Metric, Norm, Scaling, Source, StepRule};
use crate::rules::{
    AbbMin, Armijo, Bb1, Constant, Identity, Jacobi, Lagged, Lbfgs, LowRank, Max, SplitGradient,
};

#[derive(Clone)]
pub(super) struct Choice {
    /// The iteration from which these rules apply.
    pub since: usize,
    pub line_search: Arc<dyn LineSearch>,
    pub step: Arc<dyn StepRule>,
    pub scaling: Arc<dyn Scaling>,
}

impl Choice {
    /// The rules for a problem of which nothing is known.
    pub fn plain(options: &Options) -> Self {
        Self::around(options, Arc::new(Identity::new()))
    }

    /// The named rules, with this scaling if none is named, and the others that go best with the scaling.
    pub fn around(options: &Options, scaling: Arc<dyn Scaling>) -> Self {
        let scaling = options.scaling.clone().unwrap_or(scaling);
        let kind: &dyn Any = scaling.as_ref();
        let (line_search, step): (Arc<dyn LineSearch>, Arc<dyn StepRule>) = if kind.is::<SplitGradient>() {
            (Arc::new(Max::new()), Arc::new(AbbMin::new().memory(2).adapt(1.1)))
        } else if kind.is::<LowRank>() {
            (Arc::new(Armijo::new()), Arc::new(Constant::new()))
        } else if kind.is::<Lbfgs>() {
            (Arc::new(Armijo::new()), Arc::new(Bb1::new()))
        } else {
            (Arc::new(Max::new().memory(10)), Arc::new(Lagged::new()))
        };
        Self {
            since: 0,
            line_search: options.line_search.clone().unwrap_or(line_search),
            step: options.step.clone().unwrap_or(step),
            scaling,
        }
    }
}

/// What is known before the first step.
pub(super) struct Survey {
    pub choice: Choice,
    /// The metric to start from.
    pub metric: Metric,
    pub flattest: Flattest,
    /// The mean curvature of the quadratic terms, if they have any.
    pub curvature: Option<f64>,
}

impl Survey {
    pub fn new(options: &Options, position: &mut Position, region: &Region, blocks: &[Block]) -> Self {
        let mut metric = Metric::identity(position.x.len());
        let has_diagonal = metric.set_hessian_diagonal(&mut position.iterate());
        let (flattest, curvature) = match metric.norm() {
            Norm::Diagonal(diagonal) if metric.source == Source::ConstantHessian => {
                let is_separable_and_convex = position.objective.is_separable() && !metric.bends_down;
                let flattest = Flattest::new(diagonal, is_separable_and_convex, &position.gradient, blocks);
                let mean = sweep::sums([diagonal], |[entry]| [entry])[0] / diagonal.len() as f64;
                (flattest, Some(mean).filter(|mean| mean.is_normal()))
            }
            _ => (Flattest::default(), position.objective.typical_curvature()),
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
        Self { choice: Choice::around(options, scaling), metric, flattest, curvature }
    }
}
