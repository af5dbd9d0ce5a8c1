//! Speed and peak memory of reading delimited text, at two sizes a factor of ten apart.
//!
//! It fails below 100 MB/s, or if the larger file takes over twelve times the time or the memory of the smaller.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use wait4::Wait4;

const COLUMNS: usize = 500;
const SMALL_ROWS: usize = 2000;

/// A way of saving a table.
struct Style {
    name: &'static str,
    separator: char,
    has_labels: bool,
    number: fn(f64) -> String,
}

fn write(path: &Path, rows: usize, style: &Style) -> std::io::Result<()> {
    let (mut out, mut state) = (BufWriter::new(File::create(path)?), 1_u64);
    for i in 0..rows {
        if style.has_labels {
            write!(out, "\"row {i}\"{}", style.separator)?;
        }
        for j in 1..=COLUMNS {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let value = (state >> 11) as f64 / 2.0_f64.powi(46) - 64.0;
            write!(out, "{}{}", (style.number)(value), if j == COLUMNS { '\n' } else { style.separator })?;
        }
    }
    out.flush()
}

/// The best loading time of five runs, and the peak bytes. Loading includes the problem's checks of the data.
fn measure(folder: &Path) -> Result<(f64, f64), Box<dyn Error>> {
    let (mut best, mut peak) = (f64::INFINITY, 0);
    for _ in 0..5 {
        let (mut command, mut printed) = (Command::new(env!("CARGO_BIN_EXE_sgp")), String::new());
        command.args("run least-squares -d a=a.txt -d b=b.txt --time-limit 0 --json".split(' '));
        let mut child = command.current_dir(folder).stdout(Stdio::piped()).spawn()?;
        child.stdout.take().ok_or("no output")?.read_to_string(&mut printed)?;
        peak = peak.max(child.wait4()?.rusage.maxrss);
        let report: serde_json::Value = serde_json::from_str(&printed)?;
        best = best.min(report["seconds"]["load"].as_f64().ok_or("no time")?);
    }
    Ok((best, peak as f64))
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let styles = [
        Style {
            name: "Commas, every digit",
            separator: ',',
            has_labels: false,
            number: |v| format!("{v:?}"),
        },
        Style {
            name: "Commas, two decimals",
            separator: ',',
            has_labels: false,
            number: |v| format!("{v:.2}"),
        },
        Style {
            name: "Commas, whole numbers below 100",
            separator: ',',
            has_labels: false,
            number: |v| format!("{:.0}", v.abs()),
        },
        Style {
            name: "Semicolons, decimal commas, labels",
            separator: ';',
            has_labels: true,
            number: |v| format!("{v:.6}").replace('.', ","),
        },
        Style {
            name: "Aligned with spaces",
            separator: ' ',
            has_labels: false,
            number: |v| format!("{v:14.6e}"),
        },
    ];
    let (folder, mut is_on_target) = (tempfile::tempdir()?, true);
    println!(
        "| Text | Size | Speed | Peak memory | Time, against a tenth of the size | Memory, likewise |\n|---|---|---|---|---|---|"
    );
    for style in &styles {
        let at = |rows: usize| -> Result<(f64, (f64, f64)), Box<dyn Error>> {
            write(&folder.path().join("a.txt"), rows, style)?;
            std::fs::write(folder.path().join("b.txt"), "1\n".repeat(rows))?;
            Ok((std::fs::metadata(folder.path().join("a.txt"))?.len() as f64 / 1e6, measure(folder.path())?))
        };
        let ((_, small), (size, large)) = (at(SMALL_ROWS)?, at(10 * SMALL_ROWS)?);
        let (speed, time, memory) = (size / large.0, large.0 / small.0, large.1 / small.1);
        println!(
            "| {} | {size:.0} MB | {speed:.0} MB/s | {:.0} MB | {time:.1}× | {memory:.1}× |",
            style.name,
            large.1 / 1e6
        );
        is_on_target &= speed >= 100.0 && time.max(memory) <= 12.0;
    }
    Ok(if is_on_target { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
