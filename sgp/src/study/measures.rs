//! The paper's four measures of cost, their means, and their performance profiles.

use std::collections::BTreeMap;

use super::plan::Plan;
use super::record::Record;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Iterations,
    Evaluations,
    ProjectionWork,
    Seconds,
}

impl Measure {
    pub const ALL: [Self; 4] = [Self::Iterations, Self::Evaluations, Self::ProjectionWork, Self::Seconds];

    /// Its name in tables.
    pub fn key(self) -> &'static str {
        ["iterations", "evaluations", "projection_work", "seconds"][self as usize]
    }

    pub(super) fn title(self) -> &'static str {
        ["Iterations", "Function evaluations", "Projection work", "Seconds"][self as usize]
    }

    fn of(self, record: &Record) -> Option<f64> {
        Some(match self {
            Self::Iterations => record.iterations? as f64,
            Self::Evaluations => record.evaluations?.objective as f64,
            Self::ProjectionWork => record.projection_work? as f64,
            Self::Seconds => record.seconds?.solve,
        })
    }

    /// What a profile counts. A cost of nothing counts as one unit, so that every ratio is finite.
    fn cost(self, record: &Record) -> Option<f64> {
        let unit = if self == Self::Seconds { 1e-9 } else { 1.0 };
        self.of(record).filter(|_| record.is_converged()).map(|cost| cost.max(unit))
    }
}

/// What the runs of one variant come to.
pub(crate) struct Row<'a> {
    pub variant: &'a str,
    pub runs: usize,
    pub converged: usize,
    /// Those that ended in an error, and so have no figures.
    pub failed: usize,
    /// The mean of each measure over the runs that have it, converged or not. NaN if none has.
    pub means: [f64; 4],
    pub objective: f64,
}

impl Row<'_> {
    /// How many runs converged, in words.
    pub fn tally(&self) -> String {
        let failed = if self.failed > 0 { format!(" ({} failed)", self.failed) } else { String::new() };
        format!("{} of {}{failed}", self.converged, self.runs)
    }
}

pub(crate) fn summary<'a>(plan: &'a Plan, records: &BTreeMap<usize, Record>) -> Vec<Row<'a>> {
    let count = plan.variants.len();
    let row = |k: usize| {
        let own: Vec<&Record> = (k..plan.runs()).step_by(count).filter_map(|run| records.get(&run)).collect();
        let mean = |value: &dyn Fn(&Record) -> Option<f64>| {
            let values: Vec<f64> = own.iter().filter_map(|record| value(record)).collect();
            values.iter().sum::<f64>() / values.len() as f64
        };
        Row {
            variant: &plan.variants[k].label,
            runs: own.len(),
            converged: own.iter().filter(|record| record.is_converged()).count(),
            failed: own.iter().filter(|record| record.error.is_some()).count(),
            means: Measure::ALL.map(|measure| mean(&|record| measure.of(record))),
            objective: mean(&|record| record.objective),
        }
    };
    (0..count).map(row).collect()
}

/// For each variant, a ratio and the share of instances that it solved within that ratio of the least cost.
pub(super) type Profile = Vec<Vec<(f64, f64)>>;

/// The performance profile of Dolan and Moré. Each curve has a point at 1, and one at each step.
pub(super) fn profile(plan: &Plan, records: &BTreeMap<usize, Record>, measure: Measure) -> Profile {
    let count = plan.variants.len();
    let mut ratios = vec![Vec::new(); count];
    for first in (0..plan.runs()).step_by(count) {
        let costs: Vec<Option<f64>> =
            (first..first + count).map(|run| measure.cost(records.get(&run)?)).collect();
        let least = costs.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        ratios.iter_mut().zip(costs).for_each(|(ratios, cost)| ratios.extend(cost.map(|cost| cost / least)));
    }
    let curve = |mut ratios: Vec<f64>| {
        ratios.sort_by(f64::total_cmp);
        let mut steps = [&[1.0], &ratios[..]].concat();
        steps.dedup();
        let share = |step: f64| ratios.partition_point(|ratio| *ratio <= step) as f64 / plan.instances as f64;
        steps.into_iter().map(|step| (step, share(step))).collect()
    };
    ratios.into_iter().map(curve).collect()
}
