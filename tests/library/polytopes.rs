//! The fused projections, the balls and Dykstra's method, against closed forms and one another.

use proptest::prelude::*;
use sgp::prelude::*;
use sgp::{Method, Set, Target};

use crate::support::{Draws, assert_near, projected, projected_with, seeded, simplex_by_sorting};

/// The nearest point with Ax ≤ b, by trying every set of rows as equations.
fn by_enumeration(a: &DMatrix<f64>, b: &DMatrix<f64>, z: &DMatrix<f64>, d: &DMatrix<f64>) -> DMatrix<f64> {
    let scaled = a * DMatrix::from_diagonal(&d.column(0).map(|d| d.sqrt().recip()));
    let on_face = |mask: u32| {
        let rows: Vec<usize> = (0..a.nrows()).filter(|k| mask >> k & 1 == 1).collect();
        let shift =
            scaled.select_rows(&rows).svd(true, true).solve(&(b - a * z).select_rows(&rows), 1e-10).unwrap();
        z + shift.zip_map(d, |shift, d| shift / d.sqrt())
    };
    let faces = (1..1_u32 << a.nrows()).filter(|mask| mask.count_ones() as usize <= z.len()).map(on_face);
    let distance = |x: &DMatrix<f64>| (x - z).map(|v| v * v).dot(d);
    faces
        .chain([z.clone()])
        .filter(|x| (a * x - b).max() < 1e-11)
        .min_by(|x, y| distance(x).total_cmp(&distance(y)))
        .unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn bounds_and_rows_fuse_exactly(seed: u64, count in 1..5usize, is_equation: bool, has_ties: bool) {
        let mut draws = Draws::new(seed);
        let round = |m: DMatrix<f64>| if has_ties { m.map(|v| (2.0 * v).round() / 2.0) } else { m };
        let (a, inside, z) = (round(draws.matrix(count, 3)), round(draws.matrix(3, 1)), round(draws.matrix(3, 1) * 4.0));
        let (b, d) = (&a * &inside + round(draws.matrix(count, 1)).abs(), draws.matrix(3, 1).map(|v| (2.0 * v).exp()));
        let mut set = Bounds::new().lower(-1.0).upper(1.0) & Polyhedron::new(&a, &b);
        let mut rows: Vec<_> = a.row_iter().map(|row| row.into_owned()).zip(b.iter().copied()).collect();
        for k in 0..6 {
            rows.push((DMatrix::from_fn(1, 3, |_, j| f64::from(j == k / 2) * [1.0, -1.0][k % 2]).row(0).into_owned(), 1.0));
        }
        if is_equation {
            set = set & Hyperplane::new(1.0, inside.sum());
            rows.extend([1.0, -1.0].map(|sign| (DMatrix::from_element(1, 3, sign).row(0).into_owned(), sign * inside.sum())));
        }
        let (a, b): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let exact = by_enumeration(&DMatrix::from_rows(&a), &DMatrix::from_vec(b.len(), 1, b), &z, &d);
        assert_near(projected(set, Target::new(z).metric(d)).as_slice(), exact.as_slice(), 1e-8);
    }

    #[test]
    fn every_method_finds_the_simplex(seed: u64, n in 1..12usize) {
        let z = Draws::new(seed).vector(n) * 3.0;
        for method in [Method::Exact, Method::Dykstra, Method::FrankWolfe] {
            let w = projected_with(Simplex::new().total(2.0), &z, &Options::default().projection(method));
            assert_near(w.as_slice(), &simplex_by_sorting(z.as_slice(), 2.0), 1e-12);
        }
    }

    #[test]
    fn each_ball_agrees_with_its_oracle(seed: u64, n in 1..9usize) {
        let mut draws = Draws::new(seed);
        let (z, center) = (draws.vector(n) * 2.0, draws.vector(n));
        let balls: [Set; 3] = [L1Ball::new().center(&center).into(), L2Ball::new().center(&center).into(), LinfBall::new().center(&center).into()];
        for ball in balls {
            let by_oracle = projected_with(ball.clone(), &z, &Options::default().projection(Method::FrankWolfe));
            assert_near(projected(ball, &z).as_slice(), by_oracle.as_slice(), 1e-7);
        }
    }
}

#[test]
fn awkward_points_have_their_known_answers() {
    let capped = |cap| Simplex::new() & Bounds::new().upper(cap);
    let cases: [(Set, &[f64], &[f64]); 9] = [
        (Simplex::new().into(), &[1.4e17, 1.6e17], &[0.0, 1.0]),
        (Simplex::new().into(), &[3e200, -1e200, 3e200], &[0.5, 0.0, 0.5]),
        (capped(0.4), &[1.0, 1.0, 0.0], &[0.4, 0.4, 0.2]),
        (capped(0.25), &[9.0, 1.0, 0.0, -4.0], &[0.25; 4]),
        (L2Ball::new().into(), &[3e200, 4e200], &[0.6, 0.8]),
        (L1Ball::new().into(), &[-3e200, 1e200], &[-1.0, 0.0]),
        (L1Ball::new().radius(0.0).into(), &[1.0, -2.0], &[0.0, 0.0]),
        (Hyperplane::new([0.0, 0.0], 0.0).into(), &[1.0, 2.0], &[1.0, 2.0]),
        (L2Ball::new() & Halfspace::new([1.0, 0.0], 0.6), &[3.0, 2.0], &[0.6, 0.8]),
    ];
    for (set, z, expected) in cases {
        assert_near(projected(set, z).as_slice(), expected, 1e-12);
    }
}

#[test]
fn a_point_from_afar_takes_few_cycles_and_comes_back_feasible() {
    // With two entries left, x₁ + x₂ = 1 and x₁² + x₂² = 0.64.
    let expected = [0.5 + 0.07_f64.sqrt(), 0.5 - 0.07_f64.sqrt(), 0.0];
    for far in [1e2, 1e4, 1e6] {
        let (set, z) = (Simplex::new() & L2Ball::new().radius(0.8), [far, 0.9 * far, -far]);
        let nearest = sgp::project(set.clone(), z, &Options::default()).unwrap();
        assert_near(nearest.point.as_slice(), &expected, 1e-14 * far + 1e-11);
        assert!(
            nearest.infeasibility < 1e-11 && (nearest.projection_work as f64) < 200.0 * far.sqrt(),
            "{nearest:?}"
        );
        assert_eq!(
            sgp::project(set, z, &Options::default().max_iterations(9)).unwrap().status,
            Status::IterationLimit
        );
    }
}

#[test]
fn dominance_does_not_depend_on_units() {
    let z = Draws::new(0).matrix(6, 6);
    for (unit, method) in
        [1e-170, 1e170].into_iter().flat_map(|unit| [(unit, Method::Auto), (unit, Method::Dykstra)])
    {
        let scaled = projected_with(Sdd::new(), &z * unit, &Options::default().projection(method)) / unit;
        assert_near(scaled.as_slice(), projected(Sdd::new(), &z).as_slice(), 1e-12);
    }
}

#[test]
fn eigenvalues_are_clipped() {
    let z = DMatrix::from_row_slice(2, 2, &[1.0, 4.0, 0.0, 1.0]);
    assert_near(projected(Psd::new(), &z).as_slice(), &[1.5; 4], 1e-14);
    assert_near(
        projected(Psd::new().min_eigenvalue(1.0).max_eigenvalue(2.0), z).as_slice(),
        &[1.5, 0.5, 0.5, 1.5],
        1e-14,
    );
}

#[test]
fn an_empty_set_is_infeasible() {
    let twice = DMatrix::from_row_slice(2, 4, &[1.0, 2.0, 3.0, 4.0, 2.0, 4.0, 6.0, 8.0]);
    let sets: [Set; 6] = [
        Simplex::new() & Bounds::new().upper(0.1),
        NonNegative::new() & Bounds::new().upper(-1.0),
        L2Ball::new() & Bounds::new().lower(2.0),
        L1Ball::new() & L2Ball::new().center(1.0),
        Affine::new(twice, [1.0, 2.1]).into(),
        Sdd::new()
            & Bounds::new()
                .lower(DMatrix::from_row_slice(2, 2, &[0.0, 2.0, 0.0, 0.0]))
                .upper(DMatrix::from_row_slice(2, 2, &[1.0, 3.0, 3.0, 3.0])),
    ];
    for set in sets {
        let nearest = sgp::project(
            set.clone(),
            DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 5.0]),
            &Options::default(),
        );
        assert_eq!(nearest.unwrap().status, Status::Infeasible, "{set}");
    }
}
