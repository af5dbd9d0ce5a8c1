//! A set against the laws of a projection.

use super::Finding;
use crate::linalg::random::Random;
use crate::linalg::{sweep, symmetric, zeros};
use crate::parts::{Deadline, Halt, Method, Norm, Projection, Request, Set, Shape};
use crate::projection::scaled::Scaled;
use crate::sets::plan::{offered, oracle, plan};
use crate::{Error, Status};

const POINTS: usize = 24;
const TOLERANCE: f64 = 1e-6;

/// A point and its projection.
struct Sample {
    z: Vec<f64>,
    w: Vec<f64>,
}

impl Sample {
    fn size(&self) -> f64 {
        sweep::norm(&self.z) + sweep::norm(&self.w)
    }

    /// ⟨D(z − w), y − w⟩, relatively. By the variational inequality it is positive for no y in the set.
    fn acuteness(&self, y: &[f64], norm: Norm) -> f64 {
        let product = norm.product([&self.z, &self.w, y], |[z, w, _]| z - w, |[_, w, y]| y - w);
        product / (self.size() * (self.size() + sweep::norm(y)))
    }
}

struct Subject<'a> {
    set: &'a Set,
    shape: Shape,
}

impl Subject<'_> {
    /// Each projection gets a workspace of its own, so that no warm start hides a fault.
    fn workspace(&self, method: Method) -> Result<impl Projection, Halt> {
        Ok(Scaled::new(plan(self.set, self.shape, &[method]).map_err(|_| Halt::Stalled)?.0))
    }

    fn project(&self, z: &[f64], method: Method, norm: Norm) -> Result<Sample, Halt> {
        let (mut w, deadline) = (zeros(z.len()), Deadline::default());
        self.workspace(method)?.project(&Request { norm, ..Request::exact(z, &deadline) }, &mut w)?;
        Ok(Sample { z: z.to_vec(), w })
    }

    /// How far the projection of `point` lies from `expected`, relative to a size.
    fn miss(&self, point: &[f64], method: Method, expected: &[f64], size: f64) -> f64 {
        let found = self.project(point, method, Norm::Euclidean);
        found.map_or(f64::NAN, |found| sweep::distance(&found.w, expected) / size)
    }

    /// How far a point lies outside the set, by its constraints where they are known, and by a projection.
    fn outside(&self, point: &[f64], size: f64) -> f64 {
        let known = self.workspace(Method::Auto).ok().and_then(|mut projection| projection.violation(point));
        sweep::max_abs([known.unwrap_or(0.0) / size, self.miss(point, Method::Auto, point, size)])
    }

    /// The projection w of z minimises ⟨w − z, ·⟩ over the set, so the oracle's answer must tie with it.
    fn oracle_findings(&self, samples: &[Sample]) -> Vec<Finding> {
        let Some(mut oracle) = oracle(self.set, self.shape) else { return Vec::new() };
        let (mut outside, mut gaps) = (Vec::new(), Vec::new());
        for sample in samples {
            let mut vertex = zeros(self.shape.size());
            oracle.minimise(&sweep::difference(&sample.w, &sample.z), &mut vertex);
            outside.push(self.outside(&vertex, sample.size() + sweep::norm(&vertex)));
            gaps.push(sample.acuteness(&vertex, Norm::Euclidean));
        }
        vec![
            finding("the oracle gives points of the set", outside),
            finding("the oracle agrees with the projection", gaps),
        ]
    }

    fn metric_finding(&self, samples: &[Sample], random: &mut Random) -> Finding {
        let error = |sample: &Sample| {
            let mut weights: Vec<f64> = sample.z.iter().map(|_| random.uniform(-1.5, 1.5).exp()).collect();
            if self.shape.rows == self.shape.columns {
                symmetric::symmetrise(&mut weights, self.shape.rows);
            }
            let norm = Norm::Diagonal(&weights);
            let Ok(found) = self.project(&sample.z, Method::Auto, norm) else { return f64::NAN };
            let angles = samples.iter().map(|other| found.acuteness(&other.w, norm).max(0.0));
            sweep::max_abs(angles.chain([self.outside(&found.w, found.size())]))
        };
        finding("no point of the set is nearer in a diagonal metric", samples[..POINTS / 4].iter().map(error))
    }
}

/// The laws for the default method, and the agreement of the oracle and of Dykstra's method with it.
pub(crate) fn check_set(set: &Set, shape: Shape, seed: u64) -> Result<Vec<Finding>, Error> {
    set.check(shape)?;
    plan(set, shape, &[Method::Auto])?;
    let (subject, mut random) = (Subject { set, shape }, Random::new(seed, "check"));
    let draw = |k: usize| {
        let spread = 0.03 * 4.0_f64.powi(k as i32 % 6);
        let centre = random.normal(0.0, spread);
        let z: Vec<f64> = (0..shape.size()).map(|_| random.normal(centre, spread)).collect();
        subject.project(&z, Method::Auto, Norm::Euclidean)
    };
    let samples: Vec<Sample> = match (0..POINTS).map(draw).collect() {
        Ok(samples) => samples,
        Err(halt) => {
            let property = format!("every point has a projection (one ended as {})", Status::from(halt));
            return Ok(vec![finding(&property, [f64::NAN])]);
        }
    };

    let pairs = || samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b)));
    let expansion = |(a, b): (&Sample, &Sample)| {
        (sweep::distance(&a.w, &b.w) - sweep::distance(&a.z, &b.z)).max(0.0) / (a.size() + b.size())
    };
    let mut findings = vec![
        finding(
            "a projected point is feasible, and stays where it is",
            samples.iter().map(|sample| subject.outside(&sample.w, sample.size())),
        ),
        finding("no two points move apart", pairs().map(expansion)),
        finding(
            "no point of the set is nearer than the projection",
            pairs().map(|(a, b)| a.acuteness(&b.w, Norm::Euclidean).max(0.0)),
        ),
        subject.metric_finding(&samples, &mut random),
    ];
    findings.extend(subject.oracle_findings(&samples));
    if let methods = offered(set, shape)
        && methods.len() > 2
        && methods.contains(&Method::Dykstra)
    {
        let miss = |sample: &Sample| subject.miss(&sample.z, Method::Dykstra, &sample.w, sample.size());
        findings.push(finding("dykstra gives the same point", samples.iter().map(miss)));
    }
    Ok(findings)
}

fn finding(property: &str, errors: impl IntoIterator<Item = f64>) -> Finding {
    Finding { property: property.to_owned(), error: sweep::max_abs(errors), tolerance: TOLERANCE }
}
