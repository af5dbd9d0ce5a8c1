//! The trace of a run, one row an iteration.

use std::io::{self, Write};

use super::real_cell;
use crate::Progress;

/// Writes a trace at full precision. What is undefined is an empty cell.
pub(crate) fn write_trace(out: &mut dyn Write, rows: &[Progress]) -> io::Result<()> {
    writeln!(
        out,
        "iteration,objective,slack,slope,alpha,tau,stationarity,evaluations,projection_work,seconds"
    )?;
    for row in rows {
        let reals =
            [row.objective, row.slack, row.slope, row.alpha, row.tau.unwrap_or(f64::NAN), row.stationarity];
        let reals = reals.map(real_cell).join(",");
        writeln!(
            out,
            "{},{reals},{},{},{:?}",
            row.iteration, row.evaluations, row.projection_work, row.seconds
        )?;
    }
    Ok(())
}
