//! The macros under a renamed dependency, an older edition, strict lints, no prelude and clashing names.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, unused_results, clippy::pedantic)]

/// Items that take the names which generated code would otherwise find.
#[allow(dead_code, non_camel_case_types, non_upper_case_globals, missing_docs)]
mod clashes {
    pub struct Result;
    pub struct Option;
    pub struct Ok;
    pub struct Some;
    pub struct None;
    pub struct Vec;
    pub struct Box;
    pub struct String;
    pub struct Error;
    pub struct Model;
    pub struct Set;
    pub trait Clone {}
    pub trait Into {}
    pub trait Send {}
    pub mod core {}
    pub mod std {}
    pub mod sgp {}
    pub const k: u8 = 0;
    pub const value: u8 = 0;
}

#[allow(unused_imports, clippy::wildcard_imports)]
use clashes::*;

/// Points with no entry below a level.
#[derive(Debug, solver::Projector)]
#[projector(exact = Self::raise, crate = solver)]
pub struct Floor {
    #[param(default = 0, range = ..=10)]
    new: f64,
}

impl Floor {
    fn raise(&self, mut z: solver::PointMut) {
        z.apply(|entry| *entry = entry.max(self.new));
    }
}

solver::problem! {
    clashing<build: f64 = 1, seed: usize = 2, r#type: f64 = 3, __len: f64 = 1, start_X: f64 = 0> {
        data builder: Vector[seed] = build;
        data A: Matrix[seed, seed] = diag(builder);
        let sum = { r#type + __len };
        let __assembly = 2 * sum;
        var X: Vector[seed];
        var __x: Scalar;
        minimize sum_squares(A * X - __assembly) + sum(__k in 0..seed, (X[__k] - __x)^4) + start_X;
        subject to X in Floor::new().new_(9.0), mean(X) <= 20;
    }
}

solver::line_search! {
    fixed<state: f64 = 0, history: &str = "unused">(past) {
        state * past.objective()
    }
}

#[test]
fn a_users_names_keep_their_meaning() {
    let problem = Clashing::builder()
        .build_(0.5)
        .seed_(3)
        .r#type(4.5)
        .start_X(7.0)
        .start_X_([9.0; 3])
        .seed(1)
        .build()
        .unwrap();
    let report = solver::solve(&problem, &solver::Options::default().line_search(Fixed::new())).unwrap();
    assert_eq!(report.status, solver::Status::Converged);
    assert!((report.solution.X[2] - 20.0).abs() < 1e-4 && (report.objective - 10.0).abs() < 1e-9);
}
