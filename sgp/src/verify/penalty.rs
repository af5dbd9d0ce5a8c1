//! The laws that tie a penalty's value, its proximal map and that map's derivative together.

use super::Finding;
use crate::linalg::random::Random;
use crate::linalg::sweep;
use crate::parts::Shape;
use crate::penalties::ConvexAtom;

const TRIALS: usize = 60;
/// The derivative is compared with a difference over this share of the point.
const NUDGE: f64 = 1e-7;

pub(crate) fn check_penalty(atom: &ConvexAtom, shape: Shape, seed: u64) -> Vec<Finding> {
    let (mut random, mut worst, mut slopes) = (Random::new(seed, "penalty"), [0.0; 3], Vec::new());
    for trial in 0..TRIALS {
        let (size, step) =
            (10.0_f64.powf(random.uniform(-2.0, 2.0)), 10.0_f64.powf(random.uniform(-2.0, 1.0)));
        let [z, other, way] =
            [(); 3].map(|()| (0..shape.size()).map(|_| random.normal(0.0, size)).collect::<Vec<f64>>());
        let mapped = |mut point: Vec<f64>| {
            atom.prox(shape, step * size, &mut point);
            point
        };
        let moved = |from: &[f64], share: f64| {
            from.iter().zip(&way).map(|(from, way)| from + share * way).collect::<Vec<_>>()
        };
        let (w, v, value) = (mapped(z.clone()), mapped(other.clone()), |point: &[f64]| {
            step * size * atom.value(shape, point)
        });
        let (pull, unit) = (
            sweep::difference(&z, &w),
            sweep::dot(&z, &z) + sweep::dot(&other, &other) + value(&z).abs() + value(&other).abs(),
        );

        // z − w is a subgradient at w, so it bounds the value everywhere, near and far.
        let share = 0.1_f64.powi(trial as i32 % 4);
        let below = |y: Vec<f64>| value(&w) + sweep::dot(&pull, &sweep::difference(&y, &w)) - value(&y);
        let optimality = [z.clone(), v.clone(), moved(&w, share), moved(&w, -share)]
            .map(below)
            .into_iter()
            .fold(0.0, f64::max);
        let apart = sweep::difference(&w, &v);
        let firmness = sweep::dot(&apart, &apart) - sweep::dot(&apart, &sweep::difference(&z, &other));
        let middle: Vec<f64> = z.iter().zip(&other).map(|(a, b)| 0.5 * (a + b)).collect();
        let convexity = value(&middle) - 0.5 * (value(&z) + value(&other));
        let undefined = 0.0 * (value(&w) + value(&middle) + firmness);
        for (worst, error) in worst.iter_mut().zip([convexity, optimality, firmness]) {
            *worst = sweep::max_abs([*worst, error.max(0.0) / unit + undefined]);
        }
        let (mut derived, near) = (way.clone(), mapped(moved(&z, NUDGE)));
        atom.derivative(shape, step * size, &z, &w)(&mut derived);
        slopes.push(
            sweep::safe_norm([&near, &w, &derived], |[near, w, derived]| (near - w) / NUDGE - derived)
                / sweep::norm(&way),
        );
    }
    // A few points may lie next to a kink of the map.
    slopes.sort_by(f64::total_cmp);
    let laws = ["the value is convex", "the proximal point is optimal", "the map is firmly non-expansive"];
    let finding = |(property, error): (&str, f64), tolerance| Finding {
        property: property.to_owned(),
        error,
        tolerance,
    };
    let findings = laws.into_iter().zip(worst).map(|law| finding(law, 1e-9));
    findings.chain([finding(("the derivative is the map's", slopes[TRIALS - 3]), 1e-4)]).collect()
}
