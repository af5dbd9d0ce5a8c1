//! `sgp run --mpi`: each rank loads its own files, and all agree to start before any does.

use serde_json::{Value, json};

use super::identity::Identity;
use super::instance::Instance;
use super::run::{Job, Run};
use super::{Context, Outcome, signals};
use crate::cluster::{Summed, World, serve};
use crate::names::fold_name;
use crate::parts::entry::Gaps;
use crate::{Error, Model};

const MARK: &str = "{rank}";

/// Only rank 0 reports and fails. Once another exited with an error, `mpirun` would end it before it could.
pub(super) fn execute(run: &Run, context: &Context) -> Outcome {
    let world = World::join()?;
    let instance = own_instance(run, context, world.rank());
    if world.rank() > 0 {
        let built = instance.and_then(|instance| run.build(context, &context.problem(&run.name)?, &instance));
        let agreed = agree(&world, built.as_ref().map(|(model, identity, _)| (model, identity)));
        if let (Ok(_), Ok((model, ..))) = (agreed, built) {
            // A signal reaches every rank, and rank 0 still needs this one to finish.
            signals::catch();
            serve(&model);
        }
        return Ok(true);
    }
    let job = instance.and_then(|instance| run.prepare(context, &instance)).and_then(only_variables);
    let identity = agree(&world, job.as_ref().map(|job| (&job.model, &job.identity)))?;
    let mut job = job?;
    job.identity = identity;
    let objective = Summed::leading(&job.model);
    run.solve(context, job, Some(Box::new(objective)))
}

fn own_instance(run: &Run, context: &Context, rank: usize) -> Result<Instance, Error> {
    let (mut instance, about) = (run.setup.instance.clone(), context.problem(&run.name)?.about);
    if !instance.data.iter().any(|(_, path)| path.contains(MARK)) {
        return Err(format!("--mpi needs data that differs by rank, as in `-d a=a{MARK}.npy`").into());
    }
    for (name, path) in instance.data.iter_mut().filter(|(_, path)| path.contains(MARK)) {
        if about.data.iter().any(|data| fold_name(data.name) == fold_name(name) && data.gaps == Gaps::Kept) {
            return Err(Error::data(
                &*name,
                "is a table that the problem prepares as a whole, so ranks cannot share it out",
            ));
        }
        *path = path.replace(MARK, &rank.to_string());
    }
    Ok(instance)
}

fn only_variables(job: Job) -> Result<Job, Error> {
    match job.outputs.first_derived() {
        Some(name) => Err(Error::data(
            name,
            "would cover one rank's rows alone; with --mpi, --out writes only variables",
        )),
        None => Ok(job),
    }
}

/// The hash of all ranks' instances, or on every rank the error of the first that has one or that does not fit.
fn agree(world: &World, own: Result<(&Model, &Identity), &Error>) -> Result<Identity, Error> {
    let own = match own {
        Ok((model, identity)) => {
            let variables = model.variables.iter().enumerate();
            let shapes = variables
                .clone()
                .map(|(_, variable)| format!("`{}` is a {}", variable.name, variable.block.shape));
            let labels = variables.map(|(k, _)| format!("{:?}", model.labels(k)));
            json!({"shapes": shapes.collect::<Vec<_>>().join(" and "), "labels": labels.collect::<String>(), "identity": identity})
        }
        Err(error) => json!({"error": error.to_string()}),
    };
    let all: Vec<Value> =
        world.gather(&own.to_string()).iter().map(|text| text.parse().unwrap_or_default()).collect();
    let field = |rank: usize, key: &str| all[rank][key].as_str().unwrap_or_default();
    let complaint = |rank: usize| match (field(rank, "error"), field(rank, "shapes"), field(0, "shapes")) {
        ("", here, there) if here != there => Some(format!("{here}, but on rank 0 {there}")),
        ("", ..) if field(rank, "labels") != field(0, "labels") => {
            Some("its data does not label the variables as that of rank 0 does, in the same order".to_owned())
        }
        ("", ..) => None,
        (error, ..) => Some(error.to_owned()),
    };
    match (0..all.len()).find_map(|rank| Some(format!("rank {rank}: {}", complaint(rank)?))) {
        Some(message) => Err(message.into()),
        None => {
            let identity =
                |rank: &Value| serde_json::from_value(rank["identity"].clone()).unwrap_or_default();
            Ok(all.iter().map(identity).fold(Identity::default(), Identity::join))
        }
    }
}
