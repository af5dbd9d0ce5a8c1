//! `sgp project`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::files::{self, Files};
use super::flags::{Limits, Projecting};
use super::{Context, Outcome, print, signals};
use crate::io::{ArrayFile, number};
use crate::{Array, Error, Nearest, Options, Status, Target};

#[derive(Args)]
#[command(after_help = "Example:\n  sgp project 'simplex & box(upper=0.4)' point.csv --out nearest.csv")]
pub(super) struct Project {
    /// The set, as `name` or `name(key=value, ...)`; `&` intersects, and a value may be @FILE
    set: String,
    /// The point
    file: String,
    /// Write the projection, in the format of the extension
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The metric: positive weights in the shape of the point, or a positive definite n×n matrix for n entries
    #[arg(long, value_name = "FILE")]
    metric: Option<String>,
    /// A feasible point; with --zeta or --gamma, the projection is inexact relative to it
    #[arg(long, value_name = "FILE")]
    from: Option<String>,
    #[command(flatten)]
    projecting: Projecting,
    #[command(flatten)]
    pub limits: Limits,
}

impl Project {
    pub fn execute(&self, context: &Context) -> Outcome {
        if self.from.is_some() != (self.projecting.zeta.is_some() || self.projecting.gamma.is_some()) {
            return Err(Error::Invalid(
                "an inexact projection needs both --from and one of --zeta and --gamma".to_owned(),
            ));
        }
        let options = self.limits.apply(self.projecting.apply(Options::default())?);
        let (output, source) = (self.out.as_deref().map(ArrayFile::new).transpose()?, Files::default());
        let given = source.load_dense(&self.file)?;
        output.iter().try_for_each(|output| output.admits(given.shape()))?;
        let labels = given.labels().clone();
        let load = |path: &str| source.load(path);
        let (set, mut target) = (context.registry.set_with(&self.set, &load)?, Target::new(given));
        if let Some(path) = &self.metric {
            target = target.metric(source.load_dense(path)?);
        }
        if let Some(path) = &self.from {
            target = target.relative_to(source.load_dense(path)?);
        }
        self.out.iter().try_for_each(|path| source.check_replaceable(path))?;

        let Nearest { status, point, distance, infeasibility, projection_work } =
            crate::project(set.clone(), target, &options.interrupt(signals::catch()))?;
        let point = Array::from(point).with_labels(labels);
        let written = output.map_or(Ok(()), |output| {
            if status != Status::Converged && source.has_read(output.path()) {
                files::warn_of_kept_input(output.path());
                return Ok(());
            }
            files::write(&output, "x", &point)
        });
        let printed = if context.json {
            let status = status.to_string();
            print::json(
                &json!({"status": status, "distance": distance, "infeasibility": infeasibility, "projection_work": projection_work}),
            )
        } else {
            let mut rows = vec![
                ["distance".into(), number(distance, 12)],
                ["infeasibility".into(), number(infeasibility, 2)],
            ];
            rows.extend(
                print::entries(&point)
                    .filter(|_| status == Status::Converged)
                    .map(|shown| ["point".into(), shown]),
            );
            let hint = match status {
                Status::Stalled => Some("the sets barely touch, or the point is too far from them"),
                Status::IterationLimit | Status::TimeLimit | Status::Interrupted => {
                    Some("give it longer, or allow an inexact answer with --from")
                }
                _ => status.hint(),
            };
            rows.extend(hint.map(|hint| ["hint".into(), hint.into()]));
            print::text(&format!("{set}: {status}\n{}", print::table(rows)))
        };
        Ok(print::all_succeeded([written, printed]) && status == Status::Converged)
    }
}
