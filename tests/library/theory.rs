//! The paper's lemmas and theorems, on real runs with D = I, so that μ = 1.

use proptest::prelude::*;
use sgp::prelude::*;
use sgp::rules::{Armijo, Average, Max};
use sgp::{Method, Progress, StopTest, Target};

use crate::catalogue::square_sets;
use crate::support::{Draws, projected, projected_with, seeded, solved_with, traced};

const SIGMA: f64 = 1e-4;
/// ω̲, the least share of a trial step that the next one keeps.
const SHRINK: f64 = 0.1;

problem! {
    quadratic {
        data q: Symmetric[n];
        data c: Vector[n];
        var x: Vector[n];
        minimize quad_form(x, q) / 2 + dot(c, x);
        subject to x in L1Ball::new();
    }
}

/// The steps of a run from the origin under each search, with inexact projections.
fn runs(problem: &Quadratic) -> [(Options, Vec<Progress>); 3] {
    let base = Options::paper().gamma(0.3).max_iterations(25);
    [
        base.clone().line_search(Armijo::new()),
        base.clone().line_search(Max::new()),
        base.line_search(Average::new()),
    ]
    .map(|options| {
        (options.clone(), traced(problem, &options).into_iter().filter(|row| row.tau.is_some()).collect())
    })
}

/// α_min, α_max, τ_min and Σν of some steps, for a gradient with this Lipschitz constant.
fn constants(rows: &[Progress], lipschitz: f64) -> [f64; 4] {
    let alphas = DVector::from_iterator(rows.len(), rows.iter().map(|row| row.alpha));
    let least_tau = (SHRINK * (1.0 - SIGMA) / (alphas.max() * lipschitz)).min(1.0);
    [alphas.min(), alphas.max(), least_tau, rows.iter().map(|row| row.slack).sum()]
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn definition_3_implies_definition_2(seed: u64, gamma in 0.001..0.4999) {
        let (mut draws, options) = (Draws::new(seed), Options::default().projection(Method::FrankWolfe).gamma(gamma));
        let (zeta, mut inexact) = (1.0 - 2.0 * gamma, 0);
        for set in square_sets() {
            let (z, from) = (draws.matrix(4, 4), projected(set.clone(), draws.matrix(4, 4)));
            if matches!(sgp::project(set.clone(), &z, &options.clone().max_iterations(0)), Err(sgp::Error::Method { .. })) {
                continue;
            }
            let w = projected_with(set.clone(), Target::new(&z).relative_to(&from), &options);
            let [ours, best, start] = [&w, &projected(set.clone(), &z), &from].map(|point| (point - &z).norm_squared());
            prop_assert!(ours <= zeta * best + (1.0 - zeta) * start + 1e-12, "{}", set);
            inexact += usize::from(ours > best + 1e-9);
        }
        prop_assert!(inexact > 0);
    }

    #[test]
    fn tau_and_the_shortest_direction_obey_their_bounds_without_convexity(seed: u64) {
        let mut draws = Draws::new(seed);
        let (q, c) = (draws.symmetric(12) + DMatrix::identity(12, 12), draws.vector(12) / 4.0);
        let spectrum = q.symmetric_eigenvalues();
        prop_assume!(spectrum.min() < 0.0);
        // The set lies in the unit ball, which bounds f from below.
        let (lipschitz, floor) = (spectrum.amax(), spectrum.min() / 2.0 - c.amax());
        let problem = Quadratic::builder().q(q).c(c).build().unwrap();
        for (options, rows) in runs(&problem) {
            // A run that is cut short reports its best point, which is the last only if no earlier one was lower.
            let point = |k: usize| {
                let report = sgp::solve(&problem, &options.clone().max_iterations(k)).unwrap();
                rows[..k].iter().all(|row| row.objective > report.objective + 1e-13).then_some(report.solution.x)
            };
            let mut shortest = f64::INFINITY;
            for (k, row) in rows.iter().enumerate() {
                let tau = row.tau.unwrap();
                prop_assert!(tau >= constants(&rows[k..=k], lipschitz)[2]);
                let (Some(from), Some(to)) = (point(k), point(k + 1)) else { break };
                let length = (to - from).norm() / tau;
                prop_assert!(row.slope <= -length * length / (2.0 * row.alpha) + 1e-12);
                shortest = shortest.min(length);
                let [_, longest, least_tau, slacks] = constants(&rows[..=k], lipschitz);
                let room = rows[0].objective - floor + slacks;
                prop_assert!(shortest <= (2.0 * longest * room / (SIGMA * least_tau * (k + 1) as f64)).sqrt());
            }
        }
    }

    #[test]
    fn the_best_value_obeys_its_bound_with_convexity(seed: u64) {
        let mut draws = Draws::new(seed);
        let root = draws.matrix(14, 12);
        let q = root.tr_mul(&root);
        let lipschitz = q.symmetric_eigenvalues().max();
        let problem = Quadratic::builder().q(q).c(draws.vector(12)).build().unwrap();
        let best = solved_with(&problem, &Options::default().stop(StopTest::Certified).tolerance(1e-10));
        for (_, rows) in runs(&problem) {
            prop_assert!(rows.len() > 5);
            for count in 1..=rows.len() {
                let [shortest, longest, least_tau, slacks] = constants(&rows[..count], lipschitz);
                prop_assert!(rows[count - 1].tau.unwrap() >= least_tau);
                let excess = rows[..count].iter().map(|row| row.objective - best.objective).fold(f64::MAX, f64::min);
                let room = best.solution.x.norm_squared() + 2.0 * longest / SIGMA * (rows[0].objective - best.objective + slacks);
                prop_assert!(excess <= room / (2.0 * shortest * least_tau * count as f64));
            }
        }
    }
}
