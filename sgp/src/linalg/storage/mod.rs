//! How matrices lie in memory: by columns, and symmetric ones with both triangles.

pub(crate) mod columns;
pub(crate) mod layout;
pub(crate) mod symmetric;
