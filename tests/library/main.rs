//! The library through its public API, against truth from elsewhere.

mod atoms;
mod builder;
mod catalogue;
mod clarabel;
mod constraints;
mod curvature;
mod derive;
mod endings;
mod far_starts;
mod hessians;
mod imports;
mod inexact;
mod intersections;
mod jobs;
mod json;
mod metrics;
mod paper;
mod polytopes;
mod quadratics;
mod reports;
mod rules;
mod support;
mod symmetric;
mod theory;
mod ways_out;
