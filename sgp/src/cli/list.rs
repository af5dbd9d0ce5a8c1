//! `sgp list`.

use clap::Args;
use serde_json::{Value, json};

use super::{Context, Outcome, print};
use crate::parts::entry::About;
use crate::registry::Kind;

#[derive(Args)]
#[command(after_help = "Example:\n  sgp list sets")]
pub(super) struct List {
    /// Only these: problems, sets, penalties, line-searches, steps or scalings
    kind: Option<String>,
}

impl List {
    pub fn execute(&self, context: &Context) -> Outcome {
        let only = self.kind.as_deref().map(Kind::named).transpose()?;
        let kinds = Kind::ALL.into_iter().filter(|kind| only.is_none_or(|only| only == *kind));
        let listed = kinds.map(|kind| (kind.plural(), context.registry.list(kind).into_iter()));
        let printed = if context.json {
            let entry = |about: &About| json!({"name": about.name, "summary": print::summary(about.doc), "crate": about.package});
            print::json(
                &listed
                    .map(|(kind, all)| (kind.replace('-', "_"), all.map(entry).collect::<Value>()))
                    .collect(),
            )
        } else {
            let row = |about: &About| [about.name.to_owned(), print::summary(about.doc)];
            print::text(
                &listed
                    .map(|(kind, all)| format!("{kind}\n{}\n", print::table(all.map(row))))
                    .collect::<String>(),
            )
        };
        Ok(print::all_succeeded([printed]))
    }
}
