//! `sgp run --sweep`: one solver, and a run for each value of a parameter.

mod results;
mod values;

use std::sync::atomic::Ordering;
use std::time::Instant;

use serde_json::json;

use self::results::Results;
use self::values::Values;
use super::files::Files;
use super::report::Ending;
use super::run::Run;
use super::watch::Watch;
use super::{Context, Outcome, figures, print, signals};
use crate::io::typed;
use crate::model::Input;
use crate::parts::param::Arg;
use crate::{Error, Model, Solver, Status, registry};

pub(super) fn execute(run: &Run, (key, text): &(String, String), context: &Context) -> Outcome {
    let (started, registry, source) = (Instant::now(), &context.registry, Files::default());
    let (problem, options) = (context.problem(&run.name)?, run.setup.options(registry, &source)?);
    let (key, mut instance) = (registry::declared_name(key, problem.about)?, run.setup.instance.clone());
    if instance
        .params
        .iter()
        .any(|(name, _)| registry::declared_name(name, problem.about).is_ok_and(|own| own == key))
    {
        return Err(Error::parameter(key, "is swept, so leave out its -p"));
    }
    let (values, outputs) = (Values::parse(key, text)?, run.outputs.open(problem.about)?);
    instance.params.push((key.to_owned(), values.texts[0].clone()));
    let mut solver = Solver::new(instance.build(registry, &problem, &source)?, &options)?;
    run.outputs.spare_all(&source)?;

    let mut results = Results::new(key, &values, outputs, solver.model())?;
    let set = |solver: &mut Solver<Model>, value: &String| {
        solver
            .set(key, Input(Arg::Text(value.clone())))
            .map_err(|error| error.within(&format!("{key}={value}")))
    };
    for value in values.texts[1..].iter().rev() {
        set(&mut solver, value)?;
        results.admit(solver.model())?;
        solver.model().warnings().iter().for_each(|warning| source.warn_once(warning));
    }

    let (load_seconds, signal) = (started.elapsed().as_secs_f64(), signals::catch());
    let (options, mut watch) = (options.interrupt(signal.clone()), Watch::new(false));
    let (mut runs, mut outcomes, mut converged) = (Vec::new(), Vec::new(), 0);
    solver.set_options(&options)?;
    for (k, value) in values.texts.iter().enumerate().take_while(|_| !signal.load(Ordering::Relaxed)) {
        watch.begin(format!("{key} = {value} ({} of {}), ", k + 1, values.texts.len()));
        let deadline = options.deadline();
        let report = match set(&mut solver, value).and_then(|()| solver.solve_with(&mut watch)) {
            Ok(report) if report.status == Status::Interrupted => break,
            Ok(report) => report.map(|values| solver.model().labelled(values)),
            Err(error) => {
                outcomes.push(Err(error));
                continue;
            }
        };
        let model = solver.model();
        let summary = figures::summary_by(&deadline, model, &report.solution, &results.needed(model));
        outcomes.push(summary.clone().map(drop));
        let ending = Ending { model, report: &report, summary: summary.unwrap_or_default() };
        results.add(value, &ending);
        converged += usize::from(report.status == Status::Converged);
        if context.json {
            let mut own = ending.as_json(if k == 0 { load_seconds } else { 0.0 }, run.setup.settings());
            own["value"] = typed(value);
            runs.push(own);
        }
    }
    watch.finish();

    let (count, name) = (values.texts.len(), solver.model().name);
    let cut_short = if signal.load(Ordering::Relaxed) { ", and it was interrupted" } else { "" };
    let title = format!("{name}: {converged} of {count} runs converged{cut_short}");
    outcomes.extend(results.write(name));
    outcomes.push(match context.json {
        true => print::json(&json!({"sweep": key, "runs": runs})),
        false => print::text(&format!("{title}\n{}", results.as_text())),
    });
    Ok(print::all_succeeded(outcomes) && converged == count)
}
