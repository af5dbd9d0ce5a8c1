//! Problems from files of text.

use std::fs;

use crate::support::{Desk, SGP, example};

const FIT: &str = "data b: Vector[n];\nvar x: Vector[n];\nminimize sum_squares(x - b);\nsubject to x in simplex(total = 2);\n";

fn desk() -> Desk {
    let desk = Desk::new(SGP);
    desk.write("fit.sgp", FIT);
    desk.write("b.csv", ",b\nup,3\ndown,0\n");
    desk
}

#[test]
fn every_example_model_runs_bare_and_has_a_right_gradient() {
    let desk = Desk::new(SGP);
    for entry in fs::read_dir("examples/models").unwrap() {
        desk.write("model.sgp", &fs::read_to_string(entry.unwrap().path()).unwrap());
        assert_eq!(desk.json("run model.sgp", 0)["status"], "converged");
        assert_eq!(desk.json("check model.sgp", 0)["passed"], true);
    }
}

#[test]
fn bare_statements_take_the_files_name_and_keep_their_labels() {
    let desk = desk();
    assert_eq!(desk.json("run fit.sgp -d b=b.csv --out x.csv", 0)["problem"], "fit");
    assert!(desk.read("x.csv").contains("up,2"));
    assert!(desk.json("describe fit.sgp", 0)["example"].as_str().unwrap().contains("run fit.sgp -d b=b.csv"));
    desk.refuses("run missing.sgp", "missing.sgp");
    desk.write("fit.sgp", &FIT.replace("x - b", "x - c"));
    desk.refuses("run fit.sgp", "fit.sgp:3:26");
}

#[test]
fn a_checkpoint_and_a_log_belong_to_their_text() {
    let desk = desk();
    fs::create_dir(desk.folder.path().join("away")).unwrap();
    desk.write(
        "away/study.toml",
        "problem = '../fit.sgp'\ninstances = 1\n[data]\nb = '../b.csv'\n[vary]\nstep = ['bb1', 'bb2']\n",
    );
    let commands = ["run fit.sgp -d b=b.csv --checkpoint state", "study away/study.toml --out study"];
    for command in commands.iter().chain(&commands) {
        desk.json(command, 0);
    }
    desk.write("fit.sgp", &FIT.replace("x - b", "x + b"));
    desk.refuses(commands[0], "state");
    desk.refuses(commands[1], "study");
}

#[test]
fn a_text_uses_the_sets_of_the_binary_that_runs_it() {
    let desk = Desk::new(example("smoother"));
    desk.write(
        "own.sgp",
        "var x: Vector[2]; minimize sum_squares(x - 3); subject to x in mean_at_most(limit = 2);",
    );
    desk.json("run own.sgp --out x.csv", 0);
    assert!(desk.numbers("x.csv").iter().all(|entry| (entry - 2.0).abs() < 1e-9));
}

#[test]
fn a_set_for_each_column_can_be_named_on_the_command_line() {
    let desk = Desk::new(SGP);
    desk.write("z.csv", "3,0.25\n0,0.5\n");
    desk.json("project each-column(simplex&box(upper=0.75)) z.csv --out w.csv", 0);
    assert_eq!(desk.numbers("w.csv"), [0.75, 0.375, 0.25, 0.625]);
}
