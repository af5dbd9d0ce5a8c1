//! Why an inner loop ends without an answer.

use crate::linalg::eigen::top_eigen::NotFinite;

/// Why a projection has no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// The set has no points.
    Empty,
    /// The deadline passed.
    OutOfTime,
    /// The run was asked to stop.
    Interrupted,
    /// The rounds ran out.
    OutOfRounds,
    /// The method makes no more progress.
    Stalled,
    /// A number was infinite or undefined.
    NonFinite,
}

impl From<NotFinite> for Halt {
    fn from(_: NotFinite) -> Self {
        Self::NonFinite
    }
}
