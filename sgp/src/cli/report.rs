//! How `sgp run` tells of its ending, as JSON, as text or as a picture.

use serde::Serialize;
use serde_json::{Value, json};

use super::print;
use crate::io::{number, typed};
use crate::model::summary::IntoOutput;
use crate::{Array, Constraint, Model, Output, Progress, Report, Settings, Status, Summary, plot};

pub(super) struct Ending<'a> {
    pub model: &'a Model,
    pub report: &'a Report<Vec<Array>>,
    pub summary: Summary,
}

#[derive(Serialize)]
struct Named<'a> {
    problem: &'a str,
    #[serde(flatten)]
    report: Report<()>,
}

/// All that is needed to repeat a run.
#[derive(Serialize)]
struct AllSettings<'a> {
    parameters: Value,
    sets: Value,
    #[serde(flatten)]
    solver: &'a Settings,
    #[serde(flatten)]
    more: Value,
}

impl Ending<'_> {
    /// The output of this name, or else the variable.
    pub fn result(&self, name: &str) -> Option<Output> {
        let variable = || self.model.variables.iter().position(|variable| variable.name == name);
        self.summary
            .output(name)
            .cloned()
            .or_else(|| Some((&self.report.solution[variable()?]).into_output()))
    }

    /// The figures, unless the run never had a point that they could describe.
    pub fn figures(&self) -> &[(&'static str, f64)] {
        if self.report.objective.is_finite() && self.report.status != Status::Infeasible {
            &self.summary.figures
        } else {
            &[]
        }
    }

    /// The [`Report`] as serde writes it, with what only the command line knows.
    pub fn as_json(
        &self,
        load_seconds: f64,
        more_settings: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Value {
        let Self { model, report, .. } = *self;
        let figure = |&(name, value): &(&str, f64)| {
            let is_whole = value.fract() == 0.0 && value.abs() < 1e15;
            (name.to_owned(), if is_whole { Value::from(value as i64) } else { value.into() })
        };
        let settings = AllSettings {
            parameters: model.params.iter().map(|(name, value)| (*name, typed(value))).collect(),
            sets: model.variables.iter().map(|variable| (variable.name, variable.set.to_string())).collect(),
            solver: &report.settings,
            more: more_settings.into_iter().collect(),
        };
        let mut all = json!(Named { problem: model.name, report: report.clone().map(drop) });
        if let Value::Object(keys) = &mut all {
            // The solution goes to files, and the settings come last, after the figures.
            keys.retain(|key, _| key != "solution" && key != "settings");
        }
        all["seconds"] = json!({"load": load_seconds, "solve": report.seconds});
        all["figures"] = self.figures().iter().map(figure).collect();
        all["settings"] = json!(settings);
        all
    }

    /// The variables, then the data that has the first one's shape and so can be set beside it, then the outputs.
    pub fn as_picture(&self, trace: &[Progress]) -> String {
        let (model, shape) = (self.model, self.report.solution[0].shape());
        let is_variable = |name: &str| model.variables.iter().any(|variable| variable.name == name);
        let variables =
            model.variables.iter().filter_map(|own| Some((own.name.to_owned(), self.result(own.name)?)));
        let alike =
            model.data.iter().filter(|(_, array)| array.shape() == shape && array.uniform().is_none());
        let given = alike.map(|(name, array)| (format!("{name}, as given"), array.into_output()));
        let outputs = self.summary.outputs.iter().filter(|(name, _)| !is_variable(name));
        let mut results: Vec<_> = variables
            .chain(given)
            .chain(outputs.map(|(name, output)| (name.replace('_', " "), output.clone())))
            .collect();
        // A lone bar says less than the report's number does.
        if results.iter().any(|(_, result)| result.real.shape() != (1, 1)) {
            results.retain(|(_, result)| result.real.shape() != (1, 1));
        }
        plot::run(&format!("{}: {}", model.name, self.report.status), trace, &results)
    }

    pub fn as_text(&self, is_written: bool) -> String {
        let Self {
            model,
            report: report @ Report { status, iterations, evaluations, projection_work, .. },
            ..
        } = self;
        let effort = format!(
            "{iterations} ({} evaluations, projection work {projection_work})",
            evaluations.objective
        );
        let mut rows = vec![
            ["objective".into(), number(report.objective, 12)],
            ["stationarity".into(), number(report.stationarity, 2)],
        ];
        rows.extend(report.gap.map(|gap| ["gap".into(), number(gap, 2)]));
        rows.push(["infeasibility".into(), number(report.infeasibility, 2)]);
        rows.push(["iterations".into(), effort]);
        rows.extend(self.figures().iter().map(|(name, value)| [name.replace('_', " "), number(*value, 7)]));
        for (k, name) in model.variables.iter().map(|variable| variable.name).enumerate() {
            let Some(Output { real, imaginary }) = self.result(name) else { continue };
            let (shape, flag) = (
                format!("{}×{}", real.shape().0, real.shape().1),
                if k == 0 { String::new() } else { format!("{name}=") },
            );
            let instead = if is_written { shape } else { format!("{shape}; --out {flag}FILE writes it") };
            rows.push([
                name.into(),
                print::entries(&real).filter(|_| imaginary.is_none()).unwrap_or(instead),
            ]);
        }
        for (name, Constraint { violation, duals, .. }) in &report.constraints {
            let dual = duals.as_ref().map(|duals| match print::entries(duals) {
                Some(entries) => format!(", dual {entries}"),
                None => {
                    format!(", duals {}×{}; --out {name}=FILE writes them", duals.shape().0, duals.shape().1)
                }
            });
            rows.push([
                name.clone(),
                format!("violation {}{}", number(*violation, 2), dual.unwrap_or_default()),
            ]);
        }
        rows.extend(report.conflict.iter().map(|conflict| ["conflict".into(), conflict.join("; ")]));
        rows.extend(report.hint().map(|hint| ["hint".into(), hint.into()]));
        format!("{}: {status} in {} s\n{}", model.name, number(report.seconds, 2), print::table(rows))
    }
}
