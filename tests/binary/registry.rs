//! `list`, `describe` and `check`, and what a binary gets from the crates that it links.

use serde_json::Value;

use crate::support::{Desk, SGP, example};

fn entries(listing: &Value, kind: &str) -> Vec<(String, String)> {
    let text = |entry: &Value, key: &str| entry[key].as_str().unwrap().to_owned();
    listing[kind]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| (text(entry, "name"), text(entry, "crate")))
        .collect()
}

#[test]
fn everything_is_listed_in_order_and_described() {
    let desk = Desk::new(SGP);
    let listing = desk.json("list", 0);
    for kind in ["problems", "sets", "line_searches", "steps", "scalings"] {
        let found = entries(&listing, kind);
        assert!(!found.is_empty() && found.is_sorted());
        for (name, _) in found {
            let description = desk.json(&format!("describe {kind}:{name}"), 0);
            assert!(description["example"].as_str().unwrap().contains(&name) && description["doc"] != "");
        }
    }
    desk.refuses("describe simplx", "did you mean `simplex`");
    desk.refuses("list widgets", "choose from problems");
}

#[test]
fn every_problem_passes_its_check() {
    let desk = Desk::new(SGP);
    for (name, _) in entries(&desk.json("list", 0), "problems") {
        assert_eq!(desk.json(&format!("check problem:{name}"), 0)["passed"], true);
    }
}

/// A value for a required parameter of any set, by its name.
fn stand_in(parameter: &Value) -> Option<String> {
    let name = parameter["default"].is_null().then(|| parameter["name"].as_str().unwrap())?;
    let value = match name {
        "a" | "points" => "@dependent.csv",
        "shape" => "@definite.csv",
        "b" | "normal" => "@vector.csv",
        "rows" | "columns" => "@sums.csv",
        "lower" => "1",
        "p" => "2.5",
        _ => "2",
    };
    Some(format!(" -p {name}={value}"))
}

/// Feasibility, idempotence, non-expansiveness, the variational inequality with and without a metric, and the
/// agreement of oracle and projection. A new set joins by being registered.
#[test]
fn every_set_obeys_the_laws_of_a_projection() {
    let desk = Desk::new(SGP);
    desk.write("dependent.csv", "1,2,3\n2,4,6\n0,1,-1\n");
    desk.write("definite.csv", "4,1,0\n1,2,-1\n0,-1,1\n");
    desk.write("vector.csv", "1\n2\n-1\n");
    desk.write("sums.csv", "0.5\n2\n1\n");
    for (name, _) in entries(&desk.json("list", 0), "sets") {
        let about = desk.json(&format!("describe set:{name}"), 0);
        let required: String = about["parameters"].as_array().unwrap().iter().filter_map(stand_in).collect();
        for (seed, shape) in
            ["", "", "--shape 1", "--shape 40", "--shape 4x4", "--shape 3x6"].iter().enumerate()
        {
            let output = desk.call(&format!("check set:{name} {required} --seed {seed} {shape}"));
            let is_misfit = output.status.code() == Some(2) && !shape.is_empty();
            assert!(output.status.success() || is_misfit, "{name} {shape}: {output:?}");
        }
    }
}

#[test]
fn a_plugin_is_linked_and_the_binarys_entry_shadows_the_built_in_one() {
    let desk = Desk::new(example("linked"));
    let listing = desk.json("list", 0);
    assert_eq!(entries(&listing, "problems"), [("design".into(), "sgp-example-plugin".into())]);
    assert_eq!(entries(&listing, "line_searches")[0], ("armijo".into(), "sgp-cli".into()));
    desk.json("run design --line-search armijo --trace trace.csv", 0);
    let slack = desk.read("trace.csv").lines().nth(2).unwrap().split(',').nth(2).unwrap().parse::<f64>();
    assert!(slack.unwrap() > 0.0);
}

#[test]
fn check_catches_a_wrong_projection_oracle_and_gradient() {
    let desk = Desk::new(example("faulty"));
    for name in ["overshoot", "backwards", "halved"] {
        assert_eq!(desk.json(&format!("check {name}"), 1)["passed"], false, "{name}");
    }
}

#[test]
fn the_example_programs_converge() {
    for name in ["builder", "operator", "rules"] {
        let printed = String::from_utf8(Desk::new(example(name)).call("").stdout).unwrap();
        assert!(
            !printed.is_empty() && printed.lines().all(|line| line.starts_with("converged")),
            "{printed}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn bash_completes_registered_names() {
    let complete =
        "source <(sgp completions bash); COMP_WORDS=(sgp run port); COMP_CWORD=2; _sgp sgp port run";
    Desk::new(SGP).shell(&format!("test \"$(bash -c '{complete}; echo $COMPREPLY')\" = portfolio"));
}
