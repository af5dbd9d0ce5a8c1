//! A set against the laws of a projection.

use super::Finding;
use crate::linalg::random::Random;
use crate::linalg::{sweep, zeros};
use crate::parts::{Deadline, Halt, Method, Request, Set, Shape};
use crate::sets::plan::{offered, plan};
use crate::{Error, Status};

const POINTS: usize = 24;
const TOLERANCE: f64 = 1e-6;

/// A point and its projection.
struct Sample {
    z: Vec<f64>,
    w: Vec<f64>,
}

/// The laws for the default method, and the agreement of every other method with it.
pub(crate) fn check_set(set: &Set, shape: Shape, seed: u64) -> Result<Vec<Finding>, Error> {
    set.check(shape)?;
    // Each projection gets a workspace of its own, so that no warm start hides a fault.
    let project = |z: &[f64], method: Method| -> Result<Result<Vec<f64>, Halt>, Error> {
        let (mut projection, mut w) = (plan(set, shape, &[method])?.0, zeros(z.len()));
        Ok(projection.project(&Request::exact(z, &Deadline::default()), &mut w).map(|_| w))
    };
    let (mut random, mut samples) = (Random::new(seed, "check"), Vec::new());
    for k in 0..POINTS {
        let spread = 0.03 * 4.0_f64.powi(k as i32 % 6);
        let centre = random.normal(0.0, spread);
        let z: Vec<f64> = (0..shape.size()).map(|_| random.normal(centre, spread)).collect();
        match project(&z, Method::Auto)? {
            Ok(w) => samples.push(Sample { z, w }),
            Err(halt) => {
                return Ok(vec![finding(
                    &format!("every point has a projection (one ended as {})", Status::from(halt)),
                    [f64::NAN],
                )]);
            }
        }
    }

    let distance_to = |sample: &Sample, point: &[f64], method: Method| {
        let other = project(point, method)?;
        Ok(other.map_or(f64::NAN, |other| sweep::distance(&other, &sample.w) / size(sample)))
    };
    let again = samples
        .iter()
        .map(|sample| distance_to(sample, &sample.w, Method::Auto))
        .collect::<Result<Vec<_>, Error>>()?;
    let pairs = || samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b)));
    let mut findings = vec![
        finding("a projected point stays where it is", again),
        finding("no two points move apart", pairs().map(|(a, b)| expansion(a, b))),
        finding("no point of the set is nearer than the projection", pairs().map(|(a, b)| acuteness(a, b))),
    ];
    let methods = offered(set, shape);
    for &method in
        methods.iter().skip(if methods.len() > 2 { 1 } else { 2 }).filter(|method| **method != Method::Exact)
    {
        let errors = samples
            .iter()
            .map(|sample| distance_to(sample, &sample.z, method))
            .collect::<Result<Vec<_>, Error>>()?;
        findings.push(finding(&format!("{method} gives the same point"), errors));
    }
    Ok(findings)
}

fn finding(property: &str, errors: impl IntoIterator<Item = f64>) -> Finding {
    Finding { property: property.to_owned(), error: sweep::max_abs(errors), tolerance: TOLERANCE }
}

fn size(sample: &Sample) -> f64 {
    sweep::norm(&sample.z) + sweep::norm(&sample.w)
}

fn expansion(a: &Sample, b: &Sample) -> f64 {
    (sweep::distance(&a.w, &b.w) - sweep::distance(&a.z, &b.z)).max(0.0) / (size(a) + size(b))
}

/// The variational inequality: ⟨z − w, y − w⟩ ≤ 0 for every y in the set.
fn acuteness(a: &Sample, b: &Sample) -> f64 {
    let [product] = sweep::sums([&a.z, &a.w, &b.w], |[z, w, y]| [(z - w) * (y - w)]);
    product.max(0.0) / (size(a) * (size(a) + sweep::norm(&b.w)))
}
