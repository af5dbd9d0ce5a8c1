//! Fused intersections against Dykstra's method, and empty ones.

use sgp::prelude::*;
use sgp::{Method, Set, Target};

use crate::support::{Draws, assert_near, projected, projected_with};

#[test]
fn fused_pairs_are_exact_and_agree_with_dykstra() {
    let (mut draws, trace) = (Draws::new(3), DMatrix::<f64>::identity(4, 4));
    let pairs: Vec<Set> = vec![
        Simplex::new() & Bounds::new().upper(0.2),
        L1Ball::new() & Bounds::new().lower(-0.05).upper(0.2),
        Psd::new() & Hyperplane::new(&trace, 2.0),
        Psd::new() & Halfspace::new(&trace, 0.5),
        SecondOrderCone::new() & Hyperplane::new(1.0, 2.0),
        Monotone::new() & L2Ball::new().radius(0.3),
        NuclearBall::new() & Halfspace::new(draws.matrix(4, 4), -0.1),
    ];
    for set in pairs {
        let (z, weights) = (draws.matrix(4, 4) * 2.0, draws.symmetric(4).map(f64::exp));
        for target in [Target::new(&z), Target::new(&z).metric(&weights)] {
            let [exact, cycled] = [Method::Exact, Method::Dykstra].map(|method| {
                projected_with(set.clone(), target.clone(), &Options::default().projection(method))
            });
            assert_near(exact.as_slice(), cycled.as_slice(), 1e-7);
        }
    }
}

#[test]
fn fixed_correlations_agree_with_dykstra_in_few_steps() {
    let z = Draws::new(6).symmetric(12).add_scalar(0.3);
    let side = |free: f64| {
        DMatrix::from_fn(12, 12, |i, j| if i != j && (i.max(j) < 4 || i + j == 15) { 0.4 } else { free })
    };
    let set = Correlation::new().min_eigenvalue(0.05) & Bounds::new().lower(side(-1.0)).upper(side(1.0));
    let nearest = sgp::project(set.clone(), &z, &Options::default()).unwrap();
    let cycled = projected_with(set, &z, &Options::default().projection(Method::Dykstra));
    assert_near(nearest.point.as_slice(), cycled.as_slice(), 1e-8);
    assert!(nearest.point[(3, 0)] == 0.4 && nearest.projection_work < 15);
}

#[test]
fn a_cone_with_a_trace_is_the_spectrahedron() {
    let (z, trace) = (Draws::new(4).matrix(6, 6), DMatrix::<f64>::identity(6, 6));
    let fused = projected(Psd::new() & Hyperplane::new(trace, 1.0), &z);
    assert_near(fused.as_slice(), crate::support::spectrahedron_by_eigenvalues(&z).as_slice(), 1e-13);
}

#[test]
fn pairs_on_which_plain_cycles_crawl_end_at_once() {
    let (ball, z) = (LpBall::new(1.25), [300.0, -100.0, 200.0, 50.0, -400.0]);
    let limited = Options::default().max_iterations(200);
    let both = projected_with(ball.clone() & NonNegative::new(), z, &limited);
    assert_near(both.as_slice(), projected(ball.clone(), z.map(|entry| entry.max(0.0))).as_slice(), 1e-13);
    assert_near(
        projected_with(ball & Simplex::new(), z, &limited).as_slice(),
        &[1.0, 0.0, 0.0, 0.0, 0.0],
        1e-13,
    );
}

#[test]
fn an_empty_intersection_is_infeasible() {
    let empty: Vec<Set> = vec![
        Simplex::new() & Bounds::new().upper(0.1),
        L2Ball::new() & Bounds::new().lower(2.0),
        L1Ball::new() & Bounds::new().lower(0.2),
        Spectrahedron::new() & Fantope::new(2),
        Correlation::new() & Bounds::new().upper(0.9),
        Correlation::new()
            & Bounds::new().lower(DMatrix::identity(3, 3).add_scalar(-0.9)).upper(DMatrix::from_fn(
                3,
                3,
                |i, j| if i == j { 1.0 } else { -0.9 },
            )),
        Birkhoff::new() & NuclearBall::new().radius(0.5),
        Monotone::new() & LpBall::new(3.0) & Halfspace::new(1.0, -9.0),
    ];
    for set in empty {
        let nearest = sgp::project(set.clone(), Draws::new(1).matrix(3, 3), &Options::default()).unwrap();
        assert_eq!(nearest.status, Status::Infeasible, "{set}");
    }
}

problem! {
    capped_mean<cap: f64 = 1.0> {
        data target: Vector[n];
        var x: Vector[n];
        minimize sum_squares(x - target);
        subject to x <= cap;
    }
}

#[test]
fn a_given_set_replaces_the_constraints_and_their_parameters() {
    let builder = || CappedMean::builder().target([3.0, 4.0]).set_x(L2Ball::new().radius(2.5));
    assert_near(crate::support::solved(builder().build()).x.as_slice(), &[1.5, 2.0], 1e-7);
    assert!(builder().cap(2.0).build().unwrap_err().to_string().starts_with("`cap` has no effect"));
}

#[test]
fn sets_that_meet_at_the_origin_are_not_called_empty() {
    // The triangle's part with x₁ ≤ x₂ has its lowest corner at 0.
    let triangle = DMatrix::from_row_slice(3, 2, &[0.0, 2.0, 1.0, 1.0, 0.0, -1.0]);
    let nearest = projected(ConvexHull::new(triangle) & Monotone::new(), [-800.0, -800.0]);
    assert_near(nearest.as_slice(), &[0.0, 0.0], 1e-8);
}

#[test]
fn a_ball_that_just_misses_the_origin_takes_it_in() {
    let ball = L2Ball::new().center([-3.0, 2.0, -1.0]).radius(14.0_f64.sqrt() - 1e-15);
    assert_near(projected(ball, [0.0; 3]).as_slice(), &[0.0; 3], 1e-14);
}

#[test]
fn a_ball_of_no_radius_is_its_centre_if_the_other_set_holds_that() {
    let point = |center: f64| L2Ball::new().radius(0.0).center(center) & NonNegative::new();
    for center in [0.0, 2.0] {
        assert_near(projected(point(center), [1.0, 2.0, 3.0]).as_slice(), &[center; 3], 1e-15);
    }
    assert_eq!(
        sgp::project(point(-1.0), [1.0, 2.0], &Options::default()).unwrap().status,
        Status::Infeasible
    );
}
