//! The binaries, end to end.

mod manual;
mod plot;
mod registry;
mod run;
mod study;
mod support;
