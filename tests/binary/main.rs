//! The binaries, end to end.

mod manual;
mod registry;
mod run;
mod support;
