//! Points with many equal entries, whose sums round the same way at every step.

use sgp::Set;
use sgp::prelude::*;

/// A multiple of no block length.
const LONG: usize = 100_003;

/// Checks that equal entries become `expected`, in a few steps.
#[track_caller]
fn check(set: impl Into<Set>, (rows, columns): (usize, usize), entry: f64, expected: f64) {
    let set = set.into();
    let nearest =
        sgp::project(set.clone(), Array::filled(rows, columns, entry), &Options::default()).unwrap();
    let error = nearest.point.map(|entry| entry / expected - 1.0).amax();
    assert!(nearest.status == Status::Converged && error < 1e-13, "{set}: {:?}, {error:e}", nearest.status);
    assert!(nearest.projection_work <= 30, "{set}: {} steps", nearest.projection_work);
}

#[test]
fn linear_constraints() {
    for (n, entry) in [(50_000, 0.0), (LONG, 0.1)] {
        let (shape, share) = ((n, 1), 1.0 / n as f64);
        check(Simplex::new(), shape, entry, share);
        check(Hyperplane::new(1.0, 1.0), shape, entry, share);
        check(Halfspace::new(-1.0, -1.0), shape, -entry, share);
        check(Simplex::new() & Bounds::new().upper(vec![0.5; n]), shape, entry, share);
    }
}

#[test]
fn bounds_that_leave_one_point() {
    for n in [LONG, 400_001] {
        let share = 1.0 / n as f64;
        check(Simplex::new() & Bounds::new().lower(share), (n, 1), 0.1, share);
        check(Simplex::new() & Bounds::new().upper(share), (n, 1), 0.0, share);
        check(L1Ball::new() & Bounds::new().lower(share), (n, 1), 0.1, share);
    }
}

#[test]
fn balls() {
    let (shape, share) = ((LONG, 1), 1.0 / LONG as f64);
    check(L1Ball::new(), shape, 0.1, share);
    check(L2Ball::new(), shape, 0.1, share.sqrt());
    check(KSparse::new(7), shape, 0.1, 7.0 * share);
    check(L2Ball::new() & Hyperplane::new(1.0, 1.0), shape, 0.1, share);
    check(GroupBall::new(), (2, LONG), 0.1, 0.5 * share.sqrt());
}

#[test]
fn plans_with_a_long_side() {
    let (short, long) = (1.0 / 3.0, 1.0 / 80_000.0);
    check(Transport::new(short, long), (3, 80_000), 0.1, short * long);
    check(Transport::new(long, short), (80_000, 3), 0.0, short * long);
}
