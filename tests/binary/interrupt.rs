//! Signals, links, a full disk, a closed pipe and too little memory lose no work and cause no panic.

#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::support::{Desk, SGP};

#[test]
fn a_signal_writes_a_feasible_point_and_a_checkpoint() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::new(SGP);
        let endless = "least-squares --set simplex --step constant(alpha=1e-9) --scaling identity --max-iter 1000000000";
        let arguments =
            format!("run {endless} --checkpoint state --checkpoint-every 0.01 --out x.csv --json");
        let mut command = Command::new(SGP);
        let child = command
            .args(arguments.split(' '))
            .current_dir(&desk.folder)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        desk.shell(&format!(
            "timeout 60 sh -c 'until [ -e state ]; do sleep 0.01; done'; kill -{signal} {}",
            child.id()
        ));
        let output = child.wait_with_output().unwrap();
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), report["status"].as_str()), (Some(1), Some("interrupted")));
        assert!((desk.numbers("x.csv").iter().sum::<f64>() - 1.0).abs() < 1e-9);
        let resumed = desk.json("run least-squares --set simplex --checkpoint state", 0);
        assert!(resumed["iterations"].as_u64() > report["iterations"].as_u64());
    }
}

#[test]
fn a_full_disk_is_an_error_that_spares_the_other_results() {
    let desk = Desk::new(SGP);
    for name in ["x.csv", "x.npy", "x.xlsx", "x.mat", "x.png", "x.tif", "x.mtx", "x.csv.gz"] {
        desk.shell(&format!("ln -s /dev/full {name}; rm -f trace.csv"));
        let output = desk.call(&format!("run portfolio --out {name} --trace trace.csv"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && said.contains(&format!("error: {name}")), "{output:?}");
        assert!(desk.read("trace.csv").starts_with("iteration"));
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    for arguments in ["list", "run portfolio", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Command::new(SGP).args(arguments.split(' ')).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn a_full_standard_output_is_no_bad_input() {
    for arguments in ["list", "describe portfolio", "check simplex", "run portfolio"] {
        Desk::new(SGP).shell(&format!("sgp {arguments} >/dev/full || status=$?; test $status = 1"));
    }
}

#[test]
fn paths_are_followed_to_files_that_are_yet_to_be_made() {
    let desk = Desk::new(SGP);
    desk.shell("mkdir inner; ln -s ../trace.csv inner/link.csv");
    desk.refuses("run portfolio --trace trace.csv --checkpoint inner/../trace.csv", "two outputs");
    desk.refuses("run portfolio --trace inner/link.csv --out trace.csv", "two outputs");
    desk.shell("sgp run portfolio --trace inner/link.csv; test -L inner/link.csv");
    assert!(desk.read("trace.csv").starts_with("iteration"));
}

#[test]
fn a_scaling_that_cannot_fit_is_refused_where_the_problem_alone_runs() {
    let run = "ulimit -v 1000000; sgp run least-squares -p m=1 -p n=300000 --max-iter 1 --threads 1";
    let desk = Desk::new(SGP);
    desk.shell(&format!("{run} | grep iterations"));
    for scaling in ["lbfgs(memory=100)", "low-rank(rank=250)"] {
        desk.shell(&format!("{run} --scaling '{scaling}' 2>&1 | grep 'needs about 2.5 GB'"));
    }
}

#[test]
fn standard_output_is_written_to_even_where_it_is_a_file() {
    let desk = Desk::new(SGP);
    desk.shell("echo earlier > log; sgp run portfolio --trace /dev/stdout >> log");
    let log = desk.read("log");
    assert!(log.starts_with("earlier\niteration,") && log.contains("portfolio: converged"), "{log}");
}

#[test]
fn a_repair_that_runs_out_of_time_still_writes_a_correlation_matrix() {
    let desk = Desk::new(SGP);
    let command = "run nearest-correlation -p n=40 --checkpoint state";
    let (stopped, figure) =
        (desk.json(&format!("{command} --time-limit 1e-9"), 1), "smallest_eigenvalue_after");
    assert!(
        stopped["status"] == "time-limit" && stopped["figures"][figure].as_f64() > Some(-1e-12),
        "{stopped}"
    );
    // That point is no iterate, so nothing resumes from it.
    assert!(!desk.folder.path().join("state").exists());
    assert!(desk.json(command, 0)["objective"].as_f64() < stopped["objective"].as_f64());
}
