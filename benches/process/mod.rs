//! Measures the whole `sgp` process.

use std::error::Error;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// One run's seconds, peak bytes and standard output. A run that does not converge is an error.
pub fn measure(folder: &Path, arguments: &str) -> Result<(f64, u64, String), Box<dyn Error>> {
    let (started, mut command, mut printed) =
        (Instant::now(), Command::new(env!("CARGO_BIN_EXE_sgp")), String::new());
    let mut child =
        command.args(arguments.split_whitespace()).current_dir(folder).stdout(Stdio::piped()).spawn()?;
    child.stdout.take().ok_or("no output")?.read_to_string(&mut printed)?;
    let ending = child.wait4()?;
    if !ending.status.success() {
        return Err(format!("`sgp {arguments}` ended with {}", ending.status).into());
    }
    Ok((started.elapsed().as_secs_f64(), ending.rusage.maxrss, printed))
}
