//! What a user can know of a problem without building it.

use std::collections::BTreeSet;

use crate::names::{plain, registered_name};
use crate::parameter::Parameter;
use crate::tree::{Constraint, ConstraintKind, Declaration, Finding, Problem, ShapeKind};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Interface {
    pub name: String,
    pub doc: String,
    pub params: Vec<ParamInfo>,
    pub data: Vec<ArrayInfo>,
    pub variables: Vec<ArrayInfo>,
    pub figures: Vec<ArrayInfo>,
    pub outputs: Vec<ArrayInfo>,
    /// Each has its name or none, and its text as its doc.
    pub constraints: Vec<ArrayInfo>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ParamInfo {
    pub name: String,
    pub doc: String,
    pub kind: String,
    pub default: Option<String>,
    pub allowed: Option<String>,
    pub has_example: bool,
    pub stays_sparse: bool,
    pub omits_default: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
pub struct ArrayInfo {
    pub name: String,
    pub doc: String,
    pub shape: String,
    pub fallback: Fallback,
    pub is_optional: bool,
    pub omits_default: bool,
    pub gaps: Gaps,
    /// The data whose zeros excuse gaps in it.
    pub weights: Option<String>,
    /// For a variable, the parameters and the data that its set depends on, if they are known.
    pub set_inputs: Option<Vec<String>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
pub enum Fallback {
    #[default]
    None,
    Default(String),
    Generated,
}

/// What the empty cells of a table mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub enum Gaps {
    /// They are a mistake.
    #[default]
    Refused,
    /// They are a mistake, unless they make up one triangle, which the other mirrors.
    Mirrored,
    /// They are unknown entries, held as NaN.
    Kept,
    /// They are a mistake, since each line lists a known entry.
    Listed,
}

impl Interface {
    /// The fallbacks of the `generated` data are random.
    pub fn new(problem: &Problem, generated: &BTreeSet<String>) -> Self {
        let data = |data: &Declaration| {
            let fallback = match &data.value {
                None => Fallback::None,
                Some(_) if data.is_optional || generated.contains(&plain(&data.name)) => Fallback::Generated,
                Some((_, source)) => Fallback::Default(source.clone()),
            };
            ArrayInfo { fallback, ..declared(data) }
        };
        let reported = |Finding { name, doc, .. }: &Finding| ArrayInfo {
            name: plain(name),
            doc: doc.clone(),
            ..ArrayInfo::default()
        };
        let [figures, outputs] = [false, true].map(|is_output| {
            problem.findings().filter(|found| found.is_output == is_output).map(reported).collect()
        });
        Self {
            name: registered_name(&problem.name),
            doc: problem.doc.clone(),
            params: problem.parameters.iter().map(Parameter::info).collect(),
            data: problem.data().map(data).collect(),
            variables: problem.variables().map(declared).collect(),
            figures,
            outputs,
            constraints: problem.constraints().map(constraint).collect(),
        }
    }
}

fn constraint(Constraint { name, source, kind, .. }: &Constraint) -> ArrayInfo {
    let (name, doc) = (name.as_ref().map(plain).unwrap_or_default(), source.clone());
    // Only a comparison has a dual to write.
    ArrayInfo { name, doc, is_optional: matches!(kind, ConstraintKind::In { .. }), ..ArrayInfo::default() }
}

fn declared(Declaration { name, doc, shape, is_optional, attributes, .. }: &Declaration) -> ArrayInfo {
    ArrayInfo {
        name: plain(name),
        doc: doc.clone(),
        shape: shape.source.clone(),
        fallback: Fallback::None,
        is_optional: *is_optional,
        omits_default: attributes.omits_default,
        gaps: match shape.kind {
            ShapeKind::Table if attributes.is_list => Gaps::Listed,
            ShapeKind::Table => Gaps::Kept,
            ShapeKind::Symmetric => Gaps::Mirrored,
            _ => Gaps::Refused,
        },
        weights: attributes.weights.as_ref().map(plain),
        set_inputs: None,
    }
}
