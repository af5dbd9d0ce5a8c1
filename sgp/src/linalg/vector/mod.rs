//! Passes over vectors, and the iterations that need nothing else.

pub(crate) mod conjugate;
pub(crate) mod elementary;
pub(crate) mod root;
pub(crate) mod summation;
pub(crate) mod sweep;
