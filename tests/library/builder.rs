//! Parameters, sizes and data, as the generated builder checks them.

use sgp::prelude::*;

use crate::support::{assert_near, assert_refused, solved};

problem! {
    settings<
        #[range(0..=10)] gain: f64,
        n: usize = 3,
        shift: f64 = gain / m as f64,
        #[one_of("up", "down")] direction: &str = "up",
        doubled: bool = false,
        reach: usize = 0,
    > {
        data counts: Vector[m];
        data square: Symmetric[n] = 0;
        data cap: Scalar = inf;
        let sign = { if direction == "up" { 1.0 } else { -1.0 } };
        let checked: Scalar = {
            if counts.min() < 0.0 { return Err(sgp::Error::data("counts", "has a negative entry")); }
            0.0
        };
        var x: Vector[n - 1];
        minimize sum_squares(x - sign * (1 + doubled) * (shift + counts[reach] + sum(square)));
        subject to x <= cap;
    }
}

fn base() -> SettingsBuilder {
    Settings::builder().gain(4.0).counts([1.0, 7.0])
}

#[test]
fn defaults_use_earlier_parameters_and_sizes() {
    assert_near(solved(base().build()).x.as_slice(), &[3.0; 2], 1e-6);
    assert_near(
        solved(base().direction("DOWN").doubled(true).n(2).shift(0.5).reach(1).build()).x.as_slice(),
        &[-15.0],
        1e-5,
    );
    assert_near(
        solved(base().square(DMatrix::identity(4, 4)).cap(5.0).build()).x.as_slice(),
        &[5.0; 3],
        1e-6,
    );
    assert_near(
        solved(base().counts(DMatrix::from_row_slice(1, 4, &[2.0; 4])).build()).x.as_slice(),
        &[3.0; 2],
        1e-6,
    );
}

#[test]
fn bad_input_names_its_cause() {
    let lopsided = |by: f64| DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0 + by, 1.0]);
    assert!(base().square(lopsided(1e-15)).build().is_ok());
    for (builder, expected) in [
        (Settings::builder().counts([1.0]), "`gain` is required"),
        (Settings::builder().gain(1.0), "`counts` is missing"),
        (base().gain(11.0), "`gain` must be at least 0 and at most 10, not 11"),
        (base().shift(f64::NAN), "`shift` must not be NaN"),
        (base().direction("left"), "must be one of up, down"),
        (base().n(1), "the size `n - 1` must be at least 1, not 0"),
        (base().n(usize::MAX), "too large"),
        (base().n(1 << 45), "too large"),
        (base().n(3).square(lopsided(0.0)), "`n` is 3 as a parameter, but 2 in `square` (2×2)"),
        (base().square(DMatrix::zeros(2, 3)), "`square` is 2×3, but it must be 2×2"),
        (base().square(lopsided(1e-3)), "`square` must be symmetric"),
        (base().counts([1.0, f64::INFINITY]), "`counts` has inf at row 2"),
        (base().counts(Vec::new()), "`counts` is empty"),
        (base().counts([-1.0]), "`counts` has a negative entry"),
        (base().reach(2), "`counts[reach]` reaches index 2, but indices run from 0 to 1"),
        (base().start_x([1.0]), "`x` has a bad start"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

problem! {
    generated<n: usize = 20_000> {
        let truth: Vector[n] = normal(3, 2);
        data first: Vector[n] = truth + uniform(-1, 1);
        data second: Vector[n] = uniform(0, 1);
        var x: Vector[n];
        var y: Vector[n];
        minimize sum_squares(x - first) + sum_squares(y - second);
    }
}

#[test]
fn generators_have_their_moments_and_follow_the_seed() {
    let drawn = solved(Generated::builder().seed(1).build());
    assert_near(&[drawn.x.mean(), drawn.x.variance()], &[3.0, 4.0 + 1.0 / 3.0], 0.12);
    assert_near(
        &[drawn.y.mean(), drawn.y.variance(), drawn.x.dot(&drawn.y) / 2e4],
        &[0.5, 1.0 / 12.0, 1.5],
        0.04,
    );
    assert_ne!(solved(Generated::builder().seed(2).build()), drawn);
    let error = Generated::builder().first([1.0]).build().unwrap_err();
    assert_eq!(error.to_string(), "`second` is missing: `first` is given, so no data is generated");
}

#[test]
fn data_that_only_an_atom_reads_must_be_finite_too() {
    #[derive(Clone)]
    struct Tilt(f64);

    impl sgp::Atom for Tilt {
        fn value(&self, t: f64) -> f64 {
            self.0 * t
        }

        fn derivative(&self, _: f64) -> f64 {
            self.0
        }
    }

    problem! {
        tilted {
            data slope: Scalar;
            let tilt: Atom = { Tilt(slope) };
            var x: Scalar;
            minimize x^2 + tilt(x);
        }
    }
    assert_near(&[solved(Tilted::builder().slope(3.0).build()).x], &[-1.5], 1e-6);
    assert_refused(Tilted::builder().slope(f64::INFINITY).build(), "`slope` has inf");
}
