//! `sgp completions`.

use clap::builder::PossibleValuesParser;
use clap::{Args, Command};
use clap_complete::Shell;
use serde_json::json;

use super::{Context, Outcome, print};
use crate::Method;
use crate::registry::Kind;

#[derive(Args)]
#[command(after_help = "Examples:
  source <(sgp completions bash)
  sgp completions fish > ~/.config/fish/completions/sgp.fish")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(&self, command: Command, context: &Context) -> Outcome {
        let registry = &context.registry;
        let (problems, sets) = (registry.problems.names(), registry.sets.names());
        let (searches, steps, scalings) =
            (registry.line_searches.names(), registry.steps.names(), registry.scalings.names());
        let offers = [
            ("list", "kind", Kind::ALL.map(Kind::plural).to_vec()),
            ("describe", "name", [&problems[..], &sets, &searches, &steps, &scalings].concat()),
            ("check", "name", [&problems[..], &sets].concat()),
            ("project", "set", sets.clone()),
            ("run", "name", problems),
            ("run", "sets", sets),
            ("run", "line_search", searches),
            ("run", "step", steps),
            ("run", "scaling", scalings),
            ("run", "projection", Method::ALL.map(Method::name).to_vec()),
            ("project", "projection", Method::ALL.map(Method::name).to_vec()),
        ];
        let offer = |command: Command, (name, argument, values): (&str, &str, Vec<&'static str>)| {
            // Changing an argument in place keeps the order of the positional ones.
            command.mut_subcommand(name, |inner| {
                inner.mut_args(|own| match own.get_id() == argument {
                    true => own.value_parser(PossibleValuesParser::new(values.clone())),
                    false => own,
                })
            })
        };
        let (mut command, mut script) = (offers.into_iter().fold(command, offer), Vec::new());
        clap_complete::generate(self.shell, &mut command, &context.program, &mut script);
        let script = String::from_utf8_lossy(&script);
        let printed =
            if context.json { print::json(&json!({"script": script})) } else { print::text(&script) };
        Ok(print::all_succeeded([printed]))
    }
}
