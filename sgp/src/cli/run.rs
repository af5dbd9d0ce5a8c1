//! `sgp run`.

use std::time::Instant;

use clap::Args;

use super::checkpoint::Checkpoint;
use super::files::Files;
use super::flags::pair;
use super::identity::Identity;
use super::instance::Instance;
use super::outputs::{OutputFlags, Outputs};
use super::report::Ending;
use super::save::Saved;
use super::setup::Setup;
use super::watch::Watch;
use super::{Context, Outcome, figures, print, signals, sweep};
use crate::engine::{self, CheckpointStore, RunContext};
use crate::model::builder::Definition;
use crate::parts::evaluator::Evaluator;
use crate::{Error, Model, Options, Status, Summary};

#[derive(Args)]
#[command(after_help = "Examples:
  sgp run nearest-correlation -d matrix=stressed.xlsx --out repaired.xlsx
  sgp run model.sgp -d a=a.csv -d b=b.csv -p ridge=0.1 --out x.csv
  sgp run least-squares -d a=a.csv -d b=b.npy --set 'simplex & box(upper=0.4)' --out x.csv
  sgp run lasso -d a=a.csv -d b=b.csv --sweep penalty=1..0.001:30:log --out path.csv --plot path.svg
  sgp run paper-sdd --preset paper --line-search 'average(eta=0.5)' --trace trace.csv --plot run.svg
  sgp run poisson-deblur -d image=sky.tif -d psf=star.tif --time-limit 60 --checkpoint state --out sharp.tif")]
pub(super) struct Run {
    /// The problem, as `list` shows it, or a FILE.sgp that holds one
    pub name: String,
    #[command(flatten)]
    pub setup: Setup,
    #[command(flatten)]
    pub outputs: OutputFlags,
    /// Under mpirun, minimise the sum of all ranks' objectives. Each loads the files that {rank} in -d names
    #[arg(long, conflicts_with = "save_data", help_heading = "Instance")]
    mpi: bool,
    /// Solve for each value of a parameter, each from the last solution: V1,V2,V3 or FIRST..LAST:COUNT, or that and :log
    #[arg(long, value_name = "KEY=VALUES", value_parser = pair, help_heading = "Instance")]
    #[arg(conflicts_with_all = ["mpi", "save_data", "checkpoint", "trace"])]
    sweep: Option<(String, String)>,
}

/// A run that is ready to start.
pub(super) struct Job {
    pub model: Model,
    options: Options,
    pub outputs: Outputs,
    saved: Option<Saved>,
    /// The hash of the instance, if a checkpoint needs it.
    pub identity: Identity,
    load_seconds: f64,
}

impl Run {
    pub fn execute(&self, context: &Context) -> Outcome {
        if let Some(values) = &self.sweep {
            return sweep::execute(self, values, context);
        }
        match self.mpi {
            false => self.solve(context, self.prepare(context, &self.setup.instance)?, None),
            #[cfg(feature = "mpi")]
            true => super::ranks::execute(self, context),
            #[cfg(not(feature = "mpi"))]
            true => Err("--mpi needs a build with `--features mpi`".into()),
        }
    }

    pub fn prepare(&self, context: &Context, instance: &Instance) -> Result<Job, Error> {
        let (started, registry, source) = (Instant::now(), &context.registry, Files::default());
        let (problem, options) = (context.problem(&self.name)?, self.setup.options(registry, &source)?);
        let mut outputs = self.outputs.open(problem.about)?;
        let (model, identity, inputs) = self.build(context, &problem, instance)?;
        let saved = self.outputs.save_data.as_deref().map(|folder| Saved::new(&model, problem.about, folder));
        self.outputs.spare(&inputs, saved.as_ref())?;
        outputs.note_inputs(&inputs);
        let load_seconds = started.elapsed().as_secs_f64();
        outputs.admit(&model)?;
        Ok(Job { model, options, outputs, saved, identity, load_seconds })
    }

    /// The model, its hash if a checkpoint needs that, and the files that were read for it.
    pub fn build(
        &self,
        context: &Context,
        problem: &Definition,
        instance: &Instance,
    ) -> Result<(Model, Identity, Files), Error> {
        let (registry, source) = (&context.registry, Files::default());
        let model = instance.build(registry, problem, &source)?;
        let identity = match self.outputs.checkpoint {
            Some(_) => Identity::new(
                (&model, problem),
                instance.seed,
                &source,
                &instance.roles(registry, problem.about, &source)?,
            ),
            None => Identity::default(),
        };
        Ok((model, identity, source))
    }

    /// Solves, and writes every result. With another `objective`, the model's own figures would not describe it.
    pub fn solve(&self, context: &Context, job: Job, objective: Option<Box<dyn Evaluator>>) -> Outcome {
        let (Job { mut model, options, outputs, saved, identity, load_seconds }, flags) =
            (job, &self.outputs);
        let extras = &model.extras;
        if objective.is_some() && (extras.has_couplings() || !extras.penalties.is_empty()) {
            return Err("--mpi sums smooth objectives over the variables' sets; it takes no penalty and no other constraint".into());
        }
        let open = |path| Checkpoint::open(path, flags.checkpoint_every, identity);
        let mut checkpoint = flags.checkpoint.as_deref().map(open).transpose()?;
        if let Some(saved) = saved {
            engine::check(&model, &options)?;
            saved.write()?;
        }

        let (mut watch, has_figures) = (Watch::new(outputs.needs_trace()), objective.is_none());
        let signal = signals::catch();
        // Open MPI kills its ranks a second after it signals them.
        if let Some(checkpoint) = checkpoint.as_mut().filter(|_| self.mpi) {
            checkpoint.yield_to_results(signal.clone());
        }
        let store = checkpoint.as_mut().map(|checkpoint| checkpoint as &mut dyn CheckpointStore);
        let (options, run_context) = (
            options.interrupt(signal),
            RunContext { objective, start: Some(model.take_start()), observer: &mut watch, store },
        );
        let deadline = options.deadline();
        let report = engine::solve_in(&model, &options, run_context)?.map(|values| model.labelled(values));
        let trace = watch.finish();
        // A kill may follow a signal, so what is dearest goes first: the variables, then the state.
        let mut outcomes = outputs.write_variables(&model, &report);
        outcomes.extend(checkpoint.map(Checkpoint::close));

        let summary = match has_figures {
            true => figures::summary_by(&deadline, &model, &report.solution, &outputs.needed(&model)),
            false => Ok(Summary::default()),
        };

        outcomes.push(summary.clone().map(drop));
        let ending = Ending { model: &model, report: &report, summary: summary.unwrap_or_default() };
        outcomes.extend(outputs.write_rest(&ending, &trace));
        outcomes.push(match context.json {
            true => print::json(&ending.as_json(load_seconds, self.setup.settings())),
            false => print::text(&ending.as_text(!flags.out.is_empty())),
        });
        Ok(print::all_succeeded(outcomes) && report.status == Status::Converged)
    }
}
