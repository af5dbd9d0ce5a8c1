//! Each way of writing a constraint, by the point nearest to (3, −2, 1) that meets it.

use sgp::prelude::*;

use crate::support::{assert_near, solved};

macro_rules! cases {
    ($($name:ident { $($constraints:tt)* } => $expected:expr;)*) => {$(
        #[test]
        fn $name() {
            problem! {
                nearest {
                    let target: Vector[3] = { [3.0, -2.0, 1.0] };
                    let steps: Matrix[2, 3] = { DMatrix::from_row_slice(2, 3, &[1.0, -1.0, 0.0, 0.0, 1.0, -1.0]) };
                    let limits: Vector[3] = { [1.0, f64::INFINITY, f64::INFINITY] };
                    var x: Vector[3];
                    minimize sum_squares(x - target);
                    subject to $($constraints)*;
                }
            }
            assert_near(solved(Nearest::builder().build()).x.as_slice(), &$expected, 1e-6);
        }
    )*};
}

cases! {
    bounds { -1 <= x <= 2 } => [2.0, -1.0, 1.0];
    mirrored_bounds { 2 >= x, target / 2 <= x } => [2.0, -1.0, 1.0];
    scaled_bounds { 1 - 2 * x >= 0, hadamard(target, x) <= 1 } => [1.0 / 3.0, -0.5, 0.5];
    an_infinite_limit_on_the_left { x - limits <= 0 } => [1.0, -2.0, 1.0];
    single_entries { x[0] == 1, x[1] >= 0 } => [1.0, 0.0, 1.0];
    half_space { sum(x) <= -1 } => [2.0, -3.0, 0.0];
    slab { 1 <= mean(x) <= 2 } => [10.0 / 3.0, -5.0 / 3.0, 4.0 / 3.0];
    simplex { x >= 0, sum(x) == 3 } => [2.5, 0.0, 0.5];
    two_rows { x >= 0, sum(x) == 3, dot(target, x) <= 7 } => [2.0, 0.0, 1.0];
    variable_on_both_sides { x[0] <= x[1] + 1 } => [1.0, 0.0, 1.0];
    inequalities { steps * x <= 0 } => [0.5, 0.5, 1.0];
    equations { steps * x == 0 } => [2.0 / 3.0; 3];
    indexed { sum(i in 1..3, x[i]) == 1 } => [3.0, -1.0, 2.0];
    one_norm { norm1(x) <= 2 } => [1.5, -0.5, 0.0];
    two_norm { sqrt(3.5) >= norm2(x) } => [1.5, -1.0, 0.5];
    squares { sum_squares(x + target) <= 14 } => [0.0; 3];
    max_norm { norm_inf(x - 1) <= 1 } => [2.0, 0.0, 1.0];
    ball_and_bounds { norm1(x) <= 3, x in NonNegative::new() } => [2.5, 0.0, 0.5];
    set_from_data { x in Halfspace::new(target, 0.0) & Free::new() } => [0.0; 3];
}

problem! {
    unit_diagonal {
        let target: Symmetric[3] = { DMatrix::from_row_slice(3, 3, &[1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0]) };
        var x: Symmetric[3];
        minimize sum_squares(x - target);
        subject to x in Psd::new(), diag(x) == 1;
    }
}

#[test]
fn highams_nearest_correlation_matrix() {
    let x = solved(UnitDiagonal::builder().build()).x;
    assert_near(&[x[(0, 1)], x[(0, 2)], x[(1, 2)], x[(1, 1)]], &[0.7607, 0.1573, 0.7607, 1.0], 1e-4);
}

problem! {
    lopsided {
        let corner: Matrix[2, 2] = { DMatrix::from_row_slice(2, 2, &[0.0, 2.0, 0.0, 0.0]) };
        var bounded: Symmetric[2];
        var round: Symmetric[2];
        var t: Scalar;
        minimize sum_squares(bounded - 5) + sum_squares(round) + (t - 5)^2;
        subject to bounded[1, 0] <= 1, norm2(round - corner) <= sqrt(2.5), 2 * t <= 1;
    }
}

#[test]
fn symmetric_variables_stay_symmetric_in_lopsided_sets() {
    let LopsidedSolution { bounded, round, t, .. } = solved(Lopsided::builder().build());
    assert_near(bounded.as_slice(), &[5.0, 1.0, 1.0, 5.0], 1e-6);
    assert_near(round.as_slice(), &[0.0, 0.5, 0.5, 0.0], 1e-6);
    assert_eq!((round[(0, 1)], t), (round[(1, 0)], 0.5));
}

problem! {
    spread_out<least: f64> {
        data gains: Vector[n];
        var shares: Vector[n];
        maximize dot(gains, shares);
        subject to shares in simplex, entropy(shares) >= least;
    }
}

/// The solution is the softmax with that entropy. The way there meets zeros, where the entropy has no finite slope.
#[test]
fn a_constraint_binds_after_the_edge_of_its_domain_was_reached() {
    let gains = crate::support::Draws::new(5).vector(60);
    for coldness in [1.0, 3.0, 10.0, 25.0] {
        let powers = gains.map(|gain| (coldness * gain).exp());
        let expected = &powers / powers.sum();
        let least = -expected.dot(&expected.map(f64::ln));
        let found = solved(SpreadOut::builder().least(least).gains(gains.clone()).build()).shares;
        assert_near(found.as_slice(), expected.as_slice(), 1e-5);
    }
}

/// `goal` conflicts with `cap` and with `tie`, and `late` with `early`.
#[test]
fn of_several_conflicts_the_one_that_ends_earliest_is_named() {
    let text = "var x: Vector[2]; var y: Scalar; minimize sum_squares(x) + y^2;
        subject to early: y <= 9, cap: x <= 1, tie: y == x[0], goal: sum_squares(x - 3) + y^2 <= 1, late: y >= 10;";
    let model = crate::text::parsed(text).unwrap().build().unwrap();
    assert_eq!(sgp::solve(&model, &Options::default()).unwrap().conflict.unwrap(), ["cap", "goal"]);
}
