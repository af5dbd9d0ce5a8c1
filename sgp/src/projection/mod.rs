//! Ways of projecting that serve any set, each stopped by its own certificate.

mod active_set;
pub(crate) mod dykstra;
pub(crate) mod exact;
pub(crate) mod far;
pub(crate) mod frank_wolfe;
pub(crate) mod jacobian;
pub(crate) mod product;
pub(crate) mod scaled;
pub(crate) mod sliced;
pub(crate) mod symmetric;
pub(crate) mod transposed;

use crate::linalg::{sweep, zeros};
use crate::parts::{Deadline, Halt, Projection, Request};

/// The largest violation of a constraint at `point`, or else the largest change that projecting makes.
pub(crate) fn violation(
    projection: &mut dyn Projection,
    point: &[f64],
    deadline: &Deadline,
) -> Result<f64, Halt> {
    if let Some(known) = projection.violation(point) {
        return Ok(known);
    }
    let mut nearest = zeros(point.len());
    projection.project(&Request::exact(point, deadline), &mut nearest)?;
    Ok(sweep::max_difference(point, &nearest))
}

/// The factor by which multipliers found for one step are likely to grow for the next.
pub(crate) fn step_ratio(last_step: &mut f64, request: &Request) -> f64 {
    let ratio = request.step / std::mem::replace(last_step, request.step);
    if ratio.is_finite() { ratio } else { 0.0 }
}
