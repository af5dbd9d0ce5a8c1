//! Sweeps, against closed forms.

use crate::support::{Desk, SGP, assert_is_xml};

const SHRINK: &str = "shrink<#[range(0.0..)] weight: f64 = 1, least: f64 = -9> {
    data b: Vector[n];
    var x: Vector[n];
    minimize sum_squares(x - b) / 2 + weight * norm1(x);
    subject to x <= 5, floor: sum(x) >= least;
    report { figure total = sum(x); }
}";
const RUN: &str = "run shrink.sgp -d b=b.csv";

fn desk() -> Desk {
    let desk = Desk::new(SGP);
    desk.write("shrink.sgp", SHRINK);
    desk.write("b.csv", ",b\noats,3\nrye,0.5\n");
    desk
}

#[test]
fn a_path_is_the_soft_threshold_at_each_value() {
    let desk = desk();
    let report = desk.json(&format!("{RUN} --sweep weight=4..0.25:3:log --out x.csv --plot x.svg"), 0);
    assert_eq!((report["sweep"].as_str(), report["runs"][1]["value"].as_f64()), (Some("weight"), Some(1.0)));
    desk.assert_column("x.csv", "oats", &[0.0, 2.0, 2.75]);
    desk.assert_column("x.csv", "rye", &[0.0, 0.0, 0.25]);
    assert_is_xml(&desk.read("x.svg"), "oats");
}

#[test]
fn a_run_that_fails_leaves_a_gap_in_the_table() {
    let desk = desk();
    let report = desk.json(&format!("{RUN} --sweep least=0,11,7 --table t.csv"), 1);
    assert_eq!(report["runs"][1]["status"], "infeasible");
    desk.assert_column("t.csv", "total", &[2.0, f64::NAN, 7.0]);
    desk.assert_column("t.csv", "floor_dual", &[0.0, f64::NAN, 2.75]);
}

#[test]
fn a_bad_sweep_is_named_and_changes_no_file() {
    let desk = desk();
    desk.write("t.csv", "kept");
    for values in
        ["1,-1", "1,,2", "a,b", "0..1", "0..1:0", "0..1:100001", "0..1:3:log", "0..inf:3", "0...5:2"]
    {
        desk.refuses(&format!("{RUN} --sweep weight={values} --table t.csv"), "weight");
    }
    desk.refuses(&format!("{RUN} --sweep height=1,2 --table t.csv"), "height");
    desk.refuses(&format!("{RUN} --sweep weight=1,2 -p weight=1 --table t.csv"), "is swept");
    assert_eq!(desk.read("t.csv"), "kept");
}
