//! `sgp project`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::{Limits, Projecting, load};
use super::print::{self, number};
use super::{Context, Outcome};
use crate::io::{self, MatrixOutput};
use crate::{Error, Nearest, Options, Status, Target};

#[derive(Args)]
#[command(after_help = "Example:\n  sgp project 'simplex & box(upper=0.4)' point.csv --out nearest.csv")]
pub(super) struct Project {
    /// The set, as `name` or `name(key=value, ...)`; `&` intersects, and a value may be @FILE
    set: String,
    /// The point, as .csv or .npy
    file: PathBuf,
    /// Write the projection, as .csv or .npy
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The metric: positive weights in the shape of the point, or a positive definite n×n matrix for n entries
    #[arg(long, value_name = "FILE")]
    metric: Option<PathBuf>,
    /// A feasible point; with --zeta or --gamma, the projection is inexact relative to it
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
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
        let (set, options) = (
            context.registry.set(&self.set, &load)?,
            self.limits.apply(self.projecting.apply(Options::default())?),
        );
        let output = self.out.as_deref().map(MatrixOutput::new).transpose()?;
        let mut target = Target::new(io::read(&self.file)?);
        if let Some(path) = &self.metric {
            target = target.metric(io::read(path)?);
        }
        if let Some(path) = &self.from {
            target = target.relative_to(io::read(path)?);
        }

        let Nearest { status, point, distance, infeasibility, projection_work } =
            crate::project(set.clone(), target, &options)?;
        let written = output.map_or(Ok(()), |output| output.write(&point));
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
            if status == Status::Converged && point.len() <= 8 && (point.nrows() == 1 || point.ncols() == 1) {
                rows.push(["point".into(), print::entries(point.as_slice())]);
            }
            let hint = match status {
                Status::Stalled => Some("the sets barely touch, or the point is too far from them"),
                Status::IterationLimit | Status::TimeLimit => {
                    Some("raise the limit, or allow an inexact answer with --from")
                }
                _ => status.hint(),
            };
            rows.extend(hint.map(|hint| ["hint".into(), hint.into()]));
            print::text(&format!("{set}: {status}\n{}", print::table(rows)))
        };
        Ok(print::all_succeeded([written, printed]) && status == Status::Converged)
    }
}
