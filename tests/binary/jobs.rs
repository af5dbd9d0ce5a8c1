//! The built-in problems on doubtful data, and within limits.

use crate::support::{Desk, SGP};

fn warnings(desk: &Desk, arguments: &str) -> String {
    let output = desk.call(arguments);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn data_for_another_job_gets_a_warning() {
    let desk = Desk::new(SGP);
    desk.write("c.csv", "0.04,0.01\n0.01,0.09\n");
    assert!(warnings(&desk, "run nearest-correlation -d matrix=c.csv").contains("0.04 on its diagonal"));
    desk.write("r.csv", "user,film,rating\n1,10,4\n1,20,3\n2,10,5\n");
    assert!(
        warnings(&desk, "run matrix-completion -d entries=r.csv -p radius=99").contains("no unknown entry")
    );
    assert_eq!(warnings(&desk, "run nearest-correlation") + &warnings(&desk, "run matrix-completion"), "");
}

#[test]
fn a_gap_needs_a_weight_of_zero() {
    let (desk, command) = (Desk::new(SGP), "run nearest-correlation -d matrix=c.csv");
    desk.write("free.csv", ",B,A,C\nB,1,1,1\nA,1,1,0\nC,1,0,1\n");
    desk.write("other.csv", ",B,A,C\nB,1,1,0\nA,1,1,1\nC,0,1,1\n");
    for table in [",A,B,C\nA,1,0.9,\nB,0.9,1,0.9\nC,NA,0.9,1\n", ",A,B,C\nA,1,,\nB,0.9,1,\nC,,0.9,1\n"] {
        desk.write("c.csv", table);
        assert!(
            desk.json(&format!("{command} -d weights=free.csv"), 0)["objective"].as_f64().unwrap() < 1e-10
        );
        desk.refuses(&format!("{command} -d weights=other.csv"), "no number at row 3 (`C`), column 1 (`A`)");
        desk.refuses(command, "line 2");
    }
}

#[test]
fn a_sets_files_are_matched_with_each_other() {
    let desk = Desk::new(SGP);
    desk.write("c.csv", ",A,B,C\nA,0.01,0,0\nB,0,0.04,0\nC,0,0,0.09\n");
    desk.write("a.csv", ",C,B,A\ntech,0,0,1\nenergy,0,1,0\n");
    desk.write("b.csv", ",limit\nenergy,0.9\ntech,0.2\n");
    let command = "run portfolio -d covariance=c.csv --set simplex&polyhedron(a=@a.csv,b=@b.csv)";
    assert!(String::from_utf8(desk.call(command).stdout).unwrap().contains("A 0.2,"));
    desk.write("b.csv", ",limit\ntech,0.2\n");
    desk.refuses(command, "`b` of `polyhedron` has one entry, labelled `tech`");
}

/// The identity, as Matrix Market coordinates, with `beside` at the first place off its diagonal.
fn nearly_identity(n: usize, beside: f64) -> String {
    let diagonal: String = (1..=n).map(|k| format!("{k} {k} 1\n")).collect();
    format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {}\n{diagonal}2 1 {beside}\n", n + 1)
}

#[test]
fn figures_that_there_is_no_time_for_are_left_out() {
    let desk = Desk::new(SGP);
    desk.write("m.mtx", &nearly_identity(2500, 0.5));
    let report =
        desk.json("run matrix-completion -d entries=m.mtx -p radius=9 --time-limit 0 --threads 1", 1);
    assert_eq!((report["status"].as_str(), report["figures"].get("rank")), (Some("time-limit"), None));
    let quick = desk.json("run matrix-completion --time-limit 100", 0);
    assert_eq!(quick["figures"], desk.json("run matrix-completion", 0)["figures"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_sparse_covariance_that_memory_cannot_expand_is_refused() {
    let desk = Desk::new(SGP);
    for (n, beside) in [(18_000, 0.5), (11_000, 2.0)] {
        desk.write("c.mtx", &nearly_identity(n, beside));
        desk.shell(
            "ulimit -v 2000000; sgp run portfolio -d covariance=c.mtx --threads 1 2> said || code=$?; test $code = 2",
        );
        assert!(desk.read("said").contains("GB"), "{}", desk.read("said"));
    }
}
