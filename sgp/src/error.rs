//! The one error type of the library.

use std::path::PathBuf;

/// Bad input: the reason why a problem, a set or a run could not be set up.
///
/// A run that starts never fails. It ends with a [`Status`](crate::Status).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name that nothing answers to.
    #[error("unknown {kind} `{name}`; {hint}")]
    #[non_exhaustive]
    Unknown {
        /// What was looked for, such as `problem` or `parameter`.
        kind: String,
        /// The name as it was given.
        name: String,
        /// The nearest name, or the valid ones.
        hint: String,
    },
    /// A parameter or an option that is missing, malformed or out of range.
    #[error("`{name}` {reason}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter.
        name: String,
        /// What is wrong with it.
        reason: String,
    },
    /// Data, or a start, that is missing or cannot mean what the problem needs.
    #[error("`{name}` {reason}")]
    #[non_exhaustive]
    Data {
        /// The data or the variable.
        name: String,
        /// What is wrong with it.
        reason: String,
    },
    /// Sizes that disagree, or an index outside them.
    #[error("{0}")]
    Shape(String),
    /// A problem that the memory cannot hold.
    #[error("the problem is {}", too_large(*.bytes))]
    #[non_exhaustive]
    TooLarge {
        /// The estimate.
        bytes: f64,
    },
    /// A method of projection that the set does not offer.
    #[error("`{set}` cannot be projected by {method}; it offers {offered}")]
    #[non_exhaustive]
    Method {
        /// The set.
        set: String,
        /// The method that was asked for.
        method: String,
        /// The methods that it has.
        offered: String,
    },
    /// Text that is not of the form `name(key=value, ...)`.
    #[error("cannot read `{text}`: {reason}")]
    #[non_exhaustive]
    Syntax {
        /// The whole text.
        text: String,
        /// What was expected.
        reason: String,
    },
    /// A mistake in the text of a problem.
    #[error("{report}")]
    #[non_exhaustive]
    Text {
        /// The line, from 1.
        line: usize,
        /// The character in that line, from 1.
        column: usize,
        /// What is wrong, and the way out.
        message: String,
        /// The message, with the place, the line and a caret.
        report: String,
    },
    /// Two entries of equal standing with one name.
    #[error("the {kind} `{name}` is registered twice, by `{first}` and by `{second}`; rename one")]
    #[non_exhaustive]
    Duplicate {
        /// The kind of entry.
        kind: String,
        /// The name that both use.
        name: String,
        /// The module of one.
        first: String,
        /// The module of the other.
        second: String,
    },
    /// A file that cannot be read or written.
    #[error("{}: {reason}", .path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong, and where in the file.
        reason: String,
    },
    /// Any other bad input, as a problem's or a set's own check reports it.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// An error about a parameter. The reason follows its name: `"must be positive"`.
    pub fn parameter(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Parameter { name: name.into(), reason: reason.into() }
    }

    /// An error about data. The reason follows its name: `"has a negative count"`.
    pub fn data(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Data { name: name.into(), reason: reason.into() }
    }

    /// Says which set or rule a parameter belongs to.
    pub(crate) fn within(self, owner: &str) -> Self {
        match self {
            Self::Parameter { name, reason } => {
                Self::Parameter { name, reason: format!("of `{owner}` {reason}") }
            }
            Self::Unknown { kind, name, hint } => {
                Self::Unknown { kind: format!("`{owner}` {kind}"), name, hint }
            }
            other => other,
        }
    }
}

impl From<&str> for Error {
    fn from(message: &str) -> Self {
        Self::Invalid(message.to_owned())
    }
}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Self::Invalid(message)
    }
}

/// The words for something that needs this many bytes.
pub(crate) fn too_large(bytes: f64) -> String {
    let amount = match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e12 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{bytes:.1e} bytes"),
    };
    format!("too large for the memory: it needs about {amount}")
}
