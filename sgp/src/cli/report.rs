//! How `sgp run` tells of its ending, as JSON, as text or as a picture.

use serde_json::{Map, Value, json};

use super::print;
use crate::io::{number, typed};
use crate::model::summary::IntoOutput;
use crate::{Array, Model, Output, Progress, Report, Status, Summary, plot};

pub(super) struct Ending<'a> {
    pub model: &'a Model,
    pub report: &'a Report<Vec<Array>>,
    pub summary: Summary,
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
    fn figures(&self) -> &[(&'static str, f64)] {
        if self.report.objective.is_finite() && self.report.status != Status::Infeasible {
            &self.summary.figures
        } else {
            &[]
        }
    }

    pub fn as_json(
        &self,
        load_seconds: f64,
        more_settings: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Value {
        let Self { model, report: report @ Report { settings, evaluations, .. }, .. } = self;
        let figure = |&(name, value): &(&str, f64)| {
            let is_whole = value.fract() == 0.0 && value.abs() < 1e15;
            (name.to_owned(), if is_whole { Value::from(value as i64) } else { value.into() })
        };
        let mut all = json!({
            "problem": model.name,
            "status": report.status.to_string(),
            "objective": report.objective,
            "stationarity": report.stationarity,
            "infeasibility": report.infeasibility,
            "iterations": report.iterations,
            "evaluations": {"objective": evaluations.objective, "gradient": evaluations.gradient},
            "projection_work": report.projection_work,
            "seconds": {"load": load_seconds, "solve": report.seconds},
            "figures": self.figures().iter().map(figure).collect::<Map<_, _>>(),
            "settings": {
                "parameters": model.params.iter().map(|(name, value)| (*name, typed(value))).collect::<Value>(),
                "sets": model.variables.iter().map(|variable| (variable.name, variable.set.to_string())).collect::<Value>(),
                "line_search": settings.line_search,
                "step": settings.step,
                "scaling": settings.scaling,
                "rules_since": settings.rules_since,
                "projection": settings.projection.to_string(),
                "zeta": settings.zeta,
                "gamma": settings.gamma,
                "stop": settings.stop.to_string(),
                "tol": settings.tolerance,
                "max_iter": settings.max_iterations,
            },
        });
        more_settings.into_iter().for_each(|(name, value)| all["settings"][name] = value);
        all
    }

    pub fn as_picture(&self, trace: &[Progress]) -> String {
        let names = self.model.variables.iter().map(|variable| variable.name);
        let results: Vec<_> = names.filter_map(|name| Some((name, self.result(name)?))).collect();
        plot::run(&format!("{}: {}", self.model.name, self.report.status), trace, &results)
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
            ["infeasibility".into(), number(report.infeasibility, 2)],
            ["iterations".into(), effort],
        ];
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
        rows.extend(status.hint().map(|hint| ["hint".into(), hint.into()]));
        format!("{}: {status} in {} s\n{}", model.name, number(report.seconds, 2), print::table(rows))
    }
}
