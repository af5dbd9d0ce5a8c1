//! How the time and the peak memory of the whole process grow with penalties and sparse constraints.

mod process;

use std::error::Error;
use std::fmt::Write;
use std::fs;

use serde_json::Value;

const LASSO: &str = "lasso<n: usize> {
    data a: Matrix[n, n];
    data b: Vector[n];
    var x: Vector[n];
    minimize sum_squares(a * x - b) / 2 + norm1(x);
}";

const STEPS: &str = "steps<n: usize> {
    data noise: Vector[n] = normal(0, 1);
    var x: Vector[n];
    minimize sum_squares(x - cumsum(noise)) / 2 + 20 * tv(x);
}";

const CONTROL: &str = "control<n: usize> {
    data a: Matrix[6, 6] = 0.8 * identity(6) + uniform(-0.1, 0.1);
    data b: Matrix[6, 2] = normal(0, 1);
    data target: Matrix[6, n + 1] = normal(0, 1);
    var x: Matrix[6, n + 1];
    var u: Matrix[2, n];
    minimize sum_squares(x - target) + sum_squares(u);
    subject to x[.., 0] == 0, x[.., 1..] == a * x[.., ..n] + b * u, -0.2 <= u <= 0.2;
}";

/// A square matrix with ten scattered entries in each row, and a right side.
fn sparse_system(n: usize) -> Result<[String; 2], std::fmt::Error> {
    let mut a = format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n", 10 * n);
    let mut state = 1_u64;
    for k in 0..10 * n {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let column = k % 10 * (n / 10) + (state >> 20) as usize % (n / 10);
        writeln!(a, "{} {} {:.3}", k / 10 + 1, column + 1, (state >> 54) as f64 / 512.0 - 0.999)?;
    }
    Ok([a, (0..n).map(|i| format!("{:.3}\n", (i as f64).sin())).collect()])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| Problem | n | Iterations | Time | Peak memory |\n|---|---|---|---|---|");
    let problems =
        [("Sparse lasso", LASSO, 20_000), ("`tv` of a vector", STEPS, 100_000), ("Control", CONTROL, 1000)];
    for (name, text, size) in problems {
        for n in [size, 10 * size] {
            let (folder, mut arguments) = (tempfile::tempdir()?, format!("run model.sgp -p n={n} --json"));
            fs::write(folder.path().join("model.sgp"), text)?;
            if text == LASSO {
                let [a, b] = sparse_system(n)?;
                fs::write(folder.path().join("a.mtx"), a)?;
                fs::write(folder.path().join("b.csv"), b)?;
                arguments += " -d a=a.mtx -d b=b.csv";
            }
            let runs =
                (0..3).map(|_| process::measure(folder.path(), &arguments)).collect::<Result<Vec<_>, _>>()?;
            let (seconds, bytes, report) =
                runs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no runs")?;
            let iterations = &report.parse::<Value>()?["iterations"];
            println!("| {name} | {n} | {iterations} | {seconds:.3} s | {} MB |", bytes / 1_000_000);
        }
    }
    Ok(())
}
