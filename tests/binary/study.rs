//! `sgp study`: its tables against its own logs and single runs, and its logs under kills, shards and changes.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::{Desk, SGP, assert_is_xml};

const STUDY: &str = r#"
problem = "paper-sdd"
instances = 4
seed = 3
parameters = { n = { min = 4, max = 9 }, c = { min = 1, max = 20 } }
options = { preset = "paper" }
vary = { line-search = ["armijo", "max(memory=5)"], max-iter = [3, 5000] }
"#;

fn desk(study: &str) -> Desk {
    let desk = Desk::new(SGP);
    desk.write("study.toml", study);
    desk
}

fn runs(desk: &Desk, folder: &str) -> Vec<Value> {
    let paths = fs::read_dir(desk.folder.path().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let logs = paths.filter(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
    let text: String = logs.map(|path| fs::read_to_string(path).unwrap()).collect();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// All that does not depend on the clock, in a fixed order.
fn results(desk: &Desk, folder: &str) -> Vec<String> {
    let result = |run: Value| {
        format!("{} {} {} {}", run["instance"], run["variant"], run["objective"], run["iterations"])
    };
    let mut all: Vec<String> = runs(desk, folder).into_iter().map(result).collect();
    all.sort();
    all
}

#[test]
fn each_record_is_the_run_that_its_settings_give() {
    let desk = desk(STUDY);
    desk.json("study study.toml --out out", 0);
    let runs = runs(&desk, "out");
    assert_eq!(runs.len(), 16);
    let instances: BTreeSet<String> = runs
        .iter()
        .map(|run| format!("{} {}", run["settings"]["seed"], run["settings"]["parameters"]))
        .collect();
    assert_eq!(instances.len(), 4, "every variant must meet the same instances");
    for run in runs.iter().filter(|run| run["variant"] == "armijo, max-iter=5000") {
        let (seed, parameters) = (&run["settings"]["seed"], &run["settings"]["parameters"]);
        let flags = format!("--seed {seed} -p n={} -p c={}", parameters["n"], parameters["c"]);
        assert_eq!(
            desk.json(&format!("run paper-sdd --preset paper {flags}"), 0)["objective"],
            run["objective"]
        );
    }
}

#[test]
fn the_summary_and_the_profiles_follow_from_the_log() {
    let desk = desk(STUDY);
    let summary = desk.json("study study.toml --out out", 0)["summary"].clone();
    let runs = runs(&desk, "out");
    let iterations = |run: &Value| run["iterations"].as_f64().unwrap();
    for row in summary.as_array().unwrap() {
        let own = || runs.iter().filter(|run| run["variant"] == row["variant"]);
        assert_eq!(row["iterations"], own().map(iterations).sum::<f64>() / 4.0);
        assert_eq!(row["converged"], own().filter(|run| run["status"] == "converged").count());
    }

    let solved: Vec<&Value> = runs.iter().filter(|run| run["status"] == "converged").collect();
    assert_eq!(solved.len(), 8, "three iterations must not suffice");
    let least = |run: &Value| {
        let rivals = solved.iter().filter(|rival| rival["instance"] == run["instance"]);
        rivals.map(|rival| iterations(rival)).fold(f64::INFINITY, f64::min)
    };
    let table = desk.read("out/profiles.csv");
    let rows: Vec<&str> = table.lines().filter_map(|line| line.strip_prefix("iterations,\"")).collect();
    assert!(rows.len() > 4);
    for row in rows {
        let (variant, numbers) = row.split_once("\",").unwrap();
        let [ratio, share] = [0, 1].map(|k| numbers.split(',').nth(k).unwrap().parse::<f64>().unwrap());
        let within =
            solved.iter().filter(|run| run["variant"] == variant && iterations(run) / least(run) <= ratio);
        assert_eq!(share, within.count() as f64 / 4.0, "{row}");
    }
}

#[test]
fn a_log_cut_anywhere_resumes_with_nothing_lost_or_repeated() {
    let desk = desk(STUDY);
    desk.json("study study.toml --out out", 0);
    let (log, whole) = (desk.read("out/runs.jsonl"), results(&desk, "out"));
    let fifth_end = log.match_indices('\n').nth(4).unwrap().0;
    for (length, kept) in
        [(0, 0), (1, 0), (fifth_end - 1, 4), (fifth_end, 5), (fifth_end + 1, 5), (log.len(), 16)]
    {
        desk.write("out/runs.jsonl", &log[..length]);
        assert_eq!(desk.json("study study.toml --out out", 0)["new"], 16 - kept);
        assert!(desk.read("out/runs.jsonl").lines().take(kept).eq(log.lines().take(kept)));
        assert_eq!(results(&desk, "out"), whole);
    }
    desk.write("out/runs.jsonl", &log.replacen("}\n", "\n", 1));
    desk.refuses("study study.toml --out out", "line 1 is damaged");
}

#[test]
fn shards_and_jobs_give_the_runs_of_one_process() {
    let desk = desk(STUDY);
    desk.json("study study.toml --out whole", 0);
    desk.json("study study.toml --out jobs --jobs 3", 0);
    let counts = [3, 1].map(|shard| desk.json(&format!("study study.toml --out parts --shard {shard}/3"), 0));
    assert_eq!(counts.map(|counts| counts["new"].as_u64().unwrap()), [6, 5]);
    assert_eq!(desk.json("study study.toml --out parts", 0)["new"], 5);
    assert_eq!(results(&desk, "parts"), results(&desk, "whole"));
    assert_eq!(results(&desk, "jobs"), results(&desk, "whole"));
}

#[cfg(unix)]
#[test]
fn the_slurm_script_covers_an_array_that_starts_anywhere() {
    let desk = desk(STUDY);
    let script = fs::canonicalize("examples/studies/slurm.sh").unwrap();
    desk.shell(&format!(
        "export SLURM_ARRAY_TASK_MIN=0 SLURM_ARRAY_TASK_COUNT=3
         for id in 0 1 2; do SLURM_ARRAY_TASK_ID=$id bash '{}' study.toml out; done",
        script.display()
    ));
    assert_eq!(desk.json("study study.toml --out out", 0)["new"], 0);
}

#[cfg(unix)]
#[test]
#[ignore = "needs GNU parallel"]
fn the_manuals_gnu_parallel_line_does_every_run() {
    let (desk, page) = (desk(STUDY), fs::read_to_string("docs/studies.md").unwrap());
    desk.shell(page.lines().find(|line| line.starts_with("parallel ")).unwrap());
    assert_eq!(desk.json("study study.toml --out shards", 0)["new"], 0);
    assert_eq!(runs(&desk, "shards").len(), 16);
}

#[test]
fn a_log_belongs_to_one_study_and_its_data_but_not_to_their_layout() {
    let study =
        "problem = 'least-squares'\n[data]\na = 'a.csv'\nb = 'b.csv'\n[vary]\nstep = ['bb1', 'bb2']\n";
    let desk = desk(study);
    desk.write("a.csv", "1,2\n3,5\n4,1\n");
    desk.write("b.csv", "1\n2\n3\n");
    desk.json("study study.toml --out out", 0);
    desk.write("study.toml", &format!("# A remark.\n{}", study.replace("'bb1', 'bb2'", "'bb2', 'bb1'")));
    assert_eq!(desk.json("study study.toml --out out", 0)["new"], 0);

    let log = desk.read("out/runs.jsonl");
    desk.write("other.toml", &format!("seed = 1\n{study}"));
    desk.refuses("study other.toml --out out", "different study");
    desk.write("b.csv", "1\n2\n4\n");
    desk.refuses("study study.toml --out out", "other data");
    assert_eq!(desk.read("out/runs.jsonl"), log);
}

#[test]
fn a_version_1_log_still_opens_and_a_later_version_is_refused() {
    let desk = desk(include_str!("../fixtures/study-1.toml"));
    let log = include_str!("../fixtures/runs-1.jsonl");
    fs::create_dir(desk.folder.path().join("out")).unwrap();
    desk.write("out/runs.jsonl", log);
    let report = desk.json("study study.toml --out out", 0);
    assert_eq!((&report["runs"], &report["new"]), (&4.into(), &0.into()));
    assert_eq!(desk.read("out/runs.jsonl"), log);

    // The same file must also keep drawing the same instances.
    desk.json("study study.toml --out again", 0);
    let drawn = |folder| {
        let instance =
            |run: &Value| [&run["settings"]["seed"], &run["settings"]["parameters"]].map(Value::clone);
        runs(&desk, folder).iter().map(instance).collect::<Vec<_>>()
    };
    assert_eq!(drawn("again"), drawn("out"));

    desk.write("out/runs.jsonl", &log.replace("\"format\":1", "\"format\":2"));
    desk.refuses("study study.toml --out out", "newer");
}

#[test]
fn a_mistake_anywhere_stops_the_study_before_any_run() {
    for (old, new, naming) in [
        ("max(memory=5)", "maxx", "max"),
        ("5000", "-1", "max-iter"),
        ("min = 4", "min = 40", "min"),
        ("min = 4", "min = 0", "`n`"),
        ("instances", "instanses", "instances"),
        ("preset", "n", "[parameters]"),
        ("\"max(memory=5)\"", "\"armijo\"", "twice"),
        ("seed = 3", "seed = ", "line 4"),
        ("seed = 3", "seed = -3", "line 4"),
        ("seed = 3", "seed = 0.5", "`seed` must be a whole number"),
        ("seed = 3", "data = 2020-01-01", "`data` must be a table"),
        ("min = 4", "min = 18446744073709551615", "too large"),
        ("seed = 3", "seed =\u{a0}3", "U+00A0"),
        ("seed = 3", "format = 2", "newer"),
        ("seed = 3", "seed = []\nformat = 2", "newer"),
        ("max-iter = [3, 5000]", "seed = 3", "at the top"),
        ("max-iter = [3, 5000]", "c = { min = 1, max = 2 }", "a range belongs"),
        ("preset", "jobs", "--jobs"),
    ] {
        let desk = desk(&STUDY.replace(old, new));
        desk.refuses("study study.toml --out out", naming);
        assert!(!desk.folder.path().join("out").exists());
    }
}

#[test]
fn labels_stay_text_in_every_output() {
    let desk = desk(
        r#"problem = "paper-sdd"
        parameters = { n = 4 }
        vary = { kind = [{ label = "=1+1" }, { label = "<script>&\"", step = "bb2" }], zeta = [0.5, 0.9] }"#,
    );
    desk.json("study study.toml --out out", 0);
    assert!(desk.read("out/summary.csv").contains("\"'=1+1, zeta=0.5\""));
    assert!(!desk.read("out/report.html").contains("<script>"));
    for picture in ["profile-seconds", "mean-iterations-by-zeta"] {
        assert_is_xml(&desk.read(&format!("out/{picture}.svg")), "<script>&\"");
    }
}

#[test]
fn a_parameter_and_a_flag_of_one_name_get_labels_of_their_own() {
    let desk = desk(
        r#"problem = "svm-dual"
        vary = { parameters.gamma = [0.25], options.gamma = [0.25] }"#,
    );
    let summary = &desk.json("study study.toml --out out", 0)["summary"];
    assert_eq!(summary[0]["variant"], "parameters.gamma=0.25, options.gamma=0.25");
}
