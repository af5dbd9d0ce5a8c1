//! `sgp describe`.

use clap::Args;
use serde_json::{Value, json};

use super::{Context, Outcome, print, problem};
use crate::parts::entry::{About, ArrayInfo, Fallback};
use crate::parts::param::ParamInfo;
use crate::parts::param::spell;
use crate::registry::Kind;

#[derive(Args)]
#[command(after_help = "Example:\n  sgp describe nearest-correlation")]
pub(super) struct Describe {
    /// A registered name, or a FILE.sgp; where kinds share one, KIND:NAME, as in set:sdd
    name: String,
}

impl Describe {
    pub fn execute(&self, context: &Context) -> Outcome {
        let (kind, about, name) = match problem::is_file(&self.name) {
            true => (Kind::Problem, context.problem(&self.name)?.about, self.name.as_str()),
            false => context
                .registry
                .find(&self.name, &Kind::ALL)
                .map(|(kind, about)| (kind, about, about.name))?,
        };
        let command = format!("{} {}", context.program, example((kind, name), about, context));
        let printed = if context.json {
            print::json(&as_json(kind, about, &command))
        } else {
            print::text(&as_text(kind, about, &command))
        };
        Ok(print::all_succeeded([printed]))
    }
}

fn as_text(kind: Kind, about: &About, command: &str) -> String {
    let parameter = |info: &ParamInfo| {
        let default = info.default.map_or_else(|| "required".to_owned(), |default| format!("= {default}"));
        [
            info.name.into(),
            info.kind.into(),
            default,
            info.allowed.unwrap_or_default().into(),
            print::summary(info.doc),
        ]
    };
    let data = |info: &ArrayInfo| {
        let fallback = match info.fallback {
            _ if info.is_optional => "optional".to_owned(),
            Fallback::None => "required".to_owned(),
            Fallback::Default(source) if source.starts_with('{') => "optional".to_owned(),
            Fallback::Default(source) => format!("= {source}"),
            Fallback::Generated => "generated if no data is given".to_owned(),
        };
        [info.name.into(), info.shape.into(), fallback, print::summary(info.doc)]
    };
    let variable = |info: &ArrayInfo| [info.name.into(), info.shape.into(), print::summary(info.doc)];
    let reported = |info: &ArrayInfo| [info.name.into(), print::summary(info.doc)];
    let sections = [
        ("Parameters", print::table(about.params.iter().map(parameter))),
        ("Data", print::table(about.data.iter().map(data))),
        ("Variables", print::table(about.variables.iter().map(variable))),
        ("Figures", print::table(about.figures.iter().map(reported))),
        ("Outputs", print::table(about.outputs.iter().map(reported))),
        ("Example", format!("  {command}")),
    ];
    let sections = sections
        .into_iter()
        .filter(|(_, body)| !body.is_empty())
        .map(|(title, body)| format!("\n{title}\n{body}"));
    format!(
        "{} ({}, from {})\n\n{}\n{}",
        about.name,
        kind.singular(),
        about.package,
        about.doc,
        sections.collect::<String>()
    )
}

fn as_json(kind: Kind, about: &About, command: &str) -> Value {
    let parameter = |info: &ParamInfo| json!({"name": info.name, "type": info.kind, "default": info.default, "allowed": info.allowed, "doc": info.doc});
    let data = |info: &ArrayInfo| {
        let default = if let Fallback::Default(source) = info.fallback { Some(source) } else { None };
        let generated = info.fallback == Fallback::Generated;
        json!({"name": info.name, "shape": info.shape, "default": default, "generated": generated, "optional": info.is_optional || default.is_some(), "doc": info.doc})
    };
    let reported = |info: &ArrayInfo| json!({"name": info.name, "doc": info.doc});
    let variable = |info: &ArrayInfo| json!({"name": info.name, "shape": info.shape, "doc": info.doc});
    json!({
        "name": about.name,
        "kind": kind.singular(),
        "crate": about.package,
        "doc": about.doc,
        "parameters": about.params.iter().map(parameter).collect::<Value>(),
        "data": about.data.iter().map(data).collect::<Value>(),
        "variables": about.variables.iter().map(variable).collect::<Value>(),
        "figures": about.figures.iter().map(reported).collect::<Value>(),
        "outputs": about.outputs.iter().map(reported).collect::<Value>(),
        "example": command,
    })
}

/// The arguments of a command that uses the entry, with a stand-in for whatever is required.
fn example((kind, name): (Kind, &str), about: &About, context: &Context) -> String {
    let stand_in = |info: &ParamInfo| match info.kind {
        "Array" | "DVector" | "DMatrix" => (info.name, format!("@{}.csv", info.name)),
        _ => (info.name, info.name.to_uppercase()),
    };
    let required: Vec<_> = about.params.iter().filter(|info| info.default.is_none()).map(stand_in).collect();
    let part = if required.is_empty() {
        about.name.to_owned()
    } else {
        format!("'{}'", spell(about.name, &required, &[]))
    };
    match kind {
        Kind::Problem => {
            let needs_files =
                about.data.iter().any(|info| info.fallback == Fallback::None && !info.is_optional);
            let files = about.data.iter().filter(|info| {
                needs_files && !info.is_optional && !matches!(info.fallback, Fallback::Default(_))
            });
            let params: String = required.iter().map(|(name, value)| format!(" -p {name}={value}")).collect();
            let files: String = files.map(|info| format!(" -d {0}={0}.csv", info.name)).collect();
            format!("run {name}{params}{files} --out solution.csv")
        }
        Kind::Set => format!("project {part} point.csv --out nearest.csv"),
        _ => {
            let problem =
                context.registry.list(Kind::Problem).first().map_or("PROBLEM", |problem| problem.name);
            format!("run {problem} --{} {part}", kind.singular())
        }
    }
}
