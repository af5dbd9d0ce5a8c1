//! The hashes that tie a checkpoint to its instance. Files hold them, so their forms must never change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::files::Files;
use crate::io::Fingerprint;
use crate::model::builder::Definition;
use crate::{Array, Model};

/// What each file of a command is for, with its contents unless the model's data holds them.
pub(super) type Roles = BTreeMap<String, Option<Array>>;

/// All that makes an instance, whatever its files are called.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Identity {
    /// The hash that is written.
    pub full: String,
    /// The hash that version 0.1.0 wrote, which is still read. It does not tell which file has which role.
    pub without_roles: String,
}

impl Identity {
    pub fn new((model, problem): (&Model, &Definition), seed: u64, source: &Files, roles: &Roles) -> Self {
        let mut fingerprint = Fingerprint::default();
        fingerprint.text(&format!("{} {seed}", model.name));
        problem.text.iter().for_each(|text| fingerprint.text(text));
        let is_omitted = |(name, value): &&(&str, String)| {
            problem
                .about
                .params
                .iter()
                .any(|own| own.omits_default && own.name == *name && own.default == Some(value))
        };
        for (name, value) in model.params.iter().filter(|param| !is_omitted(param)) {
            fingerprint.text(&format!("{name}={value}"));
        }
        for variable in &model.variables {
            fingerprint.text(&format!(
                "{} {} in {}",
                variable.name,
                variable.block.shape.size(),
                variable.set
            ));
        }
        // Generated data follows from the seed, and may round differently on another machine.
        let given = model.data.iter().filter(|(_, array)| !source.is_empty() || array.uniform().is_some());
        given.for_each(|(_, array)| fingerprint.array(array));
        source.hashes().iter().for_each(|hash| fingerprint.text(hash));
        let without_roles = fingerprint.finish();

        for (role, contents) in roles {
            fingerprint.text(role);
            contents.iter().for_each(|array| fingerprint.array(array));
        }
        Self { full: fingerprint.finish(), without_roles }
    }

    /// Adds the instance of the next rank.
    #[cfg(feature = "mpi")]
    pub fn join(self, next: Self) -> Self {
        Self { full: self.full + &next.full, without_roles: self.without_roles + &next.without_roles }
    }
}
