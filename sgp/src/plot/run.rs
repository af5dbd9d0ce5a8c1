//! The picture of one run.

use super::canvas::Canvas;
use super::{Chart, Join, Scale, Series, bars, heat};
use crate::{Output, Progress};

/// Each named result, and then the objective and the stationarity by iteration.
pub(crate) fn run(title: &str, trace: &[Progress], results: &[(String, Output)]) -> String {
    let history = |title: &str, name: &str, scale, value: fn(&Progress) -> f64| {
        let points = trace.iter().map(|row| (row.iteration as f64, value(row))).collect();
        let chart = Chart {
            title: title.into(),
            across: ("Iteration".into(), Scale::Count),
            up: (name.into(), scale),
            join: Join::Line,
            series: vec![Series { label: String::new(), points }],
        };
        chart.draw()
    };
    let mut panels = Vec::new();
    for (name, Output { real, imaginary }) in results {
        let labels = [real.row_labels(), real.column_labels()];
        let parts = match imaginary {
            Some(imaginary) => vec![(", real part", real.dense()), (", imaginary part", imaginary)],
            None => vec![("", real.dense())],
        };
        panels.extend(parts.into_iter().filter(|(_, part)| !part.is_empty()).flat_map(|(which, part)| {
            let title = format!("{name}{which}");
            match part.shape() {
                (_, 1) => bars::draw(&title, part.as_slice(), labels[0]),
                (1, _) => bars::draw(&title, part.as_slice(), labels[1]),
                _ => vec![heat::draw(&title, part, labels)],
            }
        }));
    }
    panels.extend([
        history(title, "Objective", Scale::Auto, |row| row.objective),
        history("Estimated relative distance to a solution", "Stationarity", Scale::Logarithmic, |row| {
            row.stationarity
        }),
    ]);
    Canvas::grid(&panels).svg()
}
