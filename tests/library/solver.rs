//! A solver must give what a fresh build would, whatever it has kept.

use std::sync::atomic::{AtomicUsize, Ordering};

use sgp::prelude::*;
use sgp::rules::Average;
use sgp::{Builder, Input, Registry, Solver};

use crate::support::{Draws, assert_near, assert_refused, labelled, solved_with};
use crate::text::parsed;

macro_rules! twice {
    ($($text:tt)*) => {
        problem! { $($text)* }
        const TEXT: &str = stringify!($($text)*);
    };
}

twice! {
    changing<ridge: f64 = 0.1, weight: f64 = 1, cap: f64 = 10 * ridge, first: usize = 0> {
        data a: Matrix[m, n];
        data b: Vector[m];
        data floor: Vector[n] = -1;
        let scaled = a / norm_inf(a);
        var x: Vector[n];
        minimize weight * sum_squares(scaled * x - b) + ridge * sum(softplus(x));
        subject to floor <= x <= cap, sum(x[first..]) <= 0.5;
        report { figure largest = max(x); }
    }
}

#[test]
fn after_any_changes_it_agrees_with_a_fresh_build() {
    for problem in [Registry::new().problem("changing").unwrap(), parsed(TEXT).unwrap()] {
        let (mut draws, options) = (Draws::new(3), Options::default().tolerance(1e-9));
        let mut fresh = problem.set("a", draws.matrix(30, 8)).unwrap().set("b", draws.vector(30)).unwrap();
        let mut solver = Solver::new(fresh.clone().build().unwrap(), &options).unwrap();
        for round in 0..60 {
            let (name, value): (_, Input) = match (3.5 * (draws.number() + 1.0)) as usize {
                0 => ("a", draws.matrix(30, 8).into()),
                1 => ("ridge", (0.02 + 0.01 * draws.number()).into()),
                2 => ("weight", (2.0 + draws.number()).into()),
                3 => ("floor", draws.vector(8).map(|entry| -entry.abs() / 4.0).into()),
                4 => ("first", (round % 4).into()),
                _ => ("b", draws.vector(30).into()),
            };
            solver.set(name, value.clone()).unwrap();
            fresh = fresh.set(name, value).unwrap();
            let (report, expected) =
                (solver.solve().unwrap(), solved_with(&fresh.clone().build().unwrap(), &options));
            assert_eq!(report.status, Status::Converged);
            assert_near(report.solution[0].as_slice(), expected.solution[0].as_slice(), 1e-7);
            assert_eq!(solver.summary().unwrap().figure("largest"), Some(report.solution[0].max()));
        }
        assert_eq!(solver.solve().unwrap().iterations, 0);
    }
}

fn small() -> Solver<Changing> {
    Solver::new(
        Changing::builder().a(DMatrix::identity(2, 2)).b([0.1, 0.2]).ridge(0.0).cap(9.0).build().unwrap(),
        &Options::default(),
    )
    .unwrap()
}

#[test]
fn a_refused_change_leaves_it_as_it_was() {
    let mut solver = small();
    assert_refused(solver.set("b", [1.0, 2.0, 3.0]), "sizes disagree");
    assert_refused(solver.set("b", [1.0, f64::NAN]), "NaN");
    assert_refused(solver.set("first", 0.5), "whole number");
    assert_refused(solver.set("ridg", 1.0), "did you mean `ridge`?");
    assert_near(solver.solve().unwrap().solution.x.as_slice(), &[0.1, 0.2], 1e-9);
}

#[test]
fn sizes_change_together_and_a_start_can_be_given() {
    let mut solver = small();
    let _ = solver.solve().unwrap();
    solver.set("x", [-0.5, -0.5]).unwrap();
    let mut first = None;
    let _ = solver.solve_with(&mut |step: &sgp::Progress| first = first.or(Some(step.objective))).unwrap();
    assert_near(&[first.unwrap()], &[0.6 * 0.6 + 0.7 * 0.7], 1e-12);
    solver.set_all([("a", DMatrix::identity(3, 3).into()), ("b", [0.1, 0.0, -0.2].into())]).unwrap();
    assert_near(solver.solve().unwrap().solution.x.as_slice(), &[0.1, 0.0, -0.2], 1e-9);
}

#[test]
fn new_data_is_matched_by_label() {
    let a = labelled(DMatrix::identity(2, 2), "p q", "");
    let problem =
        Changing::builder().a(a).b(labelled([0.1, 0.2], "p q", "")).ridge(0.0).cap(9.0).build().unwrap();
    let mut solver = Solver::new(problem, &Options::default()).unwrap();
    solver.set("b", labelled([0.3, 0.1], "q p", "")).unwrap();
    assert_near(solver.solve().unwrap().solution.x.as_slice(), &[0.1, 0.3], 1e-9);
}

#[test]
fn generated_data_stays_when_other_data_is_given() {
    let text = "data a: Vector[2] = uniform(1, 2); data b: Vector[2] = uniform(1, 2); var x: Vector[2]; minimize sum_squares(x - a - b);";
    let mut solver =
        Solver::new(parsed(text).and_then(Builder::build).unwrap(), &Options::default()).unwrap();
    let [with_zeros, with_ones] = [0.0, 1.0].map(|entry| {
        solver.set("b", [entry; 2]).unwrap();
        solver.solve().unwrap().solution.remove(0)
    });
    assert!(with_zeros.min() > 1.0);
    assert_near((with_ones - with_zeros).as_slice(), &[1.0; 2], 1e-9);
}

#[test]
fn a_last_solution_outside_the_new_domain_gives_way_to_the_start() {
    let text = "p<wall: f64 = 0> { var x: Scalar = wall + 9; minimize x - ln(x - wall); }";
    let mut solver =
        Solver::new(parsed(text).and_then(Builder::build).unwrap(), &Options::default()).unwrap();
    for wall in [0.0, 5.0] {
        solver.set("wall", wall).unwrap();
        assert_near(solver.solve().unwrap().solution[0].as_slice(), &[wall + 1.0], 1e-5);
    }
}

static PLANNED: AtomicUsize = AtomicUsize::new(0);

/// A box that counts how often its projection is made.
#[derive(Projector)]
#[projector(manual, unlisted)]
struct Counted {
    cap: f64,
}

impl Projector for Counted {
    fn projection(
        self: std::sync::Arc<Self>,
        shape: Shape,
        method: sgp::Method,
    ) -> Option<Box<dyn sgp::parts::Projection>> {
        PLANNED.fetch_add(1, Ordering::Relaxed);
        std::sync::Arc::new(Bounds::new().upper(self.cap)).projection(shape, method)
    }
}

#[test]
fn a_projection_is_made_again_only_if_its_inputs_change() {
    problem! { counting<cap: f64 = 1> { data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b); subject to x in Counted::new(cap); } }
    let mut solver =
        Solver::new(Counting::builder().b([3.0, 0.0]).build().unwrap(), &Options::default()).unwrap();
    let mut planned_for = |name: &str, value: Input| {
        let before = PLANNED.load(Ordering::Relaxed);
        solver.set(name, value).unwrap();
        (solver.solve().unwrap().solution.x.max(), PLANNED.load(Ordering::Relaxed) > before)
    };
    planned_for("b", [4.0, 0.0].into());
    assert_eq!(planned_for("b", [0.0, 4.0].into()), (1.0, false));
    assert_eq!(planned_for("cap", 2.0.into()), (2.0, true));
}

#[test]
fn options_round_trip_with_their_rules_by_name() {
    let options = Options::paper()
        .line_search(Average::new().eta(0.25))
        .time_limit(std::time::Duration::from_millis(1500));
    let json = serde_json::to_value(&options).unwrap();
    assert_eq!((&json["line_search"], &json["time_limit"]), (&"average(eta=0.25)".into(), &1.5.into()));
    assert_eq!(serde_json::to_value(serde_json::from_value::<Options>(json.clone()).unwrap()).unwrap(), json);
    assert_eq!(
        format!("{:?}", serde_json::from_str::<Options>("{}").unwrap()),
        format!("{:?}", Options::default())
    );
    for (wrong, naming) in
        [(r#"{"step": "bb3"}"#, "unknown step"), (r#"{"zeta": 2}"#, "zeta"), (r#"{"toll": 1}"#, "toll")]
    {
        assert!(serde_json::from_str::<Options>(wrong).unwrap_err().to_string().contains(naming));
    }
}
