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

/// With uncorrelated assets of equal variance, the optimum is the nearest feasible point to equal shares.
#[test]
fn a_portfolio_keeps_to_its_groups_and_its_turnover() {
    let (desk, run) = (Desk::new(SGP), "run portfolio -d covariance=c.csv --out w.csv");
    desk.write("c.csv", ",A,B,C\nA,1,0,0\nB,0,1,0\nC,0,0,1\n");
    desk.write("g.csv", ",C,B,A\nmines,1,1,0\n");
    desk.write("held.csv", ",share\nC,0\nB,0\nA,1\n");
    for (more, weights) in [
        ("-d groups=g.csv -d group_upper=0.5", [0.5, 0.25, 0.25]),
        ("-d held=held.csv -p turnover=0.4", [0.8, 0.1, 0.1]),
        ("-d held=held.csv -p cost=0.55", [0.7, 0.15, 0.15]),
        ("-d benchmark=held.csv -p cap=0.6", [0.6, 0.2, 0.2]),
    ] {
        desk.json(&format!("{run} {more}"), 0);
        desk.assert_column("w.csv", "weights", &weights);
    }
    for (more, naming) in [("-p cost=1", "held"), ("-p turnover=1", "held"), ("-d group_lower=0.1", "groups")]
    {
        desk.refuses(&format!("{run} {more}"), naming);
    }
}

/// Orthogonal features of mean 0 and variance 1 make each weight a shrunk covariance.
#[test]
fn the_elastic_net_has_its_closed_form_on_dense_and_sparse_features() {
    let desk = Desk::new(SGP);
    desk.write("a.csv", "2,2\n2,0\n0,2\n0,0\n");
    desk.write("a.mtx", "%%MatrixMarket matrix coordinate real general\n4 2 4\n1 1 2\n2 1 2\n1 2 2\n3 2 2\n");
    desk.write("b.csv", "13.25\n12.75\n7.25\n6.75\n");
    for file in ["a.csv", "a.mtx"] {
        let run = format!("run lasso -d a={file} -d b=b.csv -p penalty=1 -p l1_ratio=0.5 --out w.csv");
        let intercept = desk.json(&run, 0)["figures"]["intercept"].as_f64().unwrap();
        let w = desk.numbers("w.csv");
        assert!((w[0] - 2.5 / 1.5).abs() < 1e-5 && w[1] == 0.0 && (intercept + w[0] - 10.0).abs() < 1e-5);
    }
}

#[test]
fn a_response_among_the_features_and_groups_without_limits_are_warned_of() {
    let desk = Desk::new(SGP);
    desk.write("a.svm", "3 1:2\n1 2:1\n2 1:1 2:1\n");
    desk.write("b.csv", "3\n1\n2\n");
    desk.write("s.csv", "1,0\n0,1\n");
    for (run, words) in [
        ("run lasso -d a=a.svm -d b=b.csv -p penalty=0.1", "is `b` itself"),
        ("run portfolio -d covariance=s.csv -d groups=s.csv", "has no effect"),
    ] {
        assert!(String::from_utf8_lossy(&desk.call(run).stderr).contains(words), "{run}");
    }
}

/// With two variables, the fitted covariance is the given one, moved towards 0 by the penalty.
#[test]
fn the_graphical_lasso_shrinks_a_covariance() {
    let desk = Desk::new(SGP);
    desk.write("s.csv", ",u,v\nu,2,0.8\nv,0.8,1\n");
    desk.json("run graphical-lasso -d covariance=s.csv -p penalty=0.3 --out fitted=f.csv", 0);
    desk.assert_column("f.csv", "u", &[2.0, 0.5]);
}

#[test]
fn a_list_of_ratings_is_completed_and_scored() {
    let (desk, run) = (Desk::new(SGP), "run matrix-completion -d ratings=r.csv -p radius=2.5 --out x.csv");
    desk.write("r.csv", "Films\n\nviewer,film,stars\nno 7,up,1\nno\u{a0}7,down,2\nann,up,2\nann,down,4\n");
    desk.write("t.csv", "ann,down,5\nbob,up,1\n");
    let report = desk.json(&format!("{run} -d test=t.csv"), 0);
    desk.assert_column("x.csv", "down", &[1.0, 2.0]);
    assert!((report["figures"]["test_rms_error"].as_f64().unwrap() - 3.0).abs() < 1e-5);
    desk.write("r.csv", "ann,up,1\nann,down,2\nann,up,3\n");
    desk.refuses(run, "line");
}

/// The counts are the blur of 10, 20, 70 with a mirror at each end.
#[test]
fn a_blur_with_mirrored_edges_is_undone() {
    let desk = Desk::new(SGP);
    desk.write("g.csv", "12\n28\n60\n");
    desk.write("psf.csv", "0.2\n0.6\n0.2\n");
    let run = "run poisson-deblur -d image=g.csv -d psf=psf.csv -p edges=reflect --out x.csv";
    for (tv, expected) in [(0, [10.0, 20.0, 70.0]), (5, [100.0 / 3.0; 3])] {
        desk.json(&format!("{run} -p tv={tv}"), 0);
        let found = desk.numbers("x.csv");
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3),
            "{found:?}"
        );
    }
}
