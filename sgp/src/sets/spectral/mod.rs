//! Projections that change only the eigenvalues or the singular values of a matrix.

mod anchor;
mod answer;
mod derivative;
mod eigenvalues;
mod leading;
mod range;
mod rank_p;
mod singular;

pub(super) use derivative::by_eigenvalues;
pub(super) use eigenvalues::{Eigenvalues, Pairs};
pub(super) use range::Spectrum;
pub(super) use singular::{Limit, SingularValues};
