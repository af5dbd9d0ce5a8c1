//! The binaries, end to end.

mod checkpoint;
mod interrupt;
mod jobs;
mod manual;
mod mpi;
mod plot;
mod registry;
mod run;
mod study;
mod support;
