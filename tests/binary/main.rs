//! The binaries, end to end.

mod checkpoint;
mod interrupt;
mod jobs;
mod limits;
mod manual;
mod mpi;
mod outputs;
mod plot;
mod registry;
mod run;
mod study;
mod support;
mod sweep;
mod text;
