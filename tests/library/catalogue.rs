//! The built-in sets against closed forms and nalgebra's decompositions, at awkward points too.

use proptest::prelude::*;
use sgp::Set;
use sgp::prelude::*;

use crate::support::{Draws, assert_near, projected, seeded, simplex_by_sorting};

/// Every set that needs no data, and two that do, for 4×4 points.
pub fn square_sets() -> Vec<Set> {
    let mut draws = Draws::new(5);
    let root = draws.matrix(20, 16);
    vec![
        Simplex::new().into(),
        L1Ball::new().into(),
        L2Ball::new().into(),
        LinfBall::new().into(),
        LpBall::new(1.5).into(),
        LpBall::new(7.0).center(0.1).into(),
        GroupBall::new().into(),
        KSparse::new(3).into(),
        Ellipsoid::new(root.tr_mul(&root)).into(),
        ConvexHull::new(draws.matrix(9, 16)).into(),
        SecondOrderCone::new().into(),
        Monotone::new().into(),
        Psd::new().into(),
        Spectrahedron::new().into(),
        Fantope::new(2).into(),
        Correlation::new().min_eigenvalue(0.1).into(),
        Sdd::new().into(),
        NuclearBall::new().into(),
        SpectralBall::new().into(),
        Birkhoff::new().into(),
        Transport::new([1.0, 0.0, 2.0, 1.0], 1.0).into(),
    ]
}

#[test]
fn small_cases_have_their_closed_forms() {
    let cases: Vec<(Set, Vec<f64>, Vec<f64>)> = vec![
        (LpBall::new(3.0).into(), vec![2.0, -2.0], vec![0.5_f64.cbrt(), -0.5_f64.cbrt()]),
        (LpBall::new(3.0).radius(0.0).center(2.0).into(), vec![1.0, 5.0], vec![2.0, 2.0]),
        (KSparse::new(2).into(), vec![9.0, -1.0, 1.0, 0.1], vec![1.0, -0.5, 0.5, 0.0]),
        (SecondOrderCone::new().into(), vec![3.0, 4.0, 0.0], vec![1.5, 2.0, 2.5]),
        (SecondOrderCone::new().into(), vec![3.0, 4.0, -5.0], vec![0.0; 3]),
        (Monotone::new().into(), vec![1.0, 3.0, 2.0, 1.0, 4.0], vec![1.0, 2.0, 2.0, 2.0, 4.0]),
        (
            Ellipsoid::new(DMatrix::from_diagonal(&vec![4.0, 1.0].into())).into(),
            vec![7.0, 0.0],
            vec![0.5, 0.0],
        ),
        (ConvexHull::new(DMatrix::identity(2, 2)).into(), vec![1.0, 0.5], vec![0.75, 0.25]),
        (ConvexHull::new(DMatrix::from_element(3, 2, 1.0)).into(), vec![4.0, 0.5], vec![1.0, 1.0]),
        (L2Ball::new().into(), vec![3e200, 4e200], vec![0.6, 0.8]),
        (L1Ball::new().into(), vec![-1e200, 1e200], vec![-0.5, 0.5]),
    ];
    for (set, z, expected) in cases {
        assert_near(projected(set, z).as_slice(), &expected, 1e-14);
    }
    let rows = DMatrix::from_row_slice(2, 2, &[3.0, 4.0, 0.0, 1.0]);
    assert_near(projected(GroupBall::new(), &rows).as_slice(), &[0.6, 0.0, 0.8, 0.0], 1e-14);
    assert_near(projected(Birkhoff::new(), &rows / 4.0).as_slice(), &[0.5; 4], 1e-14);
    assert_near(projected(Correlation::new(), &rows).as_slice(), &[1.0; 4], 1e-12);
}

#[test]
fn the_nearest_correlation_matrix_is_the_one_that_higham_published() {
    let w = projected(Correlation::new(), DMatrix::from_fn(3, 3, |i, j| f64::from(i.abs_diff(j) < 2)));
    assert_near(&[w[(0, 1)], w[(0, 2)], w[(1, 2)]], &[0.7607, 0.1573, 0.7607], 5e-5);
}

#[test]
fn zeros_ties_and_extreme_sizes_land_in_every_set() {
    let patterns = [DMatrix::from_element(4, 4, 1.0), -DMatrix::identity(4, 4), Draws::new(1).matrix(4, 4)];
    for set in square_sets() {
        let inside = projected(set.clone(), Draws::new(2).matrix(4, 4));
        for z in patterns.iter().flat_map(|pattern| [0.0, 1e-200, 1.0, 1e9, 1e200].map(|unit| pattern * unit))
        {
            let w = projected(set.clone(), &z);
            let (size, far) = (w.amax().max(1.0), z.amax().max(1.0));
            assert!((projected(set.clone(), &w) - &w).amax() <= 1e-10 * size, "{set} at {z}");
            assert!(((&z - &w) / far).dot(&((&inside - &w) / size)) <= 1e-7, "{set} at {z}");
        }
    }
}

#[test]
fn a_plan_between_sums_of_very_different_sizes_is_the_monotone_one() {
    // With a strictly convex cost that dwarfs the mass, no two routes cross.
    let bell = |centre: f64, width: f64| {
        let heights = DVector::from_fn(30, |i, _| (-((i as f64 - centre) / width).powi(2)).exp());
        &heights / heights.sum()
    };
    let (rows, columns) = (bell(9.0, 1.3), bell(18.0, 2.0));
    let cost = DMatrix::from_fn(30, 30, |i, j| -1e6 * (i.abs_diff(j) as f64).powi(2));
    let overlap = |i: usize, j: usize| {
        let ends = rows.rows(0, i + 1).sum().min(columns.rows(0, j + 1).sum());
        (ends - rows.rows(0, i).sum().max(columns.rows(0, j).sum())).max(0.0)
    };
    let plan = projected(Transport::new(&rows, &columns), cost);
    assert_near(plan.as_slice(), DMatrix::from_fn(30, 30, overlap).as_slice(), 1e-9);
}

/// Values clamped to [0, cap] after the shift that gives them this total, by bisection.
fn capped(values: &DVector<f64>, cap: f64, total: f64) -> DVector<f64> {
    let at = |shift: f64| values.map(|value| (value - shift).clamp(0.0, cap));
    let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
        middle if at(middle).sum() > total => (middle, high),
        middle => (low, middle),
    };
    at((0..100).fold((-1e3, 1e3), halve).0)
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn partial_decompositions_agree_with_whole_ones(seed: u64, n in 2..130usize, shift in -1.0..1.0) {
        let mut draws = Draws::new(seed);
        let spikes = draws.matrix(n, 3);
        let z: DMatrix<f64> = draws.symmetric(n) / n as f64 + (&spikes * spikes.transpose() - DMatrix::identity(n, n)) * shift;
        let eigen = z.clone().symmetric_eigen();
        let with = |values: DVector<f64>| &eigen.eigenvectors * DMatrix::from_diagonal(&values) * eigen.eigenvectors.transpose();
        let positive = with(eigen.eigenvalues.map(|value| value.max(0.0)));
        assert_near(projected(Psd::new(), &z).as_slice(), positive.as_slice(), 1e-10);
        let mixture = with(capped(&eigen.eigenvalues, 1.0, 2.0));
        assert_near(projected(Fantope::new(2), &z).as_slice(), mixture.as_slice(), 1e-10);

        let z = draws.matrix(n + 9, n) / n as f64 + draws.matrix(n + 9, 3) * spikes.transpose();
        let svd = z.clone().svd(true, true);
        let with = |values: DVector<f64>| svd.u.as_ref().unwrap() * DMatrix::from_diagonal(&values) * svd.v_t.as_ref().unwrap();
        let radius = 0.7 * svd.singular_values[0];
        let shrunk = with(simplex_by_sorting(svd.singular_values.as_slice(), radius).into());
        assert_near(projected(NuclearBall::new().radius(radius), &z).as_slice(), shrunk.as_slice(), 1e-9);
        let clipped = with(svd.singular_values.map(|value| value.min(radius))).transpose();
        assert_near(projected(SpectralBall::new().radius(radius), z.transpose()).as_slice(), clipped.as_slice(), 1e-9);
    }

    #[test]
    fn a_correlation_matrix_meets_the_optimality_conditions(seed: u64, n in 2..90usize, size in 0.1..5.0) {
        // Z − W + diag(y) is negative semidefinite and orthogonal to W, which determines y.
        let z = Draws::new(seed).symmetric(n) * size;
        let w = projected(Correlation::new(), &z);
        let normal: DMatrix<f64> = &z - &w - DMatrix::from_diagonal(&((&z - &w) * &w).diagonal());
        prop_assert!(w.diagonal() == DVector::from_element(n, 1.0) && w.symmetric_eigenvalues().min() > -1e-12);
        prop_assert!(normal.symmetric_eigenvalues().max() < 1e-9 && (normal * w).amax() < 1e-9);
    }
}
