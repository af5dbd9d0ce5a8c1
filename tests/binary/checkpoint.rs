//! `sgp run --checkpoint`.

use std::fs;

use crate::support::{Desk, SGP};

/// The iterations and the solution of a run, whole and in parts that end at these iterations.
fn whole_and_broken(arguments: &str, breaks: &[usize]) -> [(serde_json::Value, Vec<f64>); 2] {
    let desk = Desk::new(SGP);
    let whole = (desk.json(&format!("run {arguments} --out x.csv"), 0), desk.numbers("x.csv"));
    for limit in breaks {
        assert_eq!(
            desk.json(&format!("run {arguments} --checkpoint state --max-iter {limit}"), 1)["iterations"],
            *limit
        );
    }
    let resumed = desk.json(&format!("run {arguments} --checkpoint state --out x.csv --trace trace.csv"), 0);
    assert!(
        desk.read("trace.csv").lines().nth(1).unwrap().starts_with(&format!("{},", breaks[breaks.len() - 1]))
    );
    let again = desk.json(&format!("run {arguments} --checkpoint state"), 0);
    assert_eq!(again["iterations"], resumed["iterations"], "a finished run must stay finished");
    [whole, (resumed, desk.numbers("x.csv"))]
}

fn distance(x: &[f64], y: &[f64]) -> f64 {
    let norm =
        |entries: &mut dyn Iterator<Item = f64>| entries.map(|entry| entry * entry).sum::<f64>().sqrt();
    norm(&mut x.iter().zip(y).map(|(x, y)| x - y)) / norm(&mut x.iter().copied())
}

#[test]
fn every_rule_resumes_on_the_path_of_an_unbroken_run() {
    let rules = [
        "--line-search average --step abb-min --scaling identity",
        "--line-search smoothed --scaling jacobi",
        "--line-search blend --scaling split-gradient",
        "--scaling lbfgs(memory=3)",
        "--scaling low-rank(rank=20)",
    ];
    let problems = rules.map(|rules| format!("least-squares {rules}"));
    for arguments in problems.into_iter().chain(["paper-sdd -p n=30".to_owned()]) {
        let [(whole, x), (resumed, y)] = whole_and_broken(&arguments, &[0, 2, 5]);
        assert_eq!(resumed["iterations"], whole["iterations"], "{arguments}");
        assert_eq!(resumed["evaluations"], whole["evaluations"], "{arguments}");
        assert!(distance(&x, &y) < 1e-9, "{arguments}");
    }
}

#[test]
fn a_set_that_starts_cold_resumes_to_the_same_solution() {
    for arguments in
        ["paper-spectrahedron -p n=30", "logistic", "least-squares --set l2-ball&l1-ball(radius=3)"]
    {
        let [(_, x), (_, y)] = whole_and_broken(arguments, &[1]);
        assert!(distance(&x, &y) < 1e-5, "{arguments}");
    }
}

#[test]
fn rules_that_took_over_stay_in_force() {
    let arguments = "least-squares -p m=4000 -p n=60 --set free --line-search armijo --tol 1e-300";
    let desk = Desk::new(SGP);
    let rules = |flags: &str| {
        let settings = &desk.json(&format!("run {arguments} {flags}"), 1)["settings"];
        (settings["scaling"].clone(), settings["rules_since"].clone())
    };
    let since = rules("--max-iter 100").1.as_u64().unwrap();
    assert!(since > 0);
    let first = rules(&format!("--max-iter {} --checkpoint state", since + 1));
    assert_eq!(rules(&format!("--max-iter {} --checkpoint state", since + 2)), first);
}

#[test]
fn other_rules_go_on_from_the_saved_point() {
    let desk = Desk::new(SGP);
    let first = desk.json("run least-squares --scaling lbfgs --max-iter 4 --checkpoint state", 1);
    let same = desk.json("run least-squares --preset paper --max-iter 4 --checkpoint state", 1);
    assert!((same["objective"].as_f64().unwrap() / first["objective"].as_f64().unwrap() - 1.0).abs() < 1e-12);
    assert!(
        desk.json("run least-squares --scaling identity --checkpoint state", 0)["iterations"].as_u64()
            > Some(4)
    );
}

#[test]
fn a_foreign_or_damaged_file_is_refused_and_left_alone() {
    let desk = Desk::new(SGP);
    [
        ("a.csv", "1,2\n3,5\n"),
        ("moved.csv", "1,2\n3,5\n"),
        ("b.csv", "1,0\n4,1\n"),
        ("cap.csv", "1,1\n1,1\n"),
    ]
    .into_iter()
    .for_each(|(name, text)| desk.write(name, text));
    let run = |data: &str| format!("run least-squares {data} --set box(upper=@cap.csv) --checkpoint state");
    desk.json(&run("-d a=a.csv -d b=b.csv"), 0);
    desk.json(&run("-d a=moved.csv -d b=b.csv"), 0);
    let (path, saved) =
        (desk.folder.path().join("state"), fs::read(desk.folder.path().join("state")).unwrap());
    desk.refuses(&run("-d a=b.csv -d b=a.csv"), "another problem");
    desk.refuses("run portfolio --checkpoint state", "another problem");
    desk.write("cap.csv", "1,1\n1,2\n");
    desk.refuses(&run("-d a=a.csv -d b=b.csv"), "another problem");
    assert_eq!(fs::read(&path).unwrap(), saved);

    fs::write(&path, &saved[..saved.len() - 1]).unwrap();
    desk.refuses("run portfolio --checkpoint state", "damaged");
    desk.write("state", "sgp checkpoint 2\n");
    desk.refuses("run portfolio --checkpoint state", "format 2");
    desk.refuses("run portfolio --checkpoint a.csv", "not a checkpoint");
    desk.refuses("run portfolio --checkpoint x.csv --out x.csv", "two outputs");
    desk.refuses("run portfolio --checkpoint nowhere/state", "folder");
}

#[test]
fn version_1_checkpoints_still_resume() {
    let from_files =
        "least-squares -d a=examples/data/pure.csv -d b=examples/data/mixture.csv --scaling low-rank";
    for (name, arguments) in [("sdd", "paper-sdd -p n=6 --scaling lbfgs"), ("files", from_files)] {
        let (desk, root) = (Desk::new(SGP), format!("={}/examples", env!("CARGO_MANIFEST_DIR")));
        fs::copy(format!("tests/fixtures/checkpoint-1-{name}"), desk.folder.path().join("state")).unwrap();
        let arguments = format!("run {} --out x.csv", arguments.replace("=examples", &root));
        let whole = desk.json(&arguments, 0)["objective"].as_f64().unwrap();
        let resumed = desk.json(&format!("{arguments} --checkpoint state --trace trace.csv"), 0);
        assert!(desk.read("trace.csv").lines().nth(1).unwrap().starts_with("2,"));
        assert!((resumed["objective"].as_f64().unwrap() / whole - 1.0).abs() < 1e-8);
    }
}

#[test]
fn a_run_says_that_it_resumes_or_that_it_saved_nothing() {
    let desk = Desk::new(SGP);
    let said = |flags: &str| {
        String::from_utf8(desk.call(&format!("run nearest-correlation --checkpoint state {flags}")).stderr)
            .unwrap()
    };
    assert!(said("--time-limit 1e-9").contains("nothing was saved"));
    assert_eq!(said(""), "");
    assert_eq!(said(""), "resuming from state\n");
}

#[test]
fn multipliers_and_penalties_resume() {
    for model in ["examples/models/can.sgp", "examples/models/selection.sgp"] {
        let path = fs::canonicalize(model).unwrap();
        let [(_, x), (_, y)] = whole_and_broken(&format!("{} --scaling identity", path.display()), &[2, 6]);
        assert!(distance(&x, &y) < 1e-5, "{model}");
    }
}
