//! How the time and the peak memory of the whole process grow with the size, beside a floor.
//!
//! The floor is what no gradient method avoids. It is measured in a process of its own, since a child's peak memory
//! starts from that of its parent.

mod process;

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, Par};
use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The entries in each row of a sparse matrix, and its rows for each column.
const PER_ROW: usize = 10;

fn best_of_three(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

/// Reading every file of the folder.
fn reading(folder: &Path) -> Outcome<f64> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    Ok(best_of_three(|| paths.iter().for_each(|path| drop(std::hint::black_box(fs::read(path))))))
}

/// Forming half of AᵀA, AᵀB, and the first gradient's product with the dense start.
fn dense_products(m: usize, n: usize) -> f64 {
    let (a, x) = (Mat::<f64>::full(m, n, 0.5), Mat::<f64>::full(n, n, 0.5));
    let (mut gram, mut other, par, full) = (x.clone(), x.clone(), Par::rayon(0), BlockStructure::Rectangular);
    best_of_three(|| {
        let half = BlockStructure::TriangularLower;
        triangular::matmul(&mut gram, half, Accum::Replace, a.transpose(), full, &a, full, 1.0, par);
        faer::linalg::matmul::matmul(&mut other, Accum::Replace, a.transpose(), &a, 1.0, par);
        faer::linalg::matmul::matmul(&mut other, Accum::Add, &gram, &x, 1.0, par);
    })
}

/// The row, column and value of each entry of a scattered matrix.
fn entries(rows: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let (mut state, band) = (1_u64, rows / PER_ROW / PER_ROW);
    (0..rows * PER_ROW).map(move |k| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (
            k / PER_ROW,
            k % PER_ROW * band + (state >> 20) as usize % band,
            (state >> 54) as f64 / 512.0 - 0.999,
        )
    })
}

/// One product with the matrix and one with its transpose, in a single pass on one core.
fn sparse_products(rows: usize) -> f64 {
    let (columns, values): (Vec<u32>, Vec<f64>) =
        entries(rows).map(|(_, j, value)| (j as u32, value)).unzip();
    let (x, mut gradient) = (vec![1.0; rows / PER_ROW], vec![0.0; rows / PER_ROW]);
    best_of_three(|| {
        for (columns, values) in columns.chunks(PER_ROW).zip(values.chunks(PER_ROW)) {
            let residual: f64 = columns.iter().zip(values).map(|(&j, value)| value * x[j as usize]).sum();
            columns.iter().zip(values).for_each(|(&j, value)| gradient[j as usize] += value * residual);
        }
        std::hint::black_box(&mut gradient);
    })
}

fn write_sparse(folder: &Path, rows: usize) -> Outcome<()> {
    let (mut a, mut b) = (BufWriter::new(File::create(folder.join("a.mtx"))?), vec![0.0; rows]);
    writeln!(
        a,
        "%%MatrixMarket matrix coordinate real general\n{rows} {} {}",
        rows / PER_ROW,
        rows * PER_ROW
    )?;
    for (i, j, value) in entries(rows) {
        writeln!(a, "{} {} {value:.6}", i + 1, j + 1)?;
        b[i] += value * (j as f64).sin();
    }
    a.flush()?;
    Ok(fs::write(folder.join("b.csv"), b.iter().map(|value| format!("{value:.6}\n")).collect::<String>())?)
}

/// Prints the floor of a `dense` or a `sparse` size in a folder, after some iterations.
fn print_floor(kind: &str, size: usize, iterations: f64, folder: &Path) -> Outcome<()> {
    let products =
        if kind == "dense" { dense_products(size * 5 / 4, size) } else { iterations * sparse_products(size) };
    println!("{}", reading(folder)? + products);
    Ok(())
}

fn row(name: &str, (kind, size): (&str, usize), folder: &Path, arguments: &str) -> Outcome<()> {
    let runs = (0..3).map(|_| process::measure(folder, &format!("run {arguments} --json")));
    let fastest = runs.collect::<Outcome<Vec<_>>>()?.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, bytes, report) = fastest.ok_or("no runs")?;
    let iterations = report.parse::<Value>()?["iterations"].to_string();
    let words = ["floor", kind, &size.to_string(), &iterations];
    let printed = Command::new(std::env::current_exe()?).args(words).arg(folder).output()?.stdout;
    let floor: f64 = String::from_utf8(printed)?.trim().parse()?;
    println!(
        "| {name} | {iterations} | {seconds:.3} s | {} MB | {floor:.3} s | {:.1}× |",
        bytes / 1_000_000,
        seconds / floor
    );
    Ok(())
}

fn main() -> Outcome<()> {
    if let [_, _, kind, size, iterations, folder] = &std::env::args().collect::<Vec<_>>()[..] {
        return print_floor(kind, size.parse()?, iterations.parse()?, folder.as_ref());
    }
    println!("| Problem | Iterations | Time | Peak memory | Floor | Ratio |\n|---|---|---|---|---|---|");
    for n in [200, 400, 800, 2000, 4000] {
        let folder = tempfile::tempdir()?;
        process::measure(
            folder.path(),
            &format!("run paper-spectrahedron -p n={n} -p m={} --save-data .", n * 5 / 4),
        )?;
        let arguments = "paper-spectrahedron -d a=a.npy -d b=b.npy --x0 x0.npy";
        row(&format!("Problem II, n = {n}"), ("dense", n), folder.path(), arguments)?;
    }
    for power in 5..=7 {
        let (folder, rows) = (tempfile::tempdir()?, 10_usize.pow(power) / PER_ROW);
        write_sparse(folder.path(), rows)?;
        row(
            &format!("Sparse least squares, 1e{power} entries"),
            ("sparse", rows),
            folder.path(),
            "least-squares -d a=a.mtx -d b=b.csv",
        )?;
    }
    Ok(())
}
