//! The short cuts of the nuclear ball, at sizes where they apply.

use nalgebra::DMatrix;

use super::{Subject, gaussian};
use crate::parts::Shape;
use crate::sets::NuclearBall;
use crate::sets::plan::oracle;

#[test]
fn the_oracle_gains_the_largest_singular_value_even_if_it_is_repeated() {
    for (rows, columns) in [(1, 5), (130, 110), (110, 130)] {
        let (noise, shape) = (gaussian(rows, columns, "cost"), Shape::matrix(rows, columns));
        let mut oracle = oracle(&NuclearBall::new().radius(3.0).into(), shape).unwrap();
        let mut svd = noise.clone().svd(true, true);
        svd.singular_values.iter_mut().take(5).for_each(|value| *value = 40.0);
        let tied = svd.recompose().unwrap();
        for cost in [1e200 * &noise, noise, tied, DMatrix::identity(rows, columns)] {
            let (mut vertex, unit) = (DMatrix::zeros(rows, columns), cost.amax());
            oracle.minimise(cost.as_slice(), vertex.as_mut_slice());
            let cost = cost / unit;
            assert!((cost.dot(&vertex) / cost.singular_values()[0] + 3.0).abs() < 1e-12);
            assert!((vertex.singular_values().sum() - 3.0).abs() < 1e-11);
        }
    }
}

#[test]
fn only_a_point_inside_is_known_to_violate_nothing() {
    let thin = gaussian(70, 2, "left") * gaussian(2, 50, "right");
    let radius = thin.singular_values().rows(0, 2).sum();
    let mut ball = Subject::new(NuclearBall::new().radius(radius), Shape::matrix(70, 50));
    let mut violation = |point: DMatrix<f64>| ball.projection.violation(point.as_slice());
    assert_eq!(violation(&thin * (1.0 - 1e-12)), Some(0.0));
    assert_eq!(violation(&thin * (1.0 + 1e-12)), None);
    assert_eq!(violation(&thin + gaussian(70, 50, "rest") * 1e-10), None);
}
