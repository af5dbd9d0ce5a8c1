//! Inputs with very many parts run, or are refused with the limit.

use crate::support::{Desk, SGP};

fn joined(count: usize, member: impl Fn(usize) -> String) -> String {
    (0..count).map(member).collect::<Vec<_>>().join("&")
}

#[test]
fn thousands_of_sets_are_projected_onto() {
    let desk = Desk::new(SGP);
    desk.write("z.csv", "1\n1\n1\n");
    for (name, entry) in [("l2-ball", 3.0_f64.sqrt().recip()), ("simplex", 1.0 / 3.0)] {
        desk.json(&format!("project {} z.csv --out w.csv", joined(12_000, |_| name.to_owned())), 0);
        assert!(desk.numbers("w.csv").iter().all(|found| (found - entry).abs() < 1e-12), "{name}");
    }
}

#[test]
fn far_more_violated_rows_than_entries_are_taken_a_few_at_a_time() {
    let (desk, sides) = (Desk::new(SGP), 12_000);
    let normal = |k: i32| (std::f64::consts::TAU * f64::from(k) / f64::from(sides)).sin_cos();
    desk.write("a.csv", &(0..sides).map(normal).map(|(y, x)| format!("{x},{y}\n")).collect::<String>());
    desk.write("z.csv", "3\n4\n");
    desk.json("project polyhedron(a=@a.csv,b=1) z.csv --out w.csv", 0);
    let w = desk.numbers("w.csv");
    assert!((w[0] - 0.6).abs() < 1e-3 && (w[1] - 0.8).abs() < 1e-3, "{w:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn an_intersection_that_cannot_fit_is_refused() {
    let desk = Desk::new(SGP);
    desk.write("z.mtx", "%%MatrixMarket matrix coordinate real general\n1000000 1 1\n1 1 1\n");
    let halfspaces = joined(400, |k| format!("halfspace(normal=1,offset=-{k})"));
    for set in [halfspaces, joined(400, |k| format!("l1-ball(center={k})"))] {
        for command in
            [format!("project '{set}' z.mtx"), format!("run least-squares -p m=1 -p n=1000000 --set '{set}'")]
        {
            desk.shell(&format!(
                "ulimit -v 2000000; sgp {command} --threads 1 2>said || status=$?; test $status = 2
                grep '400 constraints on 1000000 entries is too large for the memory' said"
            ));
        }
    }
}

/// Three lists of this length, whose very last value is given.
fn study(length: usize, last: &str) -> String {
    let list = |count: usize| (1..=count).map(|k| format!("{k}, ")).collect::<String>();
    let (whole, short) = (list(length), list(length - 1));
    format!("problem = 'least-squares'\n[vary]\nm = [{whole}]\nn = [{whole}]\nmax-iter = [{short}{last}]\n")
}

#[test]
fn a_study_of_millions_of_variants_is_refused_with_the_limit() {
    let desk = Desk::new(SGP);
    desk.write("study.toml", &study(200, "200"));
    desk.refuses("study study.toml --out results", "8000000 variants, and the limit is 100000");
}

#[test]
fn a_large_study_starts_once_each_value_has_been_tried() {
    let desk = Desk::new(SGP);
    desk.write("study.toml", &study(30, "'many'"));
    desk.refuses("study study.toml --out results", "m=30, n=30, max-iter=many");
    desk.write("study.toml", &study(30, "30"));
    assert_eq!(desk.json("study study.toml --out results --shard 1/27000", 0)["new"], 1);
}
