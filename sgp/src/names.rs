//! Looking up a name as a user may have spelt it.

use crate::Error;

/// The form in which names are compared: case is ignored, and `_` reads as `-`.
pub(crate) fn fold_name(name: &str) -> String {
    name.to_lowercase().replace('_', "-")
}

/// Finds a name among `known`: as it is spelt if possible, since `a` and `A` may both exist.
pub(crate) fn find_name<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Error> {
    known
        .clone()
        .position(|other| other == name)
        .or_else(|| known.clone().position(|other| fold_name(other) == fold_name(name)))
        .ok_or_else(|| Error::unknown(kind, name, known))
}

impl Error {
    /// A miss among `known` names, with the nearest one if it is near enough, and otherwise all.
    pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let distance = |other: &str| strsim::damerau_levenshtein(&fold_name(name), &fold_name(other));
        let hint = match known.iter().min_by_key(|other| distance(other)) {
            None => "there are none".to_owned(),
            Some(nearest) if 3 * distance(nearest) <= name.len() => format!("did you mean `{nearest}`?"),
            Some(_) => format!("choose from {}", known.join(", ")),
        };
        Self::Unknown { kind: kind.to_owned(), name: name.to_owned(), hint }
    }
}
