//! The command line, one command a module.

mod check;
mod checkpoint;
mod completions;
mod countdown;
mod describe;
mod figures;
mod files;
mod flags;
mod identity;
mod instance;
mod list;
mod outputs;
mod print;
mod problem;
mod project;
#[cfg(feature = "mpi")]
mod ranks;
mod report;
mod run;
mod save;
mod setup;
mod signals;
mod study;
mod sweep;
mod trial;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::Error;
use crate::linalg::threads;
use crate::registry::Registry;

/// Solve an optimisation problem that is written as mathematics.
#[derive(Parser)]
#[command(after_help = "Examples:
  sgp list problems
  sgp describe portfolio
  sgp run portfolio -d covariance=covariance.csv --out weights.csv

Exit status: 0 converged or done, 1 not converged, a check failed or a result not written, 2 bad input.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// List the registered problems, sets and rules
    List(list::List),
    /// Show the parameters and data of a problem, a set or a rule
    Describe(describe::Describe),
    /// Solve a problem
    Run(Box<run::Run>),
    /// Project a point onto a set
    Project(project::Project),
    /// Test a problem's gradient, or a set's projection
    Check(check::Check),
    /// Run many instances under many settings, and compare them
    Study(study::Study),
    /// Print a script that completes commands, flags and registered names in a shell
    Completions(completions::Completions),
}

/// What every command gets.
struct Context {
    registry: Registry,
    json: bool,
    /// The name of the binary, for commands to copy.
    program: String,
}

/// Whether a command that ran also succeeded.
type Outcome = Result<bool, Error>;

/// Runs the command line of the binary whose `main` is in this module.
pub fn main(module: &str, version: &'static str) -> ExitCode {
    run_command(module, version, std::env::args_os().collect()).into()
}

/// The same for some arguments, of which the first names the program. It returns the exit status.
pub fn run_command(module: &str, version: &'static str, arguments: Vec<OsString>) -> u8 {
    crate::memory::retain_temporaries();
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::io::is_decoding() {
            usual(panic);
        }
    }));
    let binary = module.split("::").next().unwrap_or(module);
    let file = arguments
        .first()
        .and_then(|path| Some(std::path::Path::new(&path).file_stem()?.to_str()?.to_owned()));
    let program = file.unwrap_or_else(|| binary.to_owned());
    let matches = Cli::command().name(program.clone()).version(version).try_get_matches_from(&arguments);
    let cli = matches
        .and_then(|matches| Cli::from_arg_matches(&matches))
        .unwrap_or_else(|error| with_tip(error, &arguments).exit());
    match Registry::collect(binary)
        .and_then(|registry| dispatch(cli.command, &Context { registry, json: cli.json, program }))
    {
        Ok(true) => 0,
        Ok(false) => 1,
        Err(error) => {
            print::error(&error);
            2
        }
    }
}

/// A bare word after `run NAME` is most likely a file or a parameter that lacks its flag.
fn with_tip(mut error: clap::Error, arguments: &[OsString]) -> clap::Error {
    let is_bare = error.get(ContextKind::InvalidArg).is_some_and(|word| !word.to_string().starts_with('-'));
    if error.kind() == ErrorKind::UnknownArgument && is_bare && arguments.iter().any(|word| word == "run") {
        let tip =
            "give data as `-d NAME=FILE` and a parameter as `-p NAME=VALUE`; `describe` lists the names";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

fn dispatch(command: Command, context: &Context) -> Outcome {
    // Inside the pool, loading obeys `--threads` too, and no parallel pass has to wake a sleeping caller.
    let pooled = |limits: &flags::Limits, work: &(dyn Fn() -> Outcome + Sync)| {
        threads::limited(Some(limits.threads.map_or(usize::MAX, usize::from)), work)?
    };
    match command {
        Command::List(list) => list.execute(context),
        Command::Describe(describe) => describe.execute(context),
        Command::Run(run) => pooled(&run.setup.limits, &|| run.execute(context)),
        Command::Project(project) => pooled(&project.limits, &|| project.execute(context)),
        Command::Check(check) => check.execute(context),
        Command::Study(study) => study.execute(context),
        Command::Completions(completions) => completions.execute(Cli::command(), context),
    }
}
