//! The library through its public API, against truth from elsewhere.

mod atoms;
mod builder;
mod constraints;
mod derive;
mod endings;
mod inexact;
mod paper;
mod polytopes;
mod rules;
mod support;
mod ways_out;
