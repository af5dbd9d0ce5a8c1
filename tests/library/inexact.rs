//! Definitions 2 and 3 of the paper, against exact projections.

use proptest::prelude::*;
use sgp::prelude::*;
use sgp::{Method, Set, Target};

use crate::support::{
    Draws, assert_near, projected, projected_with, seeded, simplex_by_sorting, spectrahedron_by_eigenvalues,
};

/// Diagonal dominance as a polyhedron, with a row for every choice of signs.
fn dominance_by_signs(n: usize) -> Set {
    let signs = |row: usize, k: usize| match (row / (1 << n), k % n, k / n) {
        (i, p, q) if p == i && q == i => -1.0,
        (i, p, q) if p == i || q == i => 0.5 - (row >> (p + q - i) & 1) as f64,
        _ => 0.0,
    };
    let mirrors = |row: usize, k: usize| f64::from(k == row) - f64::from(k == row / n + row % n * n);
    Polyhedron::new(DMatrix::from_fn(n << n, n * n, signs), 0.0)
        & Affine::new(DMatrix::from_fn(n * n, n * n, mirrors), 0.0)
}

fn bounds(kind: u8, n: usize, draws: &mut Draws) -> Bounds {
    let lower = draws.symmetric(n).map(|v| 0.2 * v - 0.1);
    match kind {
        0 => Bounds::new(),
        1 => Bounds::new().lower(0.0),
        2 => Bounds::new().lower(-0.1).upper(0.3),
        _ => Bounds::new()
            .upper(lower.add_scalar(0.15) + DMatrix::identity(n, n) * 0.3 * n as f64)
            .lower(lower),
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn both_methods_for_dominance_find_the_exact_projection(seed: u64, n in 1..5usize, kind in 0..4u8) {
        let mut draws = Draws::new(seed);
        let (z, bounds) = (draws.matrix(n, n) * 2.0, bounds(kind, n, &mut draws));
        let exact = projected(dominance_by_signs(n) & bounds.clone(), &z);
        for method in [Method::Exact, Method::Dykstra] {
            let w = projected_with(Sdd::new() & bounds.clone(), &z, &Options::default().projection(method));
            assert_near(w.as_slice(), exact.as_slice(), 1e-10);
        }
    }

    #[test]
    fn definition_2_holds(seed: u64, n in 2..25usize, kind in 0..4u8, zeta in 0.01..1.0) {
        let mut draws = Draws::new(seed);
        let set = Sdd::new() & bounds(kind, n, &mut draws);
        let (z, u) = (draws.symmetric(n) * 2.0, projected(set.clone(), draws.symmetric(n)));
        let exact = projected(set.clone(), &z);
        for method in [Method::Auto, Method::Dykstra] {
            let options = Options::default().projection(method).zeta(zeta);
            let w = projected_with(set.clone(), Target::new(&z).relative_to(&u), &options);
            let [ours, best, start] = [&w, &exact, &u].map(|point| (point - &z).norm_squared());
            prop_assert!(ours <= zeta * best + (1.0 - zeta) * start + 1e-12);
            assert_near(projected(set.clone(), &w).as_slice(), w.as_slice(), 1e-13);
        }
    }

    #[test]
    fn definition_2_holds_in_a_metric_by_inner_iterations(seed: u64, zeta in 0.01..1.0) {
        let mut draws = Draws::new(seed);
        let (z, d) = (draws.matrix(6, 1) * 3.0, draws.matrix(6, 1).map(|v| (3.0 * v).exp()));
        // On the sphere, x = D z / (D + λ), for the λ that gives it length 1.
        let at = |lambda: f64| z.zip_map(&d, |z, d| d * z / (d + lambda));
        let halve = |(low, high): (f64, f64), _| if at(0.5 * (low + high)).norm() > 1.0 { (0.5 * (low + high), high) } else { (low, 0.5 * (low + high)) };
        let (exact, u) = (at((0..200).fold((0.0, 1e4), halve).1), projected(L2Ball::new(), draws.matrix(6, 1)));
        assert_near(projected(L2Ball::new(), Target::new(&z).metric(&d)).as_slice(), exact.as_slice(), 1e-10);
        let w = projected_with(L2Ball::new(), Target::new(&z).metric(&d).relative_to(&u), &Options::default().zeta(zeta));
        let [ours, best, start] = [&w, &exact, &u].map(|point| (point - &z).map(|v| v * v).dot(&d));
        prop_assert!(w.norm() <= 1.0 + 1e-15 && ours <= zeta * best + (1.0 - zeta) * start + 1e-12);
    }

    #[test]
    fn definition_3_holds_for_frank_wolfe(seed: u64, n in 1..30usize, exponent in -9.0..-0.31) {
        let (mut draws, gamma) = (Draws::new(seed), 10.0_f64.powf(exponent));
        let (z, u) = (draws.matrix(n, 1) * 0.5, projected(Simplex::new(), draws.matrix(n, 1)));
        let options = Options::default().projection(Method::FrankWolfe);
        assert_near(projected_with(Simplex::new(), &z, &options).as_slice(), &simplex_by_sorting(z.as_slice(), 1.0), 1e-13);
        let w = projected_with(Simplex::new(), Target::new(&z).relative_to(&u), &options.gamma(gamma));
        prop_assert!(w.min() >= 0.0 && (w.sum() - 1.0).abs() < 1e-14);
        prop_assert!((&z - &w).max() - (&z - &w).dot(&w) <= gamma * (&w - u).norm_squared() + 1e-14);
    }

    #[test]
    fn definition_3_holds_for_rank_p(seed: u64, n in 1..120usize, exponent in -9.0..-0.31, size in 0.02..1.0) {
        let (mut draws, gamma) = (Draws::new(seed), 10.0_f64.powf(exponent));
        let z = draws.symmetric(n) * size;
        let u = spectrahedron_by_eigenvalues(&(&z + draws.symmetric(n) * size * 0.1));
        let options = Options::default().projection(Method::FrankWolfe);
        let exact = spectrahedron_by_eigenvalues(&z);
        assert_near(projected_with(Spectrahedron::new(), &z, &options).as_slice(), exact.as_slice(), 1e-11);
        let w = projected_with(Spectrahedron::new(), Target::new(&z).relative_to(&u), &options.gamma(gamma));
        prop_assert!((w.trace() - 1.0).abs() < 1e-13 && w.symmetric_eigenvalues().min() > -1e-14);
        let gap = (&z - &w).symmetric_eigenvalues().max() - (&z - &w).dot(&w);
        prop_assert!(gap <= gamma * (&w - u).norm_squared() + 1e-13);
    }
}

problem! {
    nearest_state {
        data target: Symmetric[n];
        var x: Symmetric[n];
        minimize sum_squares(x - target);
        subject to x in Spectrahedron::new();
    }
}

#[test]
fn a_warm_start_in_one_block_does_not_hide_the_other() {
    // The start's eigenvectors span an invariant subspace of every later point, with no residual.
    let n = 120;
    let start = DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| -(i as f64)));
    let target =
        DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| if i == n - 1 { 5.0 } else { -0.1 * i as f64 }));
    let problem = NearestState::builder().target(&target).start_x(start).build().unwrap();
    let report = crate::support::solved_with(&problem, &Options::default().projection(Method::FrankWolfe));
    assert_near(report.solution.x.as_slice(), spectrahedron_by_eigenvalues(&target).as_slice(), 1e-7);
}

#[test]
fn repeated_zero_and_huge_spectra() {
    let n = 150;
    for z in [DMatrix::zeros(n, n), DMatrix::identity(n, n), DMatrix::identity(n, n) * -1e200] {
        assert_near(
            projected(Spectrahedron::new(), z).as_slice(),
            (DMatrix::identity(n, n) / n as f64).as_slice(),
            1e-14,
        );
    }
    let spike = DMatrix::from_fn(n, n, |i, j| f64::from(i == 7 && j == 7));
    assert_near(projected(Spectrahedron::new(), &spike * 1e200).as_slice(), spike.as_slice(), 1e-14);
}
