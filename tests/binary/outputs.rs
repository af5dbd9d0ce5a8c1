//! Results and checkpoints never cost a file that was there, and a path that cannot take them is refused in time.

#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Command, Stdio};

use crate::support::{Desk, SGP};

const HELD: &str = "0.50\n0.30\n0.20\n";

/// Whether this machine and this user can set a test up.
fn can(desk: &Desk, script: &str) -> bool {
    let output = Command::new("sh").args(["-ec", script]).current_dir(&desk.folder).output().unwrap();
    if !output.status.success() {
        eprintln!("skipped, since `{script}` fails here");
    }
    output.status.success()
}

#[test]
fn only_an_answer_replaces_an_input() {
    let desk = Desk::new(SGP);
    desk.write("held.csv", HELD);
    desk.write("z.csv", "1\n2\n3\n");
    let empty = "box(lower=0.6)&l1-ball(radius=0.1,center=@held.csv)";
    for command in [
        format!("run portfolio -p n=3 --set {empty}"),
        format!("project {empty} z.csv"),
        "run portfolio -p n=3 --set box(lower=0.6)&simplex --x0 held.csv".to_owned(),
        "run portfolio -p n=3 --set simplex(total=2) --x0 held.csv --time-limit 0".to_owned(),
    ] {
        let output = desk.call(&format!("{command} --out ./held.csv"));
        let is_said = String::from_utf8_lossy(&output.stderr).contains("left as it is");
        assert!(output.status.code() == Some(1) && is_said, "{command}: {output:?}");
        assert_eq!(desk.read("held.csv"), HELD);
    }
    desk.json(&format!("run portfolio -p n=3 --set {empty} --out other.csv"), 1);
    assert_eq!(desk.numbers("other.csv").len(), 3);
    desk.json("run portfolio -p n=3 --x0 held.csv --out held.csv", 0);
    assert_ne!(desk.read("held.csv"), HELD);
}

#[test]
fn a_read_only_file_is_refused_before_any_work() {
    let desk = Desk::new(SGP);
    desk.write("z.csv", HELD);
    desk.write("study.toml", "problem = 'portfolio'\n");
    desk.shell("mkdir d; for f in x.csv x.svg d/x0.npy d/report.html; do echo old > $f; chmod a-w $f; done");
    for command in [
        "run portfolio --out x.csv",
        "run portfolio --trace x.csv",
        "run portfolio --plot x.svg",
        "run portfolio --checkpoint x.csv",
        "run portfolio --save-data d",
        "project simplex z.csv --out x.csv",
        "study study.toml --out d",
    ] {
        desk.refuses(command, "read-only");
    }
    desk.shell("test $(cat x.csv x.svg d/* | grep -c old) = 4; test $(ls -A d | wc -l) = 2");
}

#[test]
fn a_name_that_no_file_can_have_is_refused() {
    let desk = Desk::new(SGP);
    desk.shell("ln -s loop.csv loop.csv; touch plain.csv");
    for name in
        [&format!("{}.csv", "x".repeat(300))[..], "new.csv/", "plain.csv/", "plain.csv/x.csv", "loop.csv"]
    {
        desk.refuses(&format!("run portfolio --out {name}"), "cannot be written");
    }
}

#[test]
fn a_mounted_file_is_refused() {
    let desk = Desk::new(SGP);
    if can(&desk, "touch a x.csv; unshare -m mount --bind a x.csv") {
        desk.shell("unshare -m sh -c 'mount --bind a x.csv; sgp run portfolio --out x.csv' 2>&1 | grep 'mount point'");
    }
}

#[test]
fn another_users_file_in_a_sticky_folder_is_refused() {
    let (desk, as_nobody) = (Desk::new(SGP), "setpriv --reuid 65534 --regid 65534 --clear-groups");
    if can(&desk, &format!("chmod 1777 .; touch x.csv; chmod 666 x.csv; {as_nobody} {SGP} --version")) {
        desk.shell(&format!(
            "{as_nobody} sgp run portfolio --out x.csv 2>&1 | grep 'does not let this user'"
        ));
    }
}

#[test]
fn a_result_is_on_the_disk_before_it_is_renamed() {
    let desk = Desk::new(SGP);
    if can(&desk, "strace -o calls true") {
        desk.shell("strace -f -o calls -e trace=fsync,/^rename sgp run portfolio --out x.csv --trace t.csv");
        let calls = desk.read("calls");
        let order = calls
            .lines()
            .filter_map(|line| ["fsync(", "rename"].into_iter().find(|call| line.contains(call)));
        assert_eq!(order.take(3).collect::<Vec<_>>(), ["fsync(", "rename", "fsync("], "{calls}");
    }
}

#[test]
fn variables_are_written_before_all_else() {
    // A pipe holds the run up until it is read.
    Desk::new(SGP).shell(
        "mkfifo fitted.csv; sgp run least-squares --out fitted=fitted.csv --out x.csv &
        timeout 20 sh -c 'until [ -e x.csv ]; do sleep 0.01; done' || late=yes
        cat fitted.csv; wait $!; test -z \"$late\"",
    );
}

#[test]
fn a_new_checkpoint_belongs_to_one_run_until_that_ends() {
    let desk = Desk::new(SGP);
    let endless = "run least-squares --step constant(alpha=1e-12) --scaling identity --max-iter 1000000000 \
        --time-limit 60 --checkpoint state --checkpoint-every 1000 --save-data data";
    let mut command = Command::new(SGP);
    let mut first =
        command.args(endless.split(' ')).current_dir(&desk.folder).stdout(Stdio::null()).spawn().unwrap();
    // The data is saved once the checkpoint is open.
    desk.shell("timeout 60 sh -c 'until [ -e data ]; do sleep 0.01; done'; ln -s state link");
    let second = desk.call("run portfolio --checkpoint link");
    first.kill().unwrap();
    first.wait().unwrap();
    assert!(second.status.code() == Some(2) && String::from_utf8_lossy(&second.stderr).contains("in use"));
    desk.json("run portfolio --checkpoint state", 0);
    desk.shell("test -z \"$(ls -A | grep '^.sgp-')\"");
}

/// The files of the checkpoints in `tests/fixtures` that have `roles` in their names.
fn desk_with_points() -> Desk {
    let desk = Desk::new(SGP);
    desk.write("p.csv", "0.1\n0.2\n0.3\n");
    desk.write("q.csv", "0.3\n0.1\n0.2\n");
    desk
}

#[test]
fn a_checkpoint_knows_the_role_of_each_file() {
    for flags in [
        "--set hyperplane(normal=@ONE,offset=0.1)&l2-ball(center=@TWO)",
        "--set l2-ball(center=@ONE) --x0 TWO",
        "--set halfspace(normal=@ONE,offset=1)&halfspace(normal=@TWO,offset=2)",
    ] {
        let desk = desk_with_points();
        let run = |one, two| {
            format!(
                "run least-squares -p n=3 --checkpoint state {}",
                flags.replace("ONE", one).replace("TWO", two)
            )
        };
        desk.json(&run("p.csv", "q.csv"), 0);
        desk.refuses(&run("q.csv", "p.csv"), "another problem");
        desk.shell("mv p.csv z.csv");
        desk.json(&run("z.csv", "q.csv"), 0);
    }
}

#[test]
fn stored_checkpoints_resume_with_and_without_roles() {
    for name in ["without-roles", "roles"] {
        let desk = desk_with_points();
        fs::copy(format!("tests/fixtures/checkpoint-1-{name}"), desk.folder.path().join("state")).unwrap();
        let output =
            desk.call("run least-squares -p n=3 --set l2-ball(center=@p.csv) --x0 q.csv --checkpoint state");
        assert!(output.status.success() && output.stderr == b"resuming from state\n", "{output:?}");
    }
}
