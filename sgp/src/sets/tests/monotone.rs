//! `monotone` within bounds, against a formula that pools nothing.

use nalgebra::DVector;

use super::Subject;
use crate::linalg::random::Random;
use crate::parts::{Deadline, Halt, Norm, Request, Shape};
use crate::projection::jacobian;
use crate::sets::{Bounds, Monotone};

/// Entry k is the maximum over i ≤ k of the minimum over j ≥ k of the best common value of entries i to j.
fn by_min_max(z: &[f64], weights: &[f64], [lower, upper]: [&[f64]; 2]) -> Vec<f64> {
    let common = |i: usize, j: usize| {
        let mean = (i..=j).map(|k| weights[k] * z[k]).sum::<f64>() / weights[i..=j].iter().sum::<f64>();
        upper[i..].iter().fold(lower[..=j].iter().fold(mean, |a, b| a.max(*b)), |a, b| a.min(*b))
    };
    let least = |i: usize, k: usize| (k..z.len()).map(|j| common(i, j)).fold(f64::INFINITY, f64::min);
    (0..z.len()).map(|k| (0..=k).map(|i| least(i, k)).fold(f64::NEG_INFINITY, f64::max)).collect()
}

#[test]
fn pooling_within_any_bounds_is_exact_for_weights_over_twelve_decades() {
    let mut random = Random::new(1, "monotone");
    for round in 0..60 {
        let n = [1, 6, 12, 70][round % 4];
        let trend = |k: usize| 2.0 * k as f64 / n as f64 - 1.0;
        let mut draw = |entry: &dyn Fn(usize, f64) -> f64| -> Vec<f64> {
            (0..n).map(|k| entry(k, random.uniform(0.0, 1.0))).collect()
        };
        let [lower, upper] = [-1.0, 1.0].map(|side: f64| match round % 3 {
            0 => vec![0.5 * side; n],
            1 => draw(&|k, u| trend(k) + side * u),
            _ => draw(&|k, u| if u < 0.2 { trend(k) } else { side * f64::INFINITY }),
        });
        let (z, weights) = (draw(&|k, u| trend(k) + 4.0 * u - 2.0), draw(&|_, u| 1e12_f64.powf(u)));
        let bounds =
            Bounds::new().lower(DVector::from_vec(lower.clone())).upper(DVector::from_vec(upper.clone()));
        let (mut subject, norm) =
            (Subject::new(Monotone::new() & bounds, Shape::vector(n)), Norm::Diagonal(&weights));
        assert!(subject.projection.handles(norm));
        let (answer, expected) = (subject.project(&z, norm), by_min_max(&z, &weights, [&lower, &upper]));
        assert!(answer.is_sorted() && (0..n).all(|k| (lower[k]..=upper[k]).contains(&answer[k])));
        assert!((0..n).all(|k| (answer[k] - expected[k]).abs() < 1e-14), "round {round}");

        let (mut v, step) = (draw(&|_, u| u - 0.5), 1e-7);
        let moved: Vec<f64> = z.iter().zip(&v).map(|(z, v)| z + step * v).collect();
        jacobian::operator(subject.derivative(&z, norm).unwrap(), norm)(&mut v);
        let ahead = subject.project(&moved, norm);
        assert!((0..n).all(|k| ((ahead[k] - answer[k]) / step - v[k]).abs() < 1e-7), "round {round}");
    }
}

#[test]
fn bounds_that_force_a_fall_leave_no_point() {
    let bounds = Bounds::new().lower([1.0, -5.0]).upper([5.0, 0.0]);
    let (mut subject, deadline) =
        (Subject::new(Monotone::new() & bounds, Shape::vector(2)), Deadline::default());
    assert_eq!(
        subject.projection.project(&Request::exact(&[0.0; 2], &deadline), &mut [0.0; 2]),
        Err(Halt::Empty)
    );
}
