//! Reports through serde.

use serde_json::{from_str, json, to_string};
use sgp::prelude::*;
use sgp::{Method, Report, StopTest};

problem! { bowl { var x: Scalar = 1; minimize exp(x) - 2 * x; subject to x >= 0; } }

fn report() -> Report<f64> {
    sgp::solve(&Bowl::builder().build().unwrap(), &Options::default()).unwrap().map(|solution| solution.x)
}

#[test]
fn a_report_comes_back_from_json() {
    let (mut bounded, mut lost) = (report(), report());
    bounded.gap = Some(0.1);
    (lost.objective, lost.stationarity, lost.infeasibility, lost.gap) =
        (f64::NAN, f64::INFINITY, f64::INFINITY, None);
    assert!(["objective", "stationarity", "gap"].iter().all(|key| json!(lost)[key].is_null()));
    for report in [bounded, lost] {
        let read: Report<f64> = from_str(&to_string(&report).unwrap()).unwrap();
        assert_eq!(format!("{read:?}"), format!("{report:?}"));
    }
}

#[test]
fn names_in_json_are_those_in_text() {
    use Status::*;
    for status in
        [Converged, IterationLimit, TimeLimit, Interrupted, Stalled, NonFinite, Unbounded, Infeasible]
    {
        assert_eq!(json!(status), status.to_string());
    }
    for method in [Method::Auto, Method::Exact, Method::Dykstra, Method::FrankWolfe] {
        assert_eq!(json!(method), method.to_string());
    }
    for test in [StopTest::Certified, StopTest::Paper] {
        assert_eq!(json!(test), test.to_string());
    }
}
