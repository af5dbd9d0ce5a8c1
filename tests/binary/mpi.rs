//! Local MPI ranks against one process.

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_so() {
    crate::support::Desk::new(crate::support::SGP).refuses("run least-squares --mpi", "--features mpi");
}

#[cfg(feature = "mpi")]
mod ranks {
    use std::process::{Command, Output};

    use serde_json::Value;

    use crate::support::{Desk, SGP};

    const SPLIT: &str = "least-squares -d a=a{rank}.csv -d b=b{rank}.csv";

    fn mpirun(desk: &Desk, arguments: &str) -> Output {
        let mut command = Command::new("mpirun");
        command.args(["--oversubscribe", "--timeout", "60", "-n", "2", SGP, "run", "--mpi", "--json"]);
        command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        command.args(arguments.split_whitespace()).current_dir(&desk.folder).output().unwrap()
    }

    fn report(output: &Output, code: i32) -> Value {
        assert_eq!(output.status.code(), Some(code), "{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Forty rows of eight columns, of which rank 0 holds too few to decide them.
    fn desk() -> Desk {
        let desk = Desk::new(SGP);
        for (suffix, rows) in [("", 0..40), ("0", 0..5), ("1", 5..40)] {
            let line = |i: i32, columns: i32| {
                let entries =
                    (0..columns).map(|j| f64::from((i + 1) * (i + j * j + columns)).sin().to_string());
                entries.collect::<Vec<_>>().join(",") + "\n"
            };
            desk.write(&format!("a{suffix}.csv"), &rows.clone().map(|i| line(i, 8)).collect::<String>());
            desk.write(&format!("b{suffix}.csv"), &rows.map(|i| line(i, 1)).collect::<String>());
        }
        desk
    }

    fn assert_agree(desk: &Desk, (one, many): (&Value, &Value), factor: f64) {
        let ratio = many["objective"].as_f64().unwrap() / one["objective"].as_f64().unwrap();
        assert!((ratio / factor - 1.0).abs() < 1e-8, "{one} {many}");
        let mut pairs = desk.numbers("one.csv").into_iter().zip(desk.numbers("many.csv"));
        assert!(pairs.all(|(one, many)| (one - many).abs() < 1e-4));
    }

    #[test]
    fn two_ranks_find_the_solution_of_all_rows() {
        let desk = desk();
        for flags in ["", "--set simplex --scaling lbfgs", "--set l1-ball(radius=0.1) --scaling low-rank"] {
            let one = desk.json(&format!("run least-squares -d a=a.csv -d b=b.csv {flags} --out one.csv"), 0);
            assert_agree(
                &desk,
                (&one, &report(&mpirun(&desk, &format!("{SPLIT} {flags} --out many.csv")), 0)),
                1.0,
            );
        }
    }

    #[test]
    fn an_objective_that_is_not_quadratic_is_summed_too() {
        let desk = Desk::new(SGP);
        ["image0.csv", "image1.csv"].into_iter().for_each(|name| desk.write(name, "1,0,4\n2,30,3\n0,5,1\n"));
        desk.write("psf.csv", "0,0.1,0\n0.1,0.6,0.1\n0,0.1,0\n");
        let common = "poisson-deblur -d psf=psf.csv --tol 1e-8";
        let one = desk.json(&format!("run {common} -d image=image0.csv --out one.csv"), 0);
        let many = report(&mpirun(&desk, &format!("{common} -d image=image{{rank}}.csv --out many.csv")), 0);
        assert_agree(&desk, (&one, &many), 2.0);
    }

    #[test]
    fn all_ranks_stop_at_a_limit_and_resume_from_a_checkpoint_of_the_same_data() {
        let (desk, saving) = (desk(), format!("{SPLIT} --checkpoint state"));
        assert_eq!(report(&mpirun(&desk, &format!("{SPLIT} --time-limit 0")), 1)["status"], "time-limit");
        assert_eq!(report(&mpirun(&desk, &format!("{saving} --max-iter 2")), 1)["iterations"], 2);
        assert_eq!(
            report(&mpirun(&desk, &saving), 0)["iterations"],
            report(&mpirun(&desk, SPLIT), 0)["iterations"]
        );
        desk.write("b1.csv", &"1\n".repeat(35));
        assert_refused(&desk, &saving, "another problem");
    }

    #[test]
    fn a_signal_to_mpirun_leaves_the_result_and_the_last_state() {
        let desk = desk();
        let endless = "--step 'constant(alpha=1e-9)' --scaling identity --max-iter 1000000000";
        desk.shell(&format!(
            "export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
            mpirun --oversubscribe --timeout 60 -n 2 sgp run --mpi {SPLIT} {endless} \
                --checkpoint state --checkpoint-every 0.1 --out x.csv &
            timeout 60 sh -c 'until [ -e state ]; do sleep 0.01; done'
            kill -TERM $!; wait $! || true
            test ! x.csv -nt state"
        ));
        assert_eq!(desk.numbers("x.csv").len(), 8);
    }

    #[track_caller]
    fn assert_refused(desk: &Desk, arguments: &str, naming: &str) {
        let output = mpirun(desk, arguments);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains(naming), "{output:?}");
        assert_eq!(said.lines().filter(|line| line.starts_with("error:")).count(), 1);
    }

    #[test]
    fn one_ranks_mistake_ends_all_with_its_message() {
        let desk = desk();
        assert_refused(&desk, &format!("{SPLIT} --out fitted=fitted.csv"), "only variables");
        assert_refused(&desk, "least-squares -d a=a.csv -d b=b.csv", "{rank}");
        assert_refused(&desk, "logistic -d samples=a{rank}.csv", "as a whole");
        desk.write("a1.csv", &format!("p,q,r,s,t,u,v,w\n{}", "1,2,3,4,5,6,7,8\n".repeat(35)));
        assert_refused(&desk, SPLIT, "rank 1: its data does not label");
        desk.write("a1.csv", &"1,2\n".repeat(35));
        assert_refused(&desk, SPLIT, "but on rank 0");
        desk.write("a1.csv", "1,2\n3,4\n5,oops\n");
        assert_refused(&desk, SPLIT, "rank 1: a1.csv: line 3");
    }
}
