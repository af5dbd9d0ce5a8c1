//! `run` and `project`.

use crate::support::{Desk, SGP};

#[test]
fn a_small_problem_from_files_has_its_closed_form() {
    // With A = I and c = 0, f is ½‖X − B‖² + (1 − X₀₀)², and its free minimiser is dominant.
    let desk = Desk::new(SGP);
    desk.write("a.csv", "1,0\n0,1\n");
    desk.write("b.csv", "4,0\n2,3\n");
    let report = desk.json("run Paper_SDD -p c=0 -d a=a.csv -d b=b.csv --out x=x.csv --trace trace.csv", 0);
    assert!(
        desk.numbers("x.csv")
            .iter()
            .zip([2.0, 1.0, 1.0, 3.0])
            .all(|(x, expected)| (x - expected).abs() < 1e-5)
    );
    assert!((report["objective"].as_f64().unwrap() - 4.0).abs() < 1e-10);
    assert_eq!((&report["status"], &report["settings"]["parameters"]["m"]), (&"converged".into(), &2.into()));

    let trace = desk.read("trace.csv");
    let last: Vec<&str> = trace.lines().last().unwrap().split(',').collect();
    assert_eq!(trace.lines().count() as u64, report["iterations"].as_u64().unwrap() + 2);
    assert_eq!((last[1].parse::<f64>().ok(), last[5]), (report["objective"].as_f64(), ""));
}

#[test]
fn a_number_fills_optional_data() {
    let desk = Desk::new(SGP);
    desk.json("run paper-sdd -p n=3 -d upper=0.01 --out x.csv", 0);
    assert_eq!(desk.numbers("x.csv").into_iter().fold(0.0, f64::max), 0.01);
}

#[test]
fn a_saved_instance_gives_the_same_run() {
    let desk = Desk::new(SGP);
    let generated = desk.json("run paper-spectrahedron -p n=9 --seed 4 --save-data saved", 0);
    let loaded = desk.json("run paper-spectrahedron -d a=saved/a.npy -d b=saved/b.npy --x0 saved/x0.npy", 0);
    assert_eq!(
        (&generated["objective"], &generated["iterations"]),
        (&loaded["objective"], &loaded["iterations"])
    );
}

#[test]
fn a_seed_keeps_its_instance_in_every_release() {
    let desk = Desk::new(SGP);
    desk.json("run paper-sdd -p n=1 --seed 5 --save-data .", 0);
    desk.json("project free a.npy --out a.csv", 0);
    assert_eq!(desk.numbers("a.csv"), [0.47825437019632755, 0.7545579939247664]);
}

#[test]
fn a_run_cut_short_exits_1_and_still_writes_a_feasible_point() {
    let desk = Desk::new(SGP);
    assert_eq!(desk.json("run paper-spectrahedron --max-iter 1 --out x.npy", 1)["status"], "iteration-limit");
    assert!(desk.json("project spectrahedron x.npy", 0)["distance"].as_f64().unwrap() < 1e-13);
    assert!(desk.json("run paper-sdd --max-iter 0", 1)["stationarity"].is_null());
}

#[test]
fn sets_intersect_and_take_files() {
    let desk = Desk::new(SGP);
    desk.write("z.csv", "1,1,0\n");
    desk.write("cap.csv", "0.3\n0.5\n1\n");
    desk.json("project simplex&box(upper=@cap.csv) z.csv --out w.csv", 0);
    assert!(
        desk.numbers("w.csv").iter().zip([0.3, 0.5, 0.2]).all(|(w, expected)| (w - expected).abs() < 1e-15)
    );
    assert_eq!(desk.json("project simplex&box(upper=0.1) z.csv", 1)["status"], "infeasible");
}

#[test]
fn bad_input_is_named_and_spares_old_files() {
    let desk = Desk::new(SGP);
    desk.write("a.csv", "1,2\n3,4\n5,6\n");
    desk.write("b.csv", "1,2\n3,4\n");
    desk.write("x.csv", "precious");
    for (arguments, naming) in [
        ("run paper-sd", "did you mean `paper-sdd`"),
        ("run paper-sdd a.csv", "give data as `-d NAME=FILE`"),
        ("run paper-sdd -d c=5", "give it with -p"),
        ("run paper-sdd -p size=5", "choose from n, m, c"),
        ("run paper-sdd -p n=ten", "not `ten`"),
        ("run paper-sdd -p n=0", "`n` must be at least 1"),
        ("run paper-sdd -p n=3000000", "memory"),
        ("run paper-sdd -p c=1 -p C=2", "`c` is given twice"),
        ("run paper-sdd --line-search average(eta=1.5)", "`eta` of `average` must be"),
        ("run paper-sdd --step bb1(", "expected `key=value` or `)`"),
        ("run paper-sdd --gamma 0.5", "gamma"),
        ("run paper-sdd --tol -1", "tol"),
        ("run paper-sdd --time-limit nan", "time-limit"),
        ("run paper-sdd --projection frank-wolfe", "it offers auto, exact, dykstra"),
        ("run paper-sdd -d a=gone.csv -d b=b.csv", "gone.csv"),
        ("run paper-sdd -d a=a.csv", "`b` is missing"),
        ("run paper-sdd -d a=a.csv -d b=b.csv", "`m` is 3 in `a` (3×2), but 2 in `b`"),
        ("run paper-sdd --x0 b.csv", "`x` has a bad start"),
        ("run paper-sdd --out y=y.csv", "unknown variable `y`"),
        ("run paper-sdd --out y.docx", "use .csv"),
        ("run paper-sdd --trace nowhere/t.csv", "its folder does not exist"),
        ("run paper-sdd --trace ./x.csv", "two outputs"),
        ("run paper-sdd --save-data . --out a.npy", "two outputs"),
        ("run paper-sdd --save-data new --checkpoint new", "two outputs"),
        ("run least-squares -d a=a.csv -d b=a.csv --trace ./a.csv", "is an input"),
        ("run paper-sdd -p upper=1", "give it with -d"),
        ("project psd a.csv", "square"),
        ("project box(lower=2,upper=1) a.csv", "`lower` is 2"),
        ("project halfspace(offset=1) a.csv", "`normal` of `halfspace` is required"),
        ("project simplex a.csv --zeta 0.5", "--from"),
        ("project simplex a.csv --zeta 0.5 --from a.csv", "must lie in the set"),
    ] {
        desk.refuses(&format!("{arguments} --out x.csv"), naming);
    }
    assert_eq!(desk.read("x.csv"), "precious");
    assert_eq!(std::fs::read_dir(&desk.folder).unwrap().count(), 3);
}

#[test]
fn set_replaces_the_constraints_of_any_problem() {
    let desk = Desk::new(SGP);
    desk.write("a.csv", "1,0,0\n0,1,0\n0,0,1\n");
    desk.write("b.csv", "1,1,0\n");
    let report =
        desk.json("run least-squares -d a=a.csv -d b=b.csv --set simplex&box(upper=0.4) --out x.csv", 0);
    assert!(
        desk.numbers("x.csv").iter().zip([0.4, 0.4, 0.2]).all(|(x, expected)| (x - expected).abs() < 1e-9)
    );
    assert!(report["settings"]["sets"]["x"].as_str().unwrap().starts_with("simplex(total=1) & box("));
    desk.refuses("run least-squares --set psd", "square");
    desk.refuses("run least-squares --set y=simplex", "`y`");
    desk.refuses("run least-squares --set lp-ball(p=0.5)", "`p`");
}

#[test]
fn labels_pass_through_data_sets_figures_and_outputs() {
    let desk = Desk::new(SGP);
    desk.write("covariance.csv", ";A;=B;C\nA;1;;\n=B;0;2;\nC;0;0;4\n");
    desk.write("caps.csv", "C,1\nA,0.25\n=B,0.5\n");
    let command = "run portfolio -d covariance=covariance.csv --set simplex&box(upper=@caps.csv)";
    let report = desk.json(&format!("{command} --out w.xlsx"), 0);
    assert_eq!((&report["figures"]["holdings"], report["figures"].get("expected_return")), (&3.into(), None));
    desk.json("project free w.xlsx --out w.csv", 0);
    let rows: Vec<String> = desk.read("w.csv").lines().map(|line| line.chars().take(7).collect()).collect();
    assert!(
        rows[0] == ",weight" && rows[1].starts_with("A,0.25") && rows[2].starts_with("'=B,0."),
        "{rows:?}"
    );

    desk.refuses(&format!("{command} -p cap=0.5"), "`cap` has no effect");
    desk.refuses(&format!("{command} --out wieghts=w.csv"), "did you mean `weights`");
    desk.write("caps.csv", "D,1\nA,0.25\n=B,0.5\n");
    desk.refuses(command, "`D`");
    desk.write("covariance.csv", "1,0.5\n0.4,1\n");
    desk.refuses(
        "run portfolio -d covariance=covariance.csv",
        "covariance.csv: `covariance` must be symmetric",
    );
}

#[test]
fn every_saved_example_gives_the_same_objective() {
    for (problem, files) in [
        ("tomography", "-d counts=counts.csv"),
        ("logistic", "-d samples=samples.npy -d test=test.npy"),
        ("matrix-completion", "-d entries=entries.npy -p radius=70"),
        ("portfolio", "-d covariance=covariance.npy -d mean=mean.npy"),
    ] {
        let desk = Desk::new(SGP);
        let generated = desk.json(&format!("run {problem} --save-data ."), 0);
        let loaded = desk.json(&format!("run {problem} {files}"), 0);
        assert_eq!(
            (&generated["objective"], &generated["figures"]),
            (&loaded["objective"], &loaded["figures"])
        );
    }
}

#[test]
fn sparse_test_samples_line_up_wherever_their_indices_start_and_end() {
    let desk = Desk::new(SGP);
    desk.write("train", "1 0:1 1:0.1\n-1 1:1\n1 0:2\n-1 1:2\n");
    desk.write("test", "-1 1:3 7:5\n");
    assert_eq!(desk.json("run logistic -d samples=train -d test=test", 0)["figures"]["test_accuracy"], 1);
}

#[test]
fn no_output_takes_the_place_of_what_it_does_not_hold() {
    let (desk, samples) = (Desk::new(SGP), "# By hand.\nclass,size\ncat,1\ndog,3\ncat,2\ndog,2.5\n");
    desk.write("samples.csv", samples);
    desk.refuses("run logistic -d samples=samples.csv --save-data .", "is an input");
    std::fs::create_dir(desk.folder.path().join("kept")).unwrap();
    desk.refuses(
        "run logistic -d samples=samples.csv --save-data kept --out kept/samples.csv",
        "two outputs",
    );
    assert_eq!(desk.read("samples.csv"), samples);

    desk.json("run least-squares --out fit.mat", 0);
    desk.refuses("project free fit.mat:x --out fit.mat", "other sheets or variables");
    desk.refuses("run least-squares --x0 fit.mat:x --out fit.mat", "other sheets or variables");
    desk.json("run least-squares --x0 fit.mat --out fit.mat", 0);
}

#[test]
fn a_sample_with_a_class_and_no_features_is_not_dropped() {
    let desk = Desk::new(SGP);
    desk.write("samples.csv", "class,size\ncat,1\ndog,3\ncat,\ndog,2.5\n");
    desk.refuses("run logistic -d samples=samples.csv", "no number at row 3");
}
