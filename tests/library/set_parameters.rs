//! Parameters at the edge of what a set takes, and points that are hard for its method.

use sgp::prelude::*;
use sgp::{Method, Set};

use crate::support::*;

#[test]
fn an_infinite_limit_binds_nothing() {
    let (a, inf, options) = (DMatrix::identity(2, 2), f64::INFINITY, Options::default());
    assert_eq!(projected(Polyhedron::new(&a, [inf, 1.0]), [5.0, 5.0]).as_slice(), [5.0, 1.0]);
    let nearest = projected(Polyhedron::new(&a, inf) & L2Ball::new(), [3.0, 4.0]);
    assert_near(nearest.as_slice(), &[0.6, 0.8], 1e-14);
    assert_refused(sgp::project(Polyhedron::new(&a, [-inf, 1.0]), [5.0, 5.0], &options), "empty");
    assert_refused(sgp::project(Affine::new(&a, [inf, 1.0]), [5.0, 5.0], &options), "finite");
}

#[test]
fn totals_need_agree_only_to_single_precision() {
    let point = DMatrix::identity(5, 5);
    let plan = projected(Transport::new(0.2, f64::from(0.2_f32)), &point);
    assert_near(plan.as_slice(), (0.2 * &point).as_slice(), 1e-15);
    assert_refused(sgp::project(Transport::new(0.2, 0.20001), &point, &Options::default()), "empty");
}

#[test]
fn an_ellipsoid_moves_with_its_center() {
    let mut draws = Draws::new(1);
    let (root, center) = (draws.matrix(6, 4), 10.0 * draws.matrix(4, 1));
    let plain = Ellipsoid::new(root.tr_mul(&root));
    let moved = plain.clone().center(&center);
    let (far, near) = (5.0 * draws.matrix(4, 1), &center + 1e-3 * draws.matrix(4, 1));
    let expected = projected(plain.clone(), &far) + &center;
    assert_near(projected(moved.clone(), &far + &center).as_slice(), expected.as_slice(), 1e-13);
    let by_oracle = Options::default().projection(Method::FrankWolfe);
    assert_near(
        projected_with(moved.clone(), &far + &center, &by_oracle).as_slice(),
        expected.as_slice(),
        1e-5,
    );
    assert_eq!(projected(moved.clone(), &near), near);
    assert_refused(sgp::project(plain.clone().center([1.0, 2.0]), &far, &Options::default()), "center");

    // Checkpoints hold a hash of this text.
    assert_eq!(Set::from(plain).to_string(), "ellipsoid(shape=[4×4])");
    assert_eq!(Set::from(moved).to_string(), "ellipsoid(shape=[4×4], center=[4×1])");
}

#[test]
fn a_nuclear_ball_keeps_its_points_of_low_rank() {
    let mut draws = Draws::new(1);
    for n in [128, 128, 160] {
        let z = DMatrix::from_fn(n, n, |i, _| draws.number() * (i % 2) as f64);
        let ball = NuclearBall::new().radius(0.7 * sgp::matrix::singular_values(&z).iter().sum::<f64>());
        let w = projected(ball.clone(), z);
        assert!((projected(ball, &w) - &w).amax() < 1e-10);
    }
}
