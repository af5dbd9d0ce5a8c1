//! The pictures of a study.

use super::measures::{Measure, Profile, Row};
use super::plan::{Dimension, Plan, Variant};
use crate::plot::{Chart, Join, Scale, Series};

/// Pictures that belong together, one for each measure.
pub(super) struct Gallery {
    pub heading: String,
    pub caption: &'static str,
    /// The name of each file, and what it holds.
    pub pictures: Vec<(String, String)>,
}

pub(super) fn profiles(plan: &Plan, profiles: &[Profile; 4]) -> Gallery {
    let picture = |measure: Measure| {
        let curves = plan.variants.iter().zip(&profiles[measure as usize]);
        let chart = Chart {
            title: measure.title().into(),
            across: ("Ratio to the best variant".into(), Scale::Ratio),
            up: ("Share of instances solved".into(), Scale::Share),
            join: Join::Stairs,
            series: curves
                .map(|(variant, curve)| Series { label: variant.label.clone(), points: curve.clone() })
                .collect(),
        };
        (format!("profile-{}.svg", measure.key().replace('_', "-")), chart.draw().svg())
    };
    Gallery {
        heading: "Performance profiles".into(),
        caption: "The share of instances on which a variant converged at no more than this ratio to the least cost. Higher is better.",
        pictures: Measure::ALL.map(picture).into(),
    }
}

/// The means against each line of `[vary]` that lists only numbers.
pub(super) fn means(plan: &Plan, rows: &[Row]) -> Vec<Gallery> {
    let is_numeric = |(_, dimension): &(usize, &Dimension)| {
        dimension.levels.len() > 1
            && dimension.levels.iter().all(|level| level.number.is_some_and(f64::is_finite))
    };
    let gallery = |(along, Dimension { name, .. }): (usize, &Dimension)| {
        // A parameter and a flag may share a name.
        let is_repeat = plan.dimensions[..along].iter().any(|other| other.name == *name);
        let stem = if is_repeat { format!("{name}-{along}") } else { name.clone() };
        let picture = |measure: Measure| {
            let chart = Chart {
                title: measure.title().into(),
                across: (name.clone(), Scale::Auto),
                up: (format!("Mean over {} instances", plan.instances), Scale::Amount),
                join: Join::Marked,
                series: lines(plan, rows, along, measure),
            };
            (format!("mean-{}-by-{stem}.svg", measure.key()).replace('_', "-"), chart.draw().svg())
        };
        Gallery {
            heading: format!("Means by {name}"),
            caption: "Every run that did not fail counts, converged or not.",
            pictures: Measure::ALL.map(picture).into(),
        }
    };
    plan.dimensions.iter().enumerate().filter(is_numeric).map(gallery).collect()
}

/// One line for each combination of the other dimensions.
fn lines(plan: &Plan, rows: &[Row], along: usize, measure: Measure) -> Vec<Series> {
    let others = |variant: &Variant| {
        let levels = plan.dimensions.iter().zip(&variant.levels).enumerate().filter(|(k, _)| *k != along);
        levels
            .map(|(_, (dimension, &level))| &dimension.levels[level].label[..])
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut all: Vec<Series> = Vec::new();
    for (variant, row) in plan.variants.iter().zip(rows) {
        let (label, number) = (others(variant), plan.dimensions[along].levels[variant.levels[along]].number);
        let point = (number.unwrap_or(f64::NAN), row.means[measure as usize]);
        match all.iter_mut().find(|series| series.label == label) {
            Some(series) => series.points.push(point),
            None => all.push(Series { label, points: vec![point] }),
        }
    }
    all.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    all
}
