//! `sgp check`.

use clap::Args;
use serde_json::{Value, json};

use super::files::Files;
use super::instance::Instance;
use super::{Context, Outcome, print, problem};
use crate::error::too_large;
use crate::io::number;
use crate::memory::can_allocate;
use crate::penalties::ConvexAtom;
use crate::registry::{self, Kind};
use crate::verify::{Finding, check_gradient, check_penalty, check_set};
use crate::{Error, Set, Shape};

#[derive(Args)]
#[command(
    after_help = "Examples:\n  sgp check paper-sdd -p n=20\n  sgp check l1-ball -p radius=2 --shape 3x4"
)]
pub(super) struct Check {
    /// A problem, a penalty, or a set as `project` takes it
    name: String,
    /// The shape of a set's points, as N or ROWSxCOLUMNS [default: the first small shape that fits]
    #[arg(long, value_parser = shape)]
    shape: Option<Shape>,
    #[command(flatten)]
    instance: Instance,
}

impl Check {
    pub fn execute(&self, context: &Context) -> Outcome {
        let (subject, findings) = self.findings(context)?;
        let passed = findings.iter().all(Finding::holds);
        let printed = if context.json {
            let check = |found: &Finding| json!({"property": found.property, "error": found.error, "passed": found.holds()});
            print::json(
                &json!({"name": self.name, "passed": passed, "checks": findings.iter().map(check).collect::<Value>()}),
            )
        } else {
            let verdict = |holds: bool| if holds { "ok" } else { "FAILED" };
            let row = |found: &Finding| {
                [
                    verdict(found.holds()).into(),
                    found.property.clone(),
                    format!("error {}", number(found.error, 2)),
                ]
            };
            print::text(&format!(
                "{subject}: {}\n{}",
                verdict(passed),
                print::table(findings.iter().map(row))
            ))
        };
        Ok(print::all_succeeded([printed]) && passed)
    }

    fn findings(&self, context: &Context) -> Result<(String, Vec<Finding>), Error> {
        let (registry, instance) = (&context.registry, &self.instance);
        let source = Files::default();
        let load = |path: &str| source.load(path);
        if self.name.contains(['(', '&']) && !problem::is_file(&self.name) {
            if !instance.params.is_empty() || !instance.data.is_empty() {
                return Err(Error::Invalid(
                    "give a set's parameters either in parentheses or with -p".to_owned(),
                ));
            }
            let head = self.name.split('(').next().unwrap_or_default().trim();
            if registry.sets.find(head).is_err() && registry.penalties.find(head).is_ok() {
                return self.check_penalty(&registry.penalties.make(&self.name, &load)?);
            }
            return self.check_set(&registry.set_with(&self.name, &load)?);
        }
        let text = problem::is_file(&self.name).then(|| context.problem(&self.name)).transpose()?;
        let found = match &text {
            Some(text) => (Kind::Problem, text.about),
            None => registry.find(&self.name, &[Kind::Problem, Kind::Set, Kind::Penalty])?,
        };
        match found {
            (Kind::Problem, about) if self.shape.is_none() => {
                let model = instance.build(
                    registry,
                    &text.map_or_else(|| context.problem(about.name), Ok)?,
                    &source,
                )?;
                Ok((about.name.to_owned(), check_gradient(&model, instance.seed)?))
            }
            (Kind::Problem, _) => {
                Err(Error::Invalid("--shape is for a set; a problem's sizes come from -p and -d".to_owned()))
            }
            (kind @ (Kind::Set | Kind::Penalty), about) => {
                let files = instance.data.iter().map(|(name, path)| (name.clone(), format!("@{path}")));
                let args = registry::parameters(
                    &instance.params.iter().cloned().chain(files).collect::<Vec<_>>(),
                    about,
                    &load,
                )?;
                match kind {
                    Kind::Set => self.check_set(&(registry.sets.find(about.name)?.make)(&args)?),
                    _ => self.check_penalty(&(registry.penalties.find(about.name)?.make)(&args)?),
                }
            }
            (kind, _) => Err(Error::Invalid(format!(
                "only a problem, a set or a penalty can be checked, not a {}",
                kind.singular()
            ))),
        }
    }

    fn check_penalty(&self, atom: &ConvexAtom) -> Result<(String, Vec<Finding>), Error> {
        atom.penalty.validate()?;
        let shape = self.shape.unwrap_or(Shape::matrix(4, 3));
        Ok((format!("{atom:?}, on {shape} points"), check_penalty(atom, shape, self.instance.seed)))
    }

    fn check_set(&self, set: &Set) -> Result<(String, Vec<Finding>), Error> {
        if !self.instance.sets.is_empty() {
            return Err(Error::Invalid(
                "--set is for a problem; to check an intersection, join sets with `&`".to_owned(),
            ));
        }
        if !self.instance.x0.is_empty() {
            return Err("--x0 is for a problem; a set is checked on points that are drawn by --seed".into());
        }
        let usual = [Shape::vector(7), Shape::matrix(5, 5)].into_iter();
        let small = (1..=100).flat_map(|columns| (1..=100).map(move |rows| Shape::matrix(rows, columns)));
        let shape = self.shape.or_else(|| usual.chain(small).find(|&shape| set.check(shape).is_ok()));
        let shape = shape.unwrap_or(Shape::vector(7));
        let advised = |error| match error {
            Error::Shape(reason) if self.shape.is_none() => {
                Error::Shape(format!("{reason}; give the right --shape"))
            }
            other => other,
        };
        Ok((format!("{set}, on {shape} points"), check_set(set, shape, self.instance.seed).map_err(advised)?))
    }
}

fn shape(text: &str) -> Result<Shape, String> {
    let (rows, columns) = text.split_once(['x', '×']).unwrap_or((text, "1"));
    let [rows, columns] = [rows, columns].map(|size| size.parse::<usize>().unwrap_or(0));
    match 512.0 * rows as f64 * columns as f64 {
        0.0 => Err("expected N or ROWSxCOLUMNS, each 1 or more".to_owned()),
        bytes if can_allocate(bytes) => Ok(Shape::matrix(rows, columns)),
        bytes => Err(format!("that is {}", too_large(bytes))),
    }
}
