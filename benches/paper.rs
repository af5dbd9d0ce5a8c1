//! Time and peak memory of the paper's two problems: the whole process, from files.
//!
//! It fails if the memory exceeds the data plus 20 n×n matrices.

mod process;

use std::error::Error;
use std::process::ExitCode;

use process::measure;

const N: usize = 800;
const ROUNDS: usize = 7;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let (folder, mut is_within_budget) = (tempfile::tempdir()?, true);
    println!(
        "| Problem, n = {N} | Settings | Best | Median | Peak memory | Beyond the data |\n|---|---|---|---|---|---|"
    );
    for (problem, m, c) in [("paper-sdd", 2 * N, 50), ("paper-spectrahedron", 1000, 100)] {
        measure(folder.path(), &format!("run {problem} -p n={N} -p m={m} -p c={c} --save-data ."))?;
        let from_files = format!("run {problem} -p c={c} -d a=a.npy -d b=b.npy --x0 x0.npy");
        for (settings, flags, rounds) in [("default", "", ROUNDS), ("`--preset paper`", "--preset paper", 1)]
        {
            let runs = (0..rounds).map(|_| measure(folder.path(), &format!("{from_files} {flags}")));
            let (mut seconds, bytes, _): (Vec<f64>, Vec<u64>, Vec<String>) =
                runs.collect::<Result<_, _>>()?;
            seconds.sort_by(f64::total_cmp);
            let peak = bytes.into_iter().max().unwrap_or(0) as f64;
            let (best, median, beyond) =
                (seconds[0], seconds[rounds / 2], (peak / 8.0 - (2 * m * N) as f64) / (N * N) as f64);
            println!(
                "| `{problem}` | {settings} | {best:.2} s | {median:.2} s | {:.0} MB | {beyond:.1} n×n |",
                peak / 1e6
            );
            is_within_budget &= beyond <= 20.0;
        }
    }
    Ok(if is_within_budget { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
